"""Solves costs between points: in spatial order, and from coarse to fine.

Both steps change the time, never the optimum. Numbering the points along a k-d tree keeps the
prices that a row reads close together in memory. Solving for the centroids of small cells first
gives prices of the right large-scale shape, which bids would otherwise build up step by step. The
levels shrink geometrically, so all the coarse ones together cost less than the last.
"""

import dataclasses
import math
import time

import numpy as np

from .._base.options import Guess, Options
from .._base.types import Array, Labels, Number
from .._costs.points import PointCosts
from .._native import points as native
from .._result import Result
from .auto import solve_auto
from .line import try_line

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
# With no more partners than this within the threshold, prices have no large-scale shape.
_FEW_PARTNERS = 32
# The coarse levels take the threshold as a float, of at most this magnitude.
_FARTHEST_THRESHOLD = 1e250


def solve_points(costs: PointCosts, options: Options) -> Result:
    """The optimum over all pairs of points."""
    x, y = costs.positions
    if 0 in costs.shape or (_too_small(costs) and x.shape[1] > 1):
        return solve_auto(costs, options)
    began = time.perf_counter()
    rows, cols = (native.spatial_order(side, options.threads) for side in (x, y))
    ordered = costs.between(x.take(rows, axis=0), y.take(cols, axis=0))
    start = try_line(ordered, options._replace(time_limit=_time_left(options, began)))
    if isinstance(start, Result):
        return _renumbered(start, rows, cols, costs.labels)
    if earlier := options.warm_start:
        row_duals, col_duals = earlier.row_duals[rows], earlier.col_duals[cols]
        earlier = dataclasses.replace(earlier, row_duals=row_duals, col_duals=col_duals)
        options = options._replace(warm_start=None if start else earlier)
    elif start is None:
        start = _coarse_duals(ordered, options, began)
    seconds = {"coarse": time.perf_counter() - began}
    result = _solve_level(ordered, options._replace(guess=start), began)
    stats = result.stats._replace(seconds=seconds | result.stats.seconds)
    return dataclasses.replace(_renumbered(result, rows, cols, costs.labels), stats=stats)


def _solve_level(costs: PointCosts, options: Options, began: float) -> Result:
    if (
        options.threshold is not None
        and not options.maximize
        and options.threshold < _FARTHEST_THRESHOLD
    ):
        costs.ceiling = math.nextafter(_as_float(options.threshold), math.inf)
    return solve_auto(costs, options._replace(time_limit=_time_left(options, began)))


def _as_float(threshold: Number) -> float:
    return float(min(max(threshold, -_FARTHEST_THRESHOLD), _FARTHEST_THRESHOLD))


def _too_small(costs: PointCosts) -> bool:
    return min(costs.shape) < _CELL * _FEWEST_CENTROIDS


def _time_left(options: Options, began: float) -> float | None:
    if options.time_limit is None:
        return None
    return max(0.0, began + options.time_limit - time.perf_counter())


def _coarse_duals(
    costs: PointCosts, options: Options, began: float, *, finest: bool = True
) -> Guess | None:
    """A guess at the duals of points in spatial order, from the optimum for their centroids."""
    if _too_small(costs) or (not options.maximize and _seldom_rivals(costs, options.threshold)):
        return None
    x, y = costs.positions
    coarse = costs.between(_centroids(x), _centroids(y))
    limit = None if options.threshold is None else _as_float(options.threshold)
    plain = Options(options.maximize, limit, time_limit=options.time_limit, threads=options.threads)
    found = try_line(coarse, plain._replace(time_limit=_time_left(options, began)))
    if found is None:
        start = _coarse_duals(coarse, options, began, finest=False)
        if _time_left(options, began) == 0 or (finest and start and not start.col_duals.any()):
            return None
        found = _solve_level(coarse, plain._replace(guess=start), began)
        if not found.optimal:
            return None
    # Only the longer side's duals are read, and they are those of the native source's columns.
    if len(x) > len(y):
        bidders, known = costs.between(x, coarse.positions[1]), found.col_duals
    else:
        bidders, known = costs.between(y, coarse.positions[0]), found.row_duals
    duals = _implied_duals(bidders, known, plain)
    if options.threshold is not None or len(x) != len(y):
        duals = np.maximum(duals, 0) if options.maximize else np.minimum(duals, 0)
    return Guess(duals, duals)


def _seldom_rivals(costs: PointCosts, threshold: Number | None) -> bool:
    """Whether zero prices are nearly right, so that guessed ones would only add rounding.

    That is so if the threshold leaves most points few partners, or if most have one that is far
    nearer than the rest, as in a jittered copy.
    """
    fewer, more = sorted(costs.positions, key=len)
    probed = fewer[np.linspace(0, len(fewer) - 1, _PROBED_ROWS).astype(np.int64)]
    source, zeros = costs.between(probed, more).range_source(maximize=False), np.zeros(len(more))
    rows = np.arange(_PROBED_ROWS, dtype=np.int32)
    if threshold is not None:
        beyond = native.shortlists(source, rows, zeros, zeros, _FEW_PARTNERS, 1).bounds
        if beyond.min() > _as_float(threshold):
            return True
    lists = native.shortlists(source, rows, zeros, zeros, 4, 1)
    best = np.where(lists.cols >= 0, lists.costs, np.inf).reshape(_PROBED_ROWS, -1).min(axis=1)
    return bool(np.mean(best < lists.bounds / 64) > 3 / 4)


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


def _renumbered(result: Result, rows: Array, cols: Array, labels: Labels) -> Result:
    """The result in the user's numbering, given where each row and column came from."""
    row_places, col_places = _places(rows), _places(cols)
    pair_of = np.full(len(rows), -1)
    pair_of[rows[result.rows]] = np.arange(len(result.rows))
    matched = np.flatnonzero(pair_of >= 0)
    by_row = pair_of[matched]
    return dataclasses.replace(
        result,
        rows=matched,
        cols=cols[result.cols[by_row]].astype(np.int64),
        row_duals=result.row_duals[row_places],
        col_duals=result.col_duals[col_places],
        _costs=None if result._costs is None else result._costs[by_row],
        _labels=labels,
    )


def _places(order: Array) -> Array:
    places = np.empty(len(order), np.int64)
    places[order] = np.arange(len(order))
    return places
