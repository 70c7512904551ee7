"""First prices for a flow, from the same problem with fewer nodes. They change only the time.

Each side is cut into cells of like nodes, and a cell is replaced by one node. Points are alike if
they lie close, and the lines of a matrix if their costs to a few landmarks are. Where columns are
few, they all stay, and any sample of the rows serves. The levels shrink geometrically.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._base.numbers import is_float
from ..._base.options import Options
from ..._base.types import Array, Indices
from ..._costs import Costs, Dense
from ..._costs.points import PointCosts
from ..._native import flow as native
from ..._native import points
from .amounts import Amounts, rounding_for

# Nodes in a cell; a power of two, so that they are a cell of the k-d tree.
_CELL = 4
# With fewer columns, a coarse level saves less than it costs.
_FEWEST_COLS = 400
# From so many rows a column, and so many rows, only the rows are sampled, one in so many.
_ROWS_A_COLUMN, _FEWEST_SAMPLED, _SAMPLED = 16, 2000, 8
_LANDMARKS = 8
# The entries of a coarse matrix, at most; and those read in one step, which stay in the cache.
_MOST_COPIED, _BLOCK_ENTRIES = 2**23, 2**16
# A coarse level stops with this share of its mass left over.
_UNPLACED = 0.01
_NO_PRICES = np.empty(0)


def in_order(costs: Costs, threads: int, *, transpose: bool) -> tuple[Costs, Indices]:
    """The costs to solve, and the user's number for each native node: rows, then columns.

    Points are numbered along a k-d tree, so that the prices that a row reads lie together.
    """
    n, m = costs.shape
    rows, cols = np.arange(n), np.arange(m)
    if isinstance(costs, PointCosts) and _cell_sizes(max(n, m), min(n, m)):
        x, y = costs.positions
        rows, cols = (points.spatial_order(side, threads).astype(np.int64) for side in (x, y))
        costs = costs.between(x[rows], y[cols])
    return costs, np.concatenate([cols + n, rows] if transpose else [rows, cols + n])


def first_prices(costs: Costs, amounts: Amounts, options: Options, *, transpose: bool) -> Array:
    """Those of the native columns, or none."""
    if not (_cell_sizes(max(costs.shape), min(costs.shape)) and is_float(options.threshold or 0)):
        return _NO_PRICES
    if isinstance(costs, Dense):
        turned: Dense | PointCosts = Dense(costs.values.T) if transpose else costs
    elif isinstance(costs, PointCosts):
        turned = costs.between(*costs.positions[::-1]) if transpose else costs
    else:
        return _NO_PRICES
    with np.errstate(all="ignore"):
        prices = _guess(turned, amounts, options)
    return _NO_PRICES if prices is None else prices


def _cell_sizes(rows: int, cols: int) -> tuple[int, int] | None:
    if rows >= _ROWS_A_COLUMN * cols:
        return (_SAMPLED, 1) if rows >= _FEWEST_SAMPLED else None
    return (_CELL, _CELL) if min(rows, cols) >= _FEWEST_COLS else None


def _guess(costs: Dense | PointCosts, amounts: Amounts, options: Options) -> Array | None:
    """Prices; none if the problem is small; None if coarse levels turn out to mislead."""
    if not (sizes := _cell_sizes(*costs.shape)):
        return _NO_PRICES
    level = _coarsened(costs, amounts, *sizes)
    start = _guess(level.costs, level.amounts, options)
    if start is None or not np.isfinite(level.amounts.most).all():
        return None
    source, limit = level.costs.source(maximize=options.maximize), options.threshold
    limit = None if limit is None else float(-limit if options.maximize else limit)
    plan = native.solve(source, level.amounts, limit, start, 0, _UNPLACED, options.threads, None)
    if plan.status != "stopped":
        return None
    prices = -plan.duals[source.rows : -1]
    if level.costs.shape[1] == costs.shape[1]:
        return prices
    # A column is worth what the coarse rows would pay for it, unless all they have is a stand-in.
    values = plan.duals[: source.rows] + plan.duals[-1]
    bids = level.bids(values, options)
    prices = np.clip(bids, prices.min() - np.ptp(prices), prices.max() + np.ptp(prices))
    if not np.isfinite(prices).all():
        return None
    if not len(start) and limit is None:  # on uniform costs, coarse prices double the time
        guessed, plain = (_bound(costs, amounts, tried, options) for tried in (prices, 0 * prices))
        return prices if guessed > plain else None
    return prices


def _best_values(costs: Costs, prices: Array, options: Options) -> Array:
    """Each row's least cost + price."""
    source = costs.source(maximize=options.maximize)
    rows = np.arange(source.rows, dtype=np.int32)
    lists = points.shortlists(source, rows, prices, prices, 2, options.threads)
    values = np.where(lists.cols >= 0, lists.costs + prices[lists.cols], np.inf)
    return np.asarray(values.reshape(source.rows, -1).min(axis=1))


def _bound(costs: Costs, amounts: Amounts, prices: Array, options: Options) -> float:
    """What these prices prove, were there no minimums and no limit on a pair."""
    supply, demand = np.split(amounts.most, [costs.shape[0]])
    if demand.sum() > amounts.moved * (1 + _UNPLACED):
        prices = np.maximum(prices, 0)
    values = _best_values(costs, prices, options)
    order = np.argsort(values, kind="stable")
    sent = np.diff(np.minimum(np.cumsum(supply[order]), amounts.moved), prepend=0)
    return float((sent * values[order])[sent > 0].sum() - (demand * prices).sum())


class _Level(NamedTuple):
    costs: Dense | PointCosts
    amounts: Amounts
    bids: Callable[[Array, Options], Array]
    """From the coarse rows' values, the most that any would pay for each fine column."""


def _coarsened(costs: Dense | PointCosts, amounts: Amounts, row_size: int, col_size: int) -> _Level:
    n, m = costs.shape
    row_most, col_most = amounts.most[:n], amounts.most[n:]
    if isinstance(costs, PointCosts):
        x, y = costs.positions
        rows, cols = _cells(np.arange(n), row_size), _cells(np.arange(m), col_size)
        centres = _centres(x, rows, row_most)
        coarse: Dense | PointCosts = costs.between(centres, _centres(y, cols, col_most))
        bids = partial(_point_bids, costs.between(y, centres))
    else:
        while (n // row_size) * (m // col_size) > _MOST_COPIED:
            row_size, col_size = 2 * row_size, 1 if col_size == 1 else 2 * col_size
        if col_size == 1:
            rows, cols = _cells(np.arange(n), row_size), _cells(np.arange(m), 1)
            # An irrational stride falls in step with no period of the input.
            picks = (np.arange(len(rows)) * 2**0.5 % 1 * row_size).astype(np.int64)
            chosen_rows, chosen_cols = rows[:, 0] + picks, cols[:, 0]
        else:
            rows, chosen_rows = _alike(costs.values, row_size, row_most)
            cols, chosen_cols = _alike(costs.values.T, col_size, col_most)
        copy = np.empty((len(rows), len(cols)), costs.values.dtype)
        for part, block in _blocks(costs.values, chosen_rows):
            block.take(chosen_cols, axis=1, out=copy[part], mode="clip")
        coarse, bids = Dense(copy), partial(_matrix_bids, costs.values, chosen_rows)
    limits = []
    for cells, side in ((rows, slice(n)), (cols, slice(n, None))):
        least, most = (limit[side][cells].sum(axis=1) for limit in amounts[:2])
        limits.append(np.array([least, most]) * (amounts.most[side].sum() / most.sum() / row_size))
    least, most = np.concatenate(limits, axis=1)
    moved, rounding = amounts.moved / row_size, rounding_for(_SAMPLED * (n + m))
    return _Level(coarse, Amounts(least, most, moved, amounts.per_pair, rounding), bids)


def _blocks(matrix: Array, rows: Indices) -> Iterator[tuple[slice, Array]]:
    step = _BLOCK_ENTRIES // matrix.shape[1] + 1
    for first in range(0, len(rows), step):
        yield slice(first, first + step), matrix[rows[first : first + step]]


def _matrix_bids(matrix: Array, rows: Indices, values: Array, options: Options) -> Array:
    bids, less_cost = np.full(matrix.shape[1], -np.inf), np.add if options.maximize else np.subtract
    for part, block in _blocks(matrix, rows):
        np.maximum(bids, less_cost(values[part, None], block).max(axis=0), out=bids)
    return bids


def _point_bids(to_centres: PointCosts, values: Array, options: Options) -> Array:
    return -_best_values(to_centres, -values, options)


def _cells(order: Array, size: int) -> Array:
    return order[: len(order) // size * size].reshape(-1, size)


def _centres(places: Array, cells: Array, masses: Array) -> Array:
    weights = masses[cells] + np.finfo(np.float64).tiny
    weights /= weights.sum(axis=1, keepdims=True)
    return np.asarray((weights[:, :, None] * places[cells]).sum(axis=1))


def _alike(values: Array, size: int, masses: Array) -> tuple[Array, Indices]:
    """Cells of rows, and the most central row of each."""
    marks = np.arange(1, 2 * _LANDMARKS, 2) * values.shape[1] // (2 * _LANDMARKS)
    costs = np.ascontiguousarray(values[:, marks], np.float64)
    costs[~(np.abs(costs) < 1e100)] = 0
    places = costs - costs.mean(axis=1, keepdims=True)
    cells = _cells(points.spatial_order(places, 1), size)
    offsets = places[cells] - _centres(places, cells, masses)[:, None]
    return cells, cells[np.arange(len(cells)), np.square(offsets).sum(axis=2).argmin(axis=1)]
