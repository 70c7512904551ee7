"""Where a flow starts. That changes only the time.

Points are cut into cells that lie close, and each cell is replaced by its centre of mass. Where
columns are few, they all stay. The levels shrink geometrically. A matrix is treated alike, by
native/flow/coarse.hpp.
"""

import numpy as np

from ..._base.numbers import is_float
from ..._base.options import Options
from ..._base.types import Array, Indices
from ..._costs import Costs, Dense
from ..._costs.points import PointCosts
from ..._native import flow as native
from ..._native import points
from .amounts import Amounts, Start, rounding_for
from .line import staircase

# Nodes in a cell; a power of two, so that they are a cell of the k-d tree.
_CELL = 4
# With fewer columns, a coarse level saves less than it costs.
_FEWEST_COLS = 400
# From so many rows a column, and so many rows, only the rows are sampled, one in so many.
_ROWS_A_COLUMN, _FEWEST_SAMPLED, _SAMPLED = 16, 2000, 8
# A coarse level stops with this share of its mass left over, as in native/flow/coarse.cpp.
_UNPLACED = 3e-4
_NO_PRICES = np.empty(0)


def in_order(costs: Costs, threads: int, *, transpose: bool) -> tuple[Costs, Indices]:
    """The costs to solve, and the user's number for each native node: rows, then columns.

    Points are numbered along a k-d tree, so that the prices that a row reads lie together.
    """
    n, m = costs.shape
    if isinstance(costs, PointCosts) and _cell_sizes(max(n, m), min(n, m)):
        x, y = costs.positions
        rows, cols = (points.spatial_order(side, threads).astype(np.int64) for side in (x, y))
        costs = costs.between(x[rows], y[cols])
    elif transpose:
        rows, cols = np.arange(n), np.arange(m)
    else:
        return costs, np.arange(n + m)
    return costs, np.concatenate([cols + n, rows] if transpose else [rows, cols + n])


def start_for(costs: Costs, amounts: Amounts, options: Options, *, transpose: bool) -> Start:
    """From the optimum along a line, or from a coarse problem."""
    if not (isinstance(costs, Dense | PointCosts) and is_float(options.threshold or 0)):
        return Start()
    if transpose:
        costs = turned(costs)
    limit, maximize = options.threshold, options.maximize
    limit = None if limit is None else float(-limit if maximize else limit)
    with np.errstate(all="ignore"):
        if limit is None and (start := staircase(costs, amounts, maximize=maximize)):
            return start
        if isinstance(costs, PointCosts):
            prices = _guess(costs, amounts, limit, options)
            return Start() if prices is None else Start(prices)
    source = costs.source(maximize=maximize)
    return Start(native.coarse_prices(source, amounts, limit, options.threads))


def turned(costs: Dense | PointCosts) -> Dense | PointCosts:
    """With rows and columns exchanged."""
    if isinstance(costs, Dense):
        return Dense(costs.values.T)
    other = costs.between(*costs.positions[::-1])
    other.ordered = costs.ordered
    return other


def _cell_sizes(rows: int, cols: int) -> tuple[int, int] | None:
    if rows >= _ROWS_A_COLUMN * cols:
        return (_SAMPLED, 1) if rows >= _FEWEST_SAMPLED else None
    return (_CELL, _CELL) if min(rows, cols) >= _FEWEST_COLS else None


def _guess(
    costs: PointCosts, amounts: Amounts, limit: float | None, options: Options
) -> Array | None:
    """Prices; none if the problem is small; None if a coarse level fails."""
    if not (sizes := _cell_sizes(*costs.shape)):
        return _NO_PRICES
    coarse, masses = _coarsened(costs, amounts, *sizes)
    start = _guess(coarse, masses, limit, options)
    if start is None or not np.isfinite(masses.most).all():
        return None
    source = coarse.source(maximize=options.maximize)
    plan = native.solve(source, masses, limit, Start(start), 0, _UNPLACED, options.threads, None)
    if plan.status != "stopped":
        return None
    prices = -plan.duals[source.rows : -1]
    if coarse.shape[1] == costs.shape[1]:
        return prices
    # A column is worth what the coarse rows would pay for it.
    values = plan.duals[: source.rows] + plan.duals[-1]
    bids = -best_values(costs.between(costs.positions[1], coarse.positions[0]), -values, options)
    return bids if np.isfinite(bids).all() else None


def best_values(costs: Costs, prices: Array, options: Options) -> Array:
    """Each row's least cost + price."""
    source = costs.source(maximize=options.maximize)
    rows = np.arange(source.rows, dtype=np.int32)
    lists = points.shortlists(source, rows, prices, prices, 2, options.threads)
    values = np.where(lists.cols >= 0, lists.costs + prices[lists.cols], np.inf)
    return np.asarray(values.reshape(source.rows, -1).min(axis=1))


def _coarsened(
    costs: PointCosts, amounts: Amounts, row_size: int, col_size: int
) -> tuple[PointCosts, Amounts]:
    (n, m), (x, y) = costs.shape, costs.positions
    rows, cols = _cells(n, row_size), _cells(m, col_size)
    coarse = costs.between(_centres(x, rows, amounts.most[:n]), _centres(y, cols, amounts.most[n:]))
    limits = []
    for cells, side in ((rows, slice(n)), (cols, slice(n, None))):
        least, most = (limit[side][cells].sum(axis=1) for limit in amounts[:2])
        limits.append(np.array([least, most]) * (amounts.most[side].sum() / most.sum() / row_size))
    least, most = np.concatenate(limits, axis=1)
    moved, rounding = amounts.moved / row_size, rounding_for(_SAMPLED * (n + m))
    return coarse, Amounts(least, most, moved, amounts.per_pair, rounding)


def _cells(count: int, size: int) -> Array:
    return np.arange(count // size * size).reshape(-1, size)


def _centres(places: Array, cells: Array, masses: Array) -> Array:
    weights = masses[cells] + np.finfo(np.float64).tiny
    weights /= weights.sum(axis=1, keepdims=True)
    return np.asarray((weights[:, :, None] * places[cells]).sum(axis=1))
