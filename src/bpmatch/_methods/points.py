"""Solves costs between points: in spatial order, and from coarse to fine.

Both steps change the time, never the optimum. Numbering the points along a k-d tree keeps the
prices that a row reads close together in memory. Solving for the centroids of small cells first
gives prices of the right large-scale shape, which bids would otherwise build up step by step. The
levels shrink geometrically, so all the coarse ones together cost less than the last.
"""

import dataclasses
import time

import numpy as np

from .._base.options import Guess, Options
from .._base.types import Array
from .._costs.points import PointCosts
from .._native import points as native
from .._result import Result
from .auto import solve_auto

# Points that one centroid stands for; a power of two, so that they are a cell of the tree.
_CELL = 4
# Coarser levels than this save less than they cost.
_FEWEST_CENTROIDS = 200
# A column's first price is what its bidder of this rank would pay, not its best. Too low a price is
# mended by a few bids, too high a one only by raising all the others, and the discount is greatest
# where points are sparse and the guess is poor. On shifted normal points, 38 passes fall to 4.
_BIDDER_RANK = 8
# Rows looked at to tell whether the points already lie in pairs.
_PROBED_ROWS = 48
# The coarse levels take the threshold as a float, of at most this magnitude.
_FARTHEST_THRESHOLD = 1e250


def solve_points(costs: PointCosts, options: Options) -> Result:
    """The optimum over all pairs of points."""
    if _too_small(costs):
        return solve_auto(costs, options)
    began = time.perf_counter()
    x, y = costs.positions
    rows, cols = native.spatial_order(x), native.spatial_order(y)
    ordered = costs.between(x[rows], y[cols])
    start = None
    if earlier := options.warm_start:
        row_duals, col_duals = earlier.row_duals[rows], earlier.col_duals[cols]
        earlier = dataclasses.replace(earlier, row_duals=row_duals, col_duals=col_duals)
        options = options._replace(warm_start=earlier)
    else:
        start = _coarse_duals(ordered, options, began)
    seconds = {"coarse": time.perf_counter() - began}
    result = solve_auto(
        ordered, options._replace(time_limit=_time_left(options, began), guess=start)
    )
    stats = result.stats._replace(seconds=seconds | result.stats.seconds)
    return dataclasses.replace(_renumbered(result, rows, cols), stats=stats, _labels=costs.labels)


def _too_small(costs: PointCosts) -> bool:
    return min(costs.shape) < _CELL * _FEWEST_CENTROIDS


def _time_left(options: Options, began: float) -> float | None:
    if options.time_limit is None:
        return None
    return max(0.0, began + options.time_limit - time.perf_counter())


def _coarse_duals(costs: PointCosts, options: Options, began: float) -> Guess | None:
    """A guess at the duals of points in spatial order, from the optimum for their centroids."""
    if _too_small(costs) or (not options.maximize and _nearly_paired(costs)):
        return None
    x, y = costs.positions
    if x.shape[1] == 1 and len(x) == len(y) and options.threshold is None:
        return _duals_on_a_line(costs, maximize=options.maximize)
    coarse = costs.between(_centroids(x), _centroids(y))
    start = _coarse_duals(coarse, options, began)
    left = _time_left(options, began)
    if left == 0:
        return None
    limit = options.threshold
    if limit is not None:
        limit = float(min(max(limit, -_FARTHEST_THRESHOLD), _FARTHEST_THRESHOLD))
    plain = Options(options.maximize, limit, time_limit=left, threads=options.threads)
    result = solve_auto(coarse, plain._replace(guess=start))
    if not result.optimal:
        return None
    # Only the longer side's duals are read, and they are those of the native source's columns.
    if len(x) > len(y):
        bidders, known = costs.between(x, coarse.positions[1]), result.col_duals
    else:
        bidders, known = costs.between(y, coarse.positions[0]), result.row_duals
    duals = _implied_duals(bidders, known, plain)
    if options.threshold is not None or len(x) != len(y):
        duals = np.maximum(duals, 0) if options.maximize else np.minimum(duals, 0)
    return Guess(duals, duals)


def _nearly_paired(costs: PointCosts) -> bool:
    """Whether most points have one partner far nearer than the rest, as in a jittered copy.

    Zero prices are then nearly right, and guessed ones would drown the costs in rounding.
    """
    fewer, more = sorted(costs.positions, key=len)
    probed = fewer[np.linspace(0, len(fewer) - 1, _PROBED_ROWS).astype(np.int64)]
    source, zeros = costs.between(probed, more).source(maximize=False), np.zeros(len(more))
    rows = np.arange(_PROBED_ROWS, dtype=np.int32)
    lists = native.shortlists(source, rows, zeros, zeros, 4, 1)
    best = np.where(lists.cols >= 0, lists.costs, np.inf).reshape(_PROBED_ROWS, -1).min(axis=1)
    return bool(np.mean(best < lists.bounds / 64) > 3 / 4)


def _duals_on_a_line(costs: PointCosts, *, maximize: bool) -> Guess:
    """The duals of pairing sorted points in order (or in reverse), which is optimal on a line."""
    cols = np.arange(costs.shape[1])
    rows = cols[::-1] if maximize else cols
    # Between neighbouring columns, each of their two rows bounds the step of the dual.
    steps = [costs.at(row, cols[1:]) - costs.at(row, cols[:-1]) for row in (rows[:-1], rows[1:])]
    col_duals = np.concatenate([[0], np.cumsum(steps[0] / 2 + steps[1] / 2)])
    return Guess((costs.at(rows, cols) - col_duals)[rows], col_duals)


def _centroids(points: Array) -> Array:
    cells = points[: len(points) // _CELL * _CELL].reshape(-1, _CELL, points.shape[1])
    return np.asarray((cells / _CELL).sum(axis=1))


def _implied_duals(costs: PointCosts, col_duals: Array, options: Options) -> Array:
    """Row duals that go with these column duals, discounted by _BIDDER_RANK."""
    sign = -1 if options.maximize else 1
    source = costs.source(maximize=options.maximize)
    prices = -sign * (col_duals.astype(np.float64) + float(options.threshold or 0))
    rows = np.arange(source.rows, dtype=np.int32)
    lists = native.shortlists(source, rows, prices, prices, _BIDDER_RANK, options.threads)
    return sign * lists.bounds


def _renumbered(result: Result, rows: Array, cols: Array) -> Result:
    """The result in the user's numbering, given where each row and column came from."""
    by_row = np.argsort(rows[result.rows])
    return dataclasses.replace(
        result,
        rows=rows[result.rows[by_row]].astype(np.int64),
        cols=cols[result.cols[by_row]].astype(np.int64),
        row_duals=result.row_duals[np.argsort(rows)],
        col_duals=result.col_duals[np.argsort(cols)],
        _costs=None if result._costs is None else result._costs[by_row],
    )
