"""The suite on point sets, where the peers' time includes building their matrix."""

import time
from functools import partial

from scipy.spatial.distance import cdist

import bpmatch

from . import peers
from .families import shifted_points, uniform_points
from .race import Best, as_good_as, fastest_peer, time_ours, time_solve
from .report import SPEED_COLUMNS, duration, megabytes, times
from .timing import Call

# The peers need minutes here, so each is stopped at this multiple of bpmatch's time.
PLANE_CAP = 20
EMBEDDING_CAP = 2


def points(run):
    """`Points` with squared distances, in 2 and 128 dimensions."""
    run.table(*SPEED_COLUMNS)
    for name, family in run.chosen({"uniform": uniform_points, "shifted": shifted_points}):
        x, y = family(run.size(10_000), run.rng(name))
        _race(run, f"{name}, 2-D, n={len(x):,}", x, y, PLANE_CAP, least=15)
    memory = []
    if run.wants("128-D"):
        x, y = run.rng("128-D").normal(size=(2, run.size(20_000), 128))
        case = f"normal, 128-D, n={len(x):,}"
        memory.append((case, _race(run, case, x, y, EMBEDDING_CAP, least=None), 500))
    if run.wants("growth"):
        for n in map(run.size, (25_000, 250_000)):
            case = f"uniform, 2-D, n={n:,}"
            costs = bpmatch.Points(*uniform_points(n, run.rng("growth")), metric="sqeuclidean")
            call = Call(partial(bpmatch.solve, costs), _require_proof)
            memory.append((case, time_ours(run, case, "bpmatch", call), 1000))
    run.table("case", "time", "memory added", "whole process", "target")
    for case, timing, most in memory:
        verdict = run.target(f"{case}, memory", timing.peak_bytes / 1e6, most=most, unit=" MB")
        sizes = megabytes(timing.added_bytes), megabytes(timing.peak_bytes)
        run.row(case, duration(timing.seconds), *sizes, verdict)
    if run.wants("growth"):
        small, big = memory[-2][1], memory[-1][1]
        ratios = big.seconds / small.seconds, big.added_bytes / max(small.added_bytes, 1)
        verdict = run.target("ten times the points, time", ratios[0], most=40)
        run.row("ten times the points", *map(times, ratios), "", f"time {verdict}")


def _race(run, case, x, y, cap, least):
    every, one = time_solve(run, case, bpmatch.Points(x, y, metric="sqeuclidean"))
    start = time.perf_counter()
    costs = cdist(x, y, "sqeuclidean")
    building = time.perf_counter() - start
    best = Best(None, 0)
    if (left := cap * every.seconds - building / run.patience) > 0:
        is_right = partial(as_good_as, every.answer, costs)
        best = fastest_peer(run, case, peers.for_costs(costs), is_right, limit=left)
    run.speed_row(case, every, one, best._replace(seconds=best.seconds + building), least=least)
    return every


def _require_proof(result):
    # Checking every pair of the largest case with `verify` would take minutes.
    if not result.optimal:
        raise AssertionError("the result is not proven optimal")
