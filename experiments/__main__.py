"""Reruns every experiment, rewrites the table and figures, and fails if a claim does."""

import sys
from pathlib import Path

from . import completion, general, one_cycle, pools, prime_cycles, work
from .figures import FIGURES

DOCS = Path(__file__).resolve().parent.parent / "docs"
START, END = "<!-- written by `make paper` -->\n", "<!-- end of the table -->\n"


def claims():
    yield general.engine_follows_reference()
    yield general.beliefs_are_root_edges()
    yield general.theorem_1()
    yield one_cycle.convergence_times()
    yield one_cycle.tightness()
    yield one_cycle.nibbling_lemma()
    yield one_cycle.proposition_1()
    yield prime_cycles.proposition_2()
    yield one_cycle.example_1()
    yield one_cycle.example_2()
    for union in prime_cycles.UNIONS:
        yield prime_cycles.failing_cycles(*union)
        yield prime_cycles.completion_ratio(*union)
    yield completion.conflict_figure()
    yield completion.at_most_one_cycle()
    yield completion.forest_step()
    yield completion.linear_time()
    yield general.random_weights_are_easy()
    yield work.plain_bp()
    yield work.solver_passes()
    yield work.solver_time()
    yield pools.engine_runs_on_the_general_graph()
    yield pools.right_if_integral()
    yield pools.unproven_if_fractional()
    yield pools.odd_cycles_defeat_bp()
    yield pools.cycle_is_as_slow()
    yield one_cycle.period()
    yield one_cycle.light_edges()
    yield one_cycle.tightness_when_embedded()
    yield general.ties_stall()


def main():
    table = "\n| claim | predicted | measured |\n|---|---|---|\n"
    failures = 0
    for row in claims():
        print(f"{'ok' if row.holds else 'FAILS':6}{row.claim}: {row.measured}", flush=True)
        mark = "" if row.holds else "**Fails:** "
        table += f"| {row.claim} | {row.predicted} | {mark}{row.measured} |\n"
        failures += not row.holds

    page = DOCS / "theory.md"
    before, rest = page.read_text(encoding="utf-8").split(START)
    page.write_text(f"{before}{START}{table}\n{END}{rest.split(END)[1]}", encoding="utf-8")
    for draw in FIGURES:
        path = DOCS / "figures" / f"{draw.__name__.replace('_', '-')}.png"
        draw().savefig(path, dpi=90, metadata={"Software": None})
    print(f"Wrote {page} and {len(FIGURES)} figures.")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
