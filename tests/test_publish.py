"""How the benchmark writes its saved results into the docs. Nothing is timed."""

from pathlib import Path

import pytest

SECTIONS = ("headline", "losses", "hardware", "small", "sparse")


def saved(ratio):
    return {"markdown": "a table", "hardware": "a machine", "speed_ups": {"a case": [ratio]}}


@pytest.fixture
def written(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent.parent)
    from benchmarks import publish

    monkeypatch.setattr(publish, "ROOT", tmp_path)
    page = tmp_path / "README.md"
    page.write_text("".join(f"<!-- {name} -->old {name}<!-- /{name} -->" for name in SECTIONS))

    def write(results):
        publish.write_docs(results, ["small", "sparse"])
        return page.read_text(encoding="utf-8")

    return write


def test_some_suites_leave_the_summaries_of_all_alone(written):
    text = written({"sparse": saved(3)})
    assert [name for name in SECTIONS if f"old {name}" not in text] == ["sparse"]


def test_all_suites_rewrite_the_summaries(written):
    text = written({"small": saved(0.5), "sparse": saved(3)})
    assert "old" not in text
    assert "A peer is faster on: a case (0.500×)." in text
