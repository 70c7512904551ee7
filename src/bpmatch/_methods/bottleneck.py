"""The best possible worst pair, and then the best total.

The optimum of the plain sum shows that the problem is feasible and how many pairs it has, and its
worst pair is a first bound. A search by maximum matchings, or flows, finds the best worst pair, and
the cover that proves it. The sum is then optimised again, without the pairs that are worse.
"""

import dataclasses
import time
from collections.abc import Callable

import numpy as np

from .._base.options import Guess
from .._base.types import Array
from .._costs import Costs, Sparse
from .._costs.blocks import Blocks
from .._costs.capped import Capped, listed, no_worse_than
from .._costs.wide import holds_objects
from .._native import bottleneck as native
from .._result import Cover, Result, Stats
from .capacities import for_native

_WHOLE_DOUBLES = 2**53


def refuse_with_bottleneck(threshold: object) -> None:
    """Under a threshold, no pairs at all would have the best worst one."""
    if threshold is not None:
        raise ValueError(
            "bottleneck=True needs a fixed number of pairs, which threshold leaves open; give one"
        )


def solve_bottleneck(costs: Costs, first: Result, solve: Callable[[Costs], Result]) -> Result:
    """`first` has the best total of these costs, and `solve` finds that of a part of them."""
    if len(first.rows) == 0:
        return dataclasses.replace(first, bottleneck=True, _cover=Cover(first.rows, first.cols))
    started, maximize = time.perf_counter(), first.maximize
    if isinstance(costs, Blocks):
        costs = costs.whole(maximize=maximize)
    chosen = costs.at(first.rows, first.cols)
    bound = chosen.min() if maximize else chosen.max()
    # The answer lies among the chosen costs' range, so doubles need be exact only there.
    if holds_objects(costs) or (costs.integral and np.abs(chosen * 1.0).max() >= _WHOLE_DOUBLES):
        near = listed(costs, bound, costs.shape[0] * costs.shape[1], maximize=maximize)
        assert near is not None
        values, ranks = np.unique(near.data, return_inverse=True)
        rank, cover = _search(Sparse(near.shape, near.starts, near.indices, ranks), first)
        costs, worst = near, values[int(rank)]
    else:
        narrowed = no_worse_than(costs, bound, maximize=maximize)
        costs = costs if isinstance(narrowed, Capped) else narrowed
        worst, cover = _search(costs, first)
    searched = Stats(0, 0.0, {"bottleneck": time.perf_counter() - started})
    # The allowance for rounding goes by each node's best cost, which a node with no pair may lose.
    same_allowance = first._exact or (not first._capacities and len(chosen) == min(costs.shape))
    result, stats = first, _added(first.stats, searched)
    if worst != bound or not same_allowance:
        result = solve(no_worse_than(costs, worst, maximize=maximize))
        stats = _added(stats, result.stats)
    return dataclasses.replace(result, stats=stats, bottleneck=True, _cover=cover)


def first_duals(part: Costs, first: Result) -> Guess | None:
    """Duals for a part of the costs that `first` matches, if there are better ones than its own."""
    transpose = part.shape[0] > part.shape[1]
    duals = first.row_duals if transpose else first.col_duals
    if not isinstance(part, Sparse) or duals.dtype == object or len(first.rows) < min(part.shape):
        return None
    sign = -1 if first.maximize else 1
    col_of = first.rows[np.argsort(first.cols)] if transpose else first.cols
    source = part.source(maximize=first.maximize, transpose=transpose)
    prices = native.mended_prices(source, col_of.astype(np.int32), -sign * duals.astype(np.float64))
    return Guess(-sign * prices, -sign * prices)


def _added(one: Stats, other: Stats) -> Stats:
    stages = one.seconds | other.seconds
    seconds = {key: one.seconds.get(key, 0) + other.seconds.get(key, 0) for key in stages}
    return Stats(one.iterations + other.iterations, one.passes + other.passes, seconds, one.rounds)


def _search(costs: Costs, first: Result) -> tuple[float, Cover]:
    """The best worst cost of a solution with as many pairs as `first`, and its proof."""
    sign = -1 if first.maximize else 1
    chosen: Array = sign * costs.at(first.rows, first.cols).astype(np.float64)
    mean = float((chosen / len(chosen)).sum())  # no worst pair is below the best mean
    rows, cols = costs.shape
    if first._capacities is None:
        transpose = rows > cols or (rows == cols and costs.prefers_transpose)
        source = costs.range_source(maximize=first.maximize, transpose=transpose)
        col_of, cost_of = np.full(source.rows, -1, np.int32), np.full(source.rows, -np.inf)
        own, partners = (first.rows, first.cols)[:: -1 if transpose else 1]
        col_of[own], cost_of[own] = partners, chosen
        proof = native.of_matching(source, col_of, cost_of, mean)
    else:
        # Each side's minimums can be met apart from the other's; see `require_feasible`.
        row_min, row_max, col_min, col_max = first._capacities
        demands = [(row_max, col_max, len(chosen))]
        demands += [(row_min, col_max, row_min.sum()), (row_max, col_min, col_min.sum())]
        demands = [demand for demand in demands if demand[2]]
        transpose = cols > rows if isinstance(costs, Sparse) else costs.prefers_transpose
        proof = native.of_flows(
            costs.source(maximize=first.maximize, transpose=transpose),
            np.array([for_native(*demand[:2], transpose=transpose) for demand in demands]),
            np.array([demand[2] for demand in demands], np.int64),
            chosen.max(),
            mean,
        )
    sides = proof.rows.astype(np.int64), proof.cols.astype(np.int64)
    return sign * proof.worst, Cover(*sides[:: -1 if transpose else 1])
