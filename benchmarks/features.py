"""The suite on gating, capacities, warm starts, k best, marginals and reading CSV."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

import bpmatch

from . import families, peers
from .race import Best, fastest_peer, race, same_total, solving, time_ours, time_solve
from .report import SPEED_COLUMNS, duration, figure, times
from .stages import time_read
from .timing import Call

# The usual gate of box trackers, on 1 − IoU.
GATE = 0.7
TIMED_ITERATIONS = 50


def features(run):
    """Gating, capacities, warm starts, k best, marginals and reading CSV."""
    run.table(*SPEED_COLUMNS)
    for part in threshold, allocate, warm_start, k_best, marginals, csv:
        if run.wants(part.__name__):
            part(run, run.rng(part.__name__))


def threshold(run, rng):
    for n in map(run.size, (50, 300, 2000)):
        case = f"`threshold`, IoU of {n:,} boxes"
        run.speed_row(case, *race(run, case, families.iou(n, rng), threshold=GATE), least=1)


def allocate(run, rng):
    costs = rng.random((run.size(5000), run.size(2000)))
    case = "`allocate`, {}×{}, 3 a column, at most 2 a row".format(*costs.shape)
    call = solving(costs, bpmatch.allocate, row_max=2, col_min=3, col_max=3)
    ours = time_ours(run, case, "bpmatch", call)
    chosen = costs[ours.answer.rows, ours.answer.cols]
    flow = {"OR-Tools": partial(peers.ortools_flow, costs, row_max=2, per_col=3)}
    best = fastest_peer(run, case, flow, lambda pairs: same_total(chosen, costs[pairs]), limit=30)
    run.speed_row(case, ours, None, best, least=2)


def warm_start(run, rng):
    n = run.size(2000)
    points = families.uniform_points(n, rng)
    earlier = bpmatch.solve(cdist(*points, "sqeuclidean"))
    angles = rng.uniform(0, 2 * np.pi, (2, n))
    steps = np.stack([np.cos(angles), np.sin(angles)], axis=2) * 0.1 / n**0.5
    costs = cdist(*(points + steps), "sqeuclidean")
    case = f"`warm_start`, squared, n={n:,}"
    cold = Best("cold `solve`", time_ours(run, case, "cold", solving(costs)).seconds)
    run.speed_row(case, *time_solve(run, case, costs, warm_start=earlier), cold, least=3)


def k_best(run, rng):
    n = k = run.size(100)
    costs = rng.random((n, n))
    case = f"`k_best`, k={k}, n={n}"
    call = Call(partial(bpmatch.k_best, costs, k), lambda results: [r.total for r in results])
    ours = time_ours(run, case, "bpmatch", call)
    fastlap = {"fastlap": partial(peers.fastlap_k_best, costs, k)}
    best = fastest_peer(run, case, fastlap, partial(np.allclose, ours.answer), limit=30)
    run.speed_row(case, ours, None, best, least=10)


def marginals(run, rng):
    costs = rng.random((run.size(2000),) * 2)
    case = f"`marginals`, uniform, n={len(costs):,}, temperature 0.002"
    call = Call(partial(bpmatch.marginals, costs, temperature=0.002), _count)
    timing = time_ours(run, case, "bpmatch", call)
    more = partial(bpmatch.marginals, costs, temperature=0.002, tolerance=0)
    short, long = (
        time_ours(
            run, case, f"{count} iterations", Call(partial(more, max_iterations=count), _count)
        )
        for count in (1, 1 + TIMED_ITERATIONS)
    )
    each = (long.seconds - short.seconds) / (long.answer - short.answer)
    reads = each / time_read(run, case, costs)
    run.table("case", "time", "iterations", "an iteration", "in reads of the matrix", "target")
    verdict = run.target("an iteration of marginals", reads, most=5, unit=" reads")
    run.row(case, duration(timing.seconds), timing.answer, duration(each), figure(reads), verdict)


def _count(found):
    return found.iterations


def csv(run, rng):
    costs = rng.random((run.size(2000),) * 2)
    case = "reading a {}×{} CSV".format(*costs.shape)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "costs.csv")
        np.savetxt(path, costs, fmt="%.8f", delimiter=",")
        ours = time_ours(run, case, "bpmatch", Call(partial(bpmatch.io.read_costs, path))).seconds
        loadtxt = Call(partial(np.loadtxt, path, delimiter=","))
        theirs = time_ours(run, case, "numpy.loadtxt", loadtxt).seconds
    run.table("case", "bpmatch", "`numpy.loadtxt`", "ratio", "target")
    verdict = run.target(case, ours / theirs, most=1.5)
    run.row(case, duration(ours), duration(theirs), times(ours / theirs), verdict)
