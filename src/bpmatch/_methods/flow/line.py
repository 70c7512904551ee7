"""The start for nodes that lie along a line, where pivots are at their slowest.

Products of scores, and convex functions of their difference, have Monge's property once both sides
are sorted. The optimum is then a staircase: each row in turn fills the first columns with room. It
is only a guess, which the solver checks like any other.
"""

import numpy as np

from ..._base.types import Array
from ..._costs import Costs, Dense
from ..._costs.points import PointCosts
from ..._native import flow as native
from .amounts import Amounts, Start

# With fewer nodes on a side, the solver is faster than these steps.
_FEWEST_NODES = 32
# Of the largest cost on the staircase: what rounding may do to Monge's inequality.
_ROUNDING = 2.0**-22


def staircase(costs: Costs, amounts: Amounts, *, maximize: bool) -> Start | None:
    """For costs whose rows are the native ones."""
    n, m = costs.shape
    if min(n, m) < _FEWEST_NODES or not len(order := _order(costs, maximize)):
        return None
    rows, cols = order[:n], order[n:]
    sent, taken = np.cumsum(amounts.most[rows]), np.cumsum(amounts.most[n:][cols])
    spare = max(sent[-1], taken[-1]) > amounts.moved * (1 + amounts.rounding)
    if spare or amounts.most[:n].max() > amounts.per_pair:
        return None
    down = np.argsort(np.concatenate([sent[:-1], taken[:-1]]), kind="stable") < n - 1
    i = np.concatenate([[0], np.cumsum(down)])
    j = np.arange(n + m - 1) - i
    top, left = np.minimum(i, n - 2), np.minimum(j, m - 2)
    squares = rows[np.array([i, top, top + 1, top, top + 1])]
    entries = costs.at(squares, cols[np.array([j, left, left + 1, left + 1, left])])
    on, a, b, c, d = entries.astype(np.float64) * (-1 if maximize else 1)
    if not (np.isfinite(entries).all() and (a + b - c - d).max() <= _ROUNDING * np.abs(on).max()):
        return None
    prices = np.zeros(m)
    prices[cols[1:]] = np.cumsum((on[:-1] - on[1:])[~down])
    return Start(prices, rows[i], cols[j], on) if np.isfinite(prices).all() else None


def _order(costs: Costs, maximize: bool) -> Array:
    """The rows and then the columns, or none."""
    if isinstance(costs, Dense):
        return native.line_order(costs.source(maximize=maximize))
    if isinstance(costs, PointCosts) and costs.positions[0].shape[1] == 1:
        x, y = (np.argsort(side[:, 0], kind="stable") for side in costs.positions)
        return np.concatenate([x, y[::-1] if maximize else y], dtype=np.int32)
    return np.empty(0)
