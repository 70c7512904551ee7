"""The suite on point sets, where the peers' time includes building their matrix."""

import time
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

import bpmatch

from . import instances, peers
from .families import shifted_points, uniform_points
from .race import Best, as_good_as, fastest_peer, time_ours, time_solve
from .report import SPEED_COLUMNS, duration, megabytes, times
from .timing import Call

# The peers need minutes here, so each is stopped at this multiple of bpmatch's time.
PLANE_CAP = 20
EMBEDDING_CAP = 2


def _scores(n, rng):
    return rng.beta(4, 4, (n, 1)), rng.beta(2, 6, (10 * n, 1))


def _outlier(n, rng):
    return np.vstack([rng.random((n, 2)), [900, 900]]), rng.random((n + 1, 2))


def _spread(n, rng):
    return rng.normal(0.5, 0.15, (n, 2)), rng.random((n, 2))


def _towns(n, rng):
    path = instances.folder() / "tsplib" / "usa13509.tsp"
    towns = np.loadtxt(path, skiprows=9, max_rows=13_509)[:, 1:]
    return rng.choice(towns, (2, n)) + 300 * rng.normal(size=(2, n, 2))


def _covariates(n, rng):
    return rng.normal(0.3, 1, (n, 10)), rng.normal(size=(10 * n, 10))


# Too large for a peer's matrix. name -> (family, rows, metric, threshold)
WORKLOADS = {
    "scores": (_scores, 10_000, "euclidean", None),
    "outlier": (_outlier, 20_000, "sqeuclidean", None),
    "gated": (uniform_points, 500_000, "euclidean", 0.002),
    "uniform": (uniform_points, 50_000, "euclidean", None),
    "spread": (_spread, 20_000, "euclidean", None),
    "towns": (_towns, 50_000, "sqeuclidean", None),
    "covariates": (_covariates, 10_000, "euclidean", None),
    "million": (uniform_points, 10**6, "sqeuclidean", None),
}


def points(run):
    """`Points` against the peers, then on sets too large for them."""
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
    _time_workloads(run)


def _time_workloads(run):
    run.table("case", "metric", "time", "passes", "whole process", "target")
    for name, (family, n, metric, threshold) in run.chosen(WORKLOADS):
        if family is _towns and not instances.folder():
            run.note("towns, as BPMATCH_DATA names no folder")
            continue
        x, y = family(run.size(n), run.rng(name))
        case = f"{name}, {x.shape[1]}-D, {len(x):,}×{len(y):,}"
        solving = partial(bpmatch.solve, bpmatch.Points(x, y, metric), threshold=threshold)
        timing = time_ours(run, case, "bpmatch", Call(solving, _require_proof))
        verdict = run.target(f"{case}, memory", timing.peak_bytes / 1e6, most=1000, unit=" MB")
        figures = duration(timing.seconds), f"{timing.answer:.1f}", megabytes(timing.peak_bytes)
        run.row(case, metric, *figures, verdict)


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
    return result.stats.passes
