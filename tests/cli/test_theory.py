import numpy as np
import pytest
from cli_helpers import invoke

from bpmatch import theory


def run(words, *paths, input=None):
    return invoke([*words.split(), *paths], input)


@pytest.fixture
def c10(tmp_path):
    assert run("generate cycle -n 5 --epsilon 1/100 -o", tmp_path / "c10.csv").exit_code == 0
    return tmp_path / "c10.csv"


@pytest.mark.parametrize(
    ("words", "weights"),
    [
        ("cycle -n 4 --wmax 2 --bare", theory.cycle_instance(4, 2, 0.125, bare=True)),
        ("union --primes 3,5 --shift", theory.union_instance(primes=[3, 5], shift=True)),
        ("union -n 70 -c 2 --epsilon 1e-9", theory.union_instance(70, 2, 1, 1e-9)),
    ],
)
def test_generate_prints_every_digit(words, weights):
    lines = run(f"generate {words}").stdout.splitlines()
    assert np.array_equal(np.loadtxt(lines, delimiter=","), weights)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("cycle", "needs --n"),
        ("union", "--n or --primes"),
        ("cycle -n 2", "at least 3"),
        ("cycle -n 5 --epsilon 0.5", "0 < epsilon <"),
        ("cycle -n 5 --epsilon 1/0", "not a number"),
        ("cycle -n 5 --primes 5", "neither"),
        ("union --primes 3,x", "such as 5,7,11"),
    ],
)
def test_generate_refuses(words, message):
    result = run(f"generate {words}")
    assert result.exit_code == 2 and message in result.output


def test_trace_shows_the_cycle(c10):
    lines = [line.split() for line in run("trace --maximize -t 6", c10).stdout.splitlines()[1:]]
    assert [line[3] for line in lines] == ["0.5", "0.5", "0.245", "0.245", "2.5", "2.5"]
    assert "".join(lines[0][5:]) == "41234|01230"
    assert all(float(line[4]) >= 2.5 for line in lines)


def test_trace_uses_names():
    result = run("trace - -t 2", input=",cook,drive\nAnn,1,2\nBo,2,5\n")
    assert result.stdout.splitlines()[-1].endswith("drive, cook | Bo, Ann")


def test_trace_of_an_infeasible_problem():
    assert run("trace -", input="1,inf\n2,inf\n").exit_code == 1


def test_trace_plots(c10, tmp_path):
    pytest.importorskip("matplotlib")
    assert run("trace --maximize", c10, "--plot", tmp_path / "run.png").exit_code == 0
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    for name in ("run.txt", "missing/run.png"):
        result = run("trace", c10, "--plot", tmp_path / name)
        assert result.exit_code == 2 and "agreed" not in result.output
