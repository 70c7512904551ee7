"""The suites on capacities and on transport. Every peer's answer here is its total."""

import math
from functools import partial
from itertools import product

import numpy as np
import ot
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from pylmcf import pylmcf_cpp as lemon
from scipy.ndimage import gaussian_filter
from scipy.sparse import coo_array, csr_array, issparse
from scipy.spatial.distance import cdist

import bpmatch

from .race import fastest_peer, solving, time_ours
from .report import SPEED_COLUMNS, duration, megabytes
from .timing import Call

# The peers on integers get costs and masses in this many steps, which bounds their error.
STEPS, TOLERANCE = 10**9, 1e-5
# Over twice what any case needs of a peer to meet its target.
FIRST_PEER_SECONDS = 12


def clusters(rng, n, k):
    x = rng.normal(size=(n, 8)) + rng.normal(size=(5, 8))[rng.integers(0, 5, n)] * 2
    return (cdist(x, x[:k], "sqeuclidean") * 1e4).astype(np.int64) + 1


def experts(rng, n, k):
    return (rng.normal(size=(n, k)) * 1e4 + rng.normal(size=k) * 5e3).astype(np.int64) + 10**6


def bids(rng, n, m, each):
    """Some columns are far more popular than others."""
    cols = (m * rng.random(n * each) ** 2).astype(int)
    pairs = np.unique(np.repeat(np.arange(n), each) * m + cols)
    return csr_array((rng.integers(1, 10**4, len(pairs)), divmod(pairs, m)), shape=(n, m))


def image(rng, side):
    """A smooth random field, whose masses span about three magnitudes."""
    field = gaussian_filter(rng.normal(size=(side, side)), side / 12)
    return shares(np.exp(field / field.std()).ravel())


def shares(weights):
    return weights / weights.sum()


# The costs, the rows, the columns, the pairs a row, the target, and the likely winner.
CAPACITIES = {
    "balanced_clusters": (clusters, 100_000, 50, 1, 10, "OR-Tools"),
    "experts": (experts, 16_384, 64, 2, 5, "LEMON simplex"),
    "students": (partial(bids, each=5), 100_000, 2000, 1, 4, "OR-Tools"),
    "reviewers": (partial(bids, each=10), 100_000, 40_000, 2, 3, "OR-Tools"),
}
COSTS = {
    "uniform": lambda rng, n: rng.random((n, n)),
    "2-D": lambda rng, n: cdist(*rng.random((2, n, 2)), "sqeuclidean"),
    "64-D": lambda rng, n: cdist(*rng.normal(size=(2, n, 64)), "sqeuclidean"),
}
# Kinds on which many plans nearly tie.
HARDER_COSTS = {
    "shifted": lambda rng, n: cdist(rng.normal(size=(n, 2)), rng.normal(3, 2, (n, 2))),
    "line": lambda rng, n: np.square(rng.normal(size=(n, 1)) - rng.normal(1, 2, n)),
    "grid": lambda rng, n: cdist(*(rng.integers(0, k, (n, 2)) for k in (40, 30)), "cityblock"),
}
MASSES = {"equal": lambda rng, n: np.full(n, 1 / n), "random": lambda rng, n: shares(rng.random(n))}


def capacities(run):
    """`allocate` where about every place is needed."""
    run.table(*SPEED_COLUMNS)
    for name, (family, n, m, row_max, least, likely) in run.chosen(CAPACITIES):
        n, m = run.size(n), run.size(m)
        costs, col_max = family(run.rng(name), n, m), n * row_max // m
        case = f"{name}, {n:,}×{m:,}, {row_max} a row, {col_max:,} a column"
        every, one = _ours(run, case, costs, bpmatch.allocate, row_max=row_max, col_max=col_max)
        limits = np.full(n, row_max), np.full(m, col_max)
        entrants = _on_integers(costs, *limits, len(every.answer.rows), per_pair=1)
        if row_max == 1 and not issparse(costs) and n == m * col_max:
            entrants["POT"] = partial(pot, costs, *limits)
        _race(run, case, every, one, {likely: entrants[likely]} | entrants, least)


def transport(run):
    """`transport` on matrices of six kinds, and between images."""
    for size, least in ((100, 1), (400, 1), (2000, 5)):
        run.table(*SPEED_COLUMNS)
        n, ratios = run.size(size), []
        for name in (name for name in COSTS if run.wants(name) or run.wants(str(size))):
            for kind, masses in MASSES.items():
                rng, case = run.rng(name), f"{name}, {kind} masses, n={n:,}"
                ratios.append(_plan(run, case, COSTS[name](rng, n), masses(rng, n), masses(rng, n)))
        run.mean_row(f"transport, n={n:,}", ratios, least=least)
    run.table(*SPEED_COLUMNS)
    for (name, family), size in product(run.chosen(HARDER_COSTS), (100, 1000)):
        rng, n = run.rng(name), run.size(size)
        masses = (MASSES["random"](rng, n) for _ in range(2))
        _plan(run, f"{name}, random masses, n={n:,}", family(rng, n), *masses)
    if run.wants("images"):
        run.table(*SPEED_COLUMNS)
        case, points, masses = _images(run, 64)
        costs = cdist(points.x, points.y, "sqeuclidean")
        every, one = _ours(run, case, costs, bpmatch.transport, **masses)
        best = _race(run, f"{case}, a matrix", every, one, _plan_peers(costs, **masses), 20)
        every, one = _ours(run, case, points, bpmatch.transport, **masses)
        _require_same(case, every.answer.total, best[0])
        run.speed_row(f"{case}, as `Points`", every, one, best[1], least=20)
    if run.wants("large"):
        case, points, masses = _images(run, 256)
        timing = time_ours(run, case, "bpmatch", solving(points, bpmatch.transport, **masses))
        run.table("case", "time", "memory added", "whole process", "target")
        verdict = run.target(f"{case}, memory", timing.peak_bytes / 1e6, most=1000, unit=" MB")
        sizes = megabytes(timing.added_bytes), megabytes(timing.peak_bytes)
        run.row(f"{case}, as `Points`", duration(timing.seconds), *sizes, verdict)


def _images(run, side):
    side, rng = run.size(side), run.rng("images")
    pixels = np.indices((side, side)).reshape(2, -1).T
    masses = {"supply": image(rng, side), "demand": image(rng, side)}
    return f"two {side}×{side} images", bpmatch.Points(pixels, pixels, "sqeuclidean"), masses


def _plan(run, case, costs, supply, demand):
    every, one = _ours(run, case, costs, bpmatch.transport, supply=supply, demand=demand)
    _race(run, case, every, one, _plan_peers(costs, supply, demand), least=1)
    return run.speed_ups[case]


def _ours(run, case, costs, solver, **problem):
    every = time_ours(run, case, "bpmatch", solving(costs, solver, **problem))
    call = Call(partial(solver, costs, threads=1, **problem), lambda result: result.cols)
    one = time_ours(run, case, "bpmatch, 1 thread", call)
    if not np.array_equal(one.answer, every.answer.cols):
        raise RuntimeError(f"the pairs of {case} depend on the number of threads")
    return every, one


def _race(run, case, every, one, entrants, least):
    is_right = partial(math.isclose, every.answer.total, rel_tol=TOLERANCE)
    best = fastest_peer(run, case, entrants, is_right, limit=FIRST_PEER_SECONDS)
    run.speed_row(case, every, one, best, least=least)
    return every.answer.total, best


def _require_same(case, total, other):
    if not math.isclose(total, other, rel_tol=1e-11):
        raise RuntimeError(f"the optimum of {case} is both {total} and {other}")


def _plan_peers(costs, supply, demand):
    """Equal masses stay equal as integers, since the peers gain from ties."""
    steps = len(supply) * (STEPS // len(supply))
    whole = [np.diff(np.rint(np.r_[0, side.cumsum()] * steps)) for side in (supply, demand)]
    others = _on_integers(costs, *(side.astype(np.int64) for side in whole), steps, steps, steps)
    return {"POT": partial(pot, costs, supply, demand)} | others


def _on_integers(costs, supply, demand, moved, per_pair, unit=1):
    def prepare(peer):
        network, true_costs = _network(costs, supply, demand, moved, per_pair)
        run, flows = peer(*network)
        return Call(run, lambda output: true_costs @ flows(output)[: len(true_costs)] / unit)

    peers = {"OR-Tools": ortools, "LEMON simplex": simplex, "LEMON cost scaling": cost_scaling}
    return {name: partial(prepare, peer) for name, peer in peers.items()}


def _network(costs, supply, demand, moved, per_pair):
    """Supplies, tails, heads, capacities and weights; and the pairs' own costs.

    A side that cannot be used in full gets a node that makes up the difference.
    """
    n, m = costs.shape
    if issparse(costs):
        (rows, cols), values = (pairs := coo_array(costs)).coords, pairs.data
    else:
        (rows, cols), values = np.indices((n, m)).reshape(2, -1), costs.ravel()
    whole = (values == np.rint(values)).all()
    weights = values if whole else np.rint(values * (STEPS / values.max()))
    arcs = [(rows, cols + n, np.minimum(supply[rows], per_pair), weights)]
    unused = [supply.sum() - moved, demand.sum() - moved]
    if unused[0]:
        arcs.append((np.arange(n), np.full(n, n + m), supply, np.zeros(n)))
    if unused[1]:
        arcs.append((np.full(m, n + m + 1), np.arange(m) + n, demand, np.zeros(m)))
    columns = (np.concatenate(parts).astype(np.int64) for parts in zip(*arcs, strict=True))
    return (np.r_[supply, -demand, -unused[0], unused[1]], *columns), values


def pot(costs, supply, demand):
    given = (np.ascontiguousarray(part, np.float64) for part in (supply, demand, costs))
    return Call(partial(ot.emd2, *given, numItermax=10**9), float)


def ortools(supplies, tails, heads, limits, weights):
    tails, heads = tails.astype(np.int32), heads.astype(np.int32)

    def run():
        solver = SimpleMinCostFlow()
        arcs = solver.add_arcs_with_capacity_and_unit_cost(tails, heads, limits, weights)
        solver.set_nodes_supplies(np.arange(len(supplies), dtype=np.int32), supplies)
        if (status := solver.solve()) != solver.OPTIMAL:
            raise ValueError(status)
        return solver, arcs

    return run, lambda output: output[0].flows(output[1])


def simplex(*network):
    return partial(lemon.lmcf, *network), np.asarray


def cost_scaling(supplies, tails, heads, limits, weights):
    network = supplies, tails, heads, limits, np.zeros_like(limits), weights
    return partial(lemon.lmcf_cost_scaling, *network), np.asarray
