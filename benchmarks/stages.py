"""Suites on bpmatch alone: what its stages cost and earn, and how it grows."""

import math
from functools import partial
from itertools import islice

import numpy as np

import bpmatch

from .families import DENSE, mostly_inf, sparse_random
from .race import solving, time_ours, time_solve
from .report import duration, figure, megabytes, times
from .timing import Call

BP_ITERATIONS = 20
# Finding infeasibility should take "about as long" as solving.
MOST_INFEASIBLE_RATIO = 2


def time_read(run, case, costs):
    """The time of one read of the matrix."""
    return time_ours(run, case, "costs.min()", Call(costs.min)).seconds


def bp(run):
    """`auto` with and without its BP stage, and the cost of one iteration."""
    n = run.size(2000)
    run.table(f"n={n:,}", "with BP", "without", "gain", "BP iterations", "passes with", "without")
    for name, family in run.chosen(DENSE):
        costs = family(n, run.rng(name))
        used = time_ours(run, name, "with BP", solving(costs))
        unused = time_ours(run, name, "without BP", solving(costs, max_iterations=0))
        run.row(
            name,
            duration(used.seconds),
            duration(unused.seconds),
            times(unused.seconds / used.seconds),
            used.answer.stats.iterations,
            *(figure(timing.answer.stats.passes) for timing in (used, unused)),
        )
    if run.wants("iteration"):
        costs = DENSE["uniform"](n, run.rng("uniform"))
        call = Call(lambda: sum(1 for _ in islice(bpmatch.propagate(costs), BP_ITERATIONS)))
        seconds = time_ours(run, "iteration", "propagate", call).seconds / BP_ITERATIONS
        reads = seconds / time_read(run, "iteration", costs)
        run.table(f"uniform, n={n:,}", "time", "reads of the matrix", "target")
        verdict = run.target("a BP iteration", reads, most=1.5, unit=" reads")
        run.row("an iteration of `propagate`", duration(seconds), figure(reads), verdict)


def exact(run):
    """The price of `exact=True`, on the dense families of floats."""
    n = run.size(2000)
    run.table(f"n={n:,}", "default", "`exact=True`", "ratio", "target")
    for name, family in run.chosen(DENSE):
        if (costs := family(n, run.rng(name))).dtype.kind == "f":
            plain = time_ours(run, name, "default", solving(costs)).seconds
            strict = time_ours(run, name, "exact", solving(costs, exact=True)).seconds
            verdict = run.target(f"exact=True, {name}", strict / plain, most=1.5)
            run.row(name, duration(plain), duration(strict), times(strict / plain), verdict)


def large(run):
    """Time in reads of the matrix, and memory beyond the input."""
    n = run.size(10_000)
    run.table(f"uniform, n={n:,}", "bpmatch", "1 thread", "reads", "target", "memory", "target")
    for name, dtype in run.chosen({"float64": np.float64, "float32": np.float32}):
        costs = run.rng("uniform").random((n, n), dtype)
        every, one = time_solve(run, name, costs)
        reads = every.seconds / time_read(run, name, costs)
        share = 100 * every.added_bytes / costs.nbytes
        run.row(
            name,
            duration(every.seconds),
            duration(one.seconds),
            figure(reads),
            run.target(f"n={n:,}, {name}, time", reads, most=6, unit=" reads"),
            f"{megabytes(every.added_bytes)}, {share:.1f}%",
            run.target(f"n={n:,}, {name}, memory", share, most=5, unit="%"),
        )


def growth(run):
    """Time by size, and the exponent of n between the ends."""
    sizes = [run.size(n) for n in (1000, 2000, 5000, 10_000)]
    run.table("family", *(f"n={n:,}" for n in sizes), "exponent")
    for name, family in run.chosen(DENSE):
        seconds = [
            time_ours(run, f"{name}, n={n:,}", "bpmatch", solving(family(n, run.rng(name)))).seconds
            for n in sizes
        ]
        exponent = math.log(seconds[-1] / seconds[0], sizes[-1] / sizes[0])
        run.row(name, *map(duration, seconds), f"{exponent:.2f}")


def stopping(run):
    """The time to a 1% proven gap, and to find that a problem is infeasible."""
    n = run.size(5000)
    run.table(f"n={n:,}", "to a 1% gap", "proven gap", "true error", "to the optimum")
    for name, family in run.chosen({name: DENSE[name] for name in ("uniform", "embed")}):
        costs = family(n, run.rng(name))
        early = time_ours(run, name, "gap=0.01", solving(costs, gap=0.01))
        whole = time_ours(run, name, "gap=0", solving(costs))
        gaps = early.answer.gap, early.answer.total / whole.answer.total - 1
        shown = (f"{gap:.3%}" for gap in gaps)
        run.row(name, duration(early.seconds), *shown, duration(whole.seconds))

    run.table("case", "feasible", "infeasible", "ratio", "target")
    cases = {name: (DENSE[name], 2000) for name in ("uniform", "squared")}
    cases |= {"mostly_inf": (mostly_inf, 2000), "sparse_random": (sparse_random, 100_000)}
    for name, (family, n) in run.chosen(cases):
        costs = family(run.size(n), run.rng(name))
        case = f"{name}, n={costs.shape[0]:,}"
        solved = time_ours(run, case, "feasible", solving(costs)).seconds
        refused = time_ours(run, case, "infeasible", Call(partial(_refuse, _spoil(costs)))).seconds
        verdict = run.target(f"infeasible {case}", refused / solved, most=MOST_INFEASIBLE_RATIO)
        run.row(case, duration(solved), duration(refused), times(refused / solved), verdict)


def _spoil(costs):
    """Leaves the last two columns to a single row, which no row can see by itself."""
    if isinstance(costs, np.ndarray):
        spoiled = costs.copy()
        spoiled[:-1, -2:], spoiled[-1, -2:] = np.inf, 1
        return spoiled
    spoiled = costs.tolil()
    spoiled[:, -2:] = 0
    spoiled[-1, -2:] = 1
    return spoiled.tocsr()


def _refuse(costs):
    try:
        bpmatch.solve(costs)
    except bpmatch.InfeasibleError:
        return
    raise AssertionError("an infeasible problem was solved")
