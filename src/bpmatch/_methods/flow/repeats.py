"""Copies of a node are one node with all their mass, whose flow is then dealt out among them."""

import math
from typing import NamedTuple

import numpy as np

from ... import _native
from ..._base.types import Array, Indices
from ..._costs import Costs, Dense
from ..._costs.points import PointCosts
from .amounts import Amounts

# With fewer pairs, the search for copies would show in the time.
_FEWEST_PAIRS = 200**2


class Groups(NamedTuple):
    """The distinct nodes of one side."""

    members: Indices
    """All its nodes, with copies together."""
    starts: Indices
    """Of each group in `members`."""

    @property
    def firsts(self) -> Indices:
        return self.members[self.starts]

    def summed(self, values: Array) -> Array:
        """For each group, from one for each node."""
        return np.add.reduceat(values[self.members], self.starts)

    def copied(self, values: Array) -> Array:
        """For each node, from one for each group."""
        copies = np.empty(len(self.members), values.dtype)
        copies[self.members] = np.repeat(values, np.diff(self.starts, append=len(self.members)))
        return copies

    def dealt(
        self, groups: Indices, partners: Indices, amounts: Array, masses: Array
    ) -> tuple[Indices, Indices, Array]:
        """The same pairs by node. A group fills its members in turn; all numbers are whole."""
        masses = masses[self.members]
        tops, order = np.cumsum(masses), np.argsort(groups, kind="stable")
        groups, partners, amounts = groups[order], partners[order], amounts[order]
        before = np.cumsum(amounts) - amounts
        lows = (tops - masses)[self.starts[groups]] + (before - before[groups.searchsorted(groups)])
        highs = lows + amounts
        first = tops.searchsorted(lows, "right")
        counts = tops.searchsorted(highs) - first + 1
        pairs = np.repeat(np.arange(len(groups)), counts)
        places = np.arange(len(pairs)) + (first - (np.cumsum(counts) - counts))[pairs]
        parts = np.minimum(highs[pairs], tops[places])
        parts -= np.maximum(lows[pairs], (tops - masses)[places])
        kept = parts > 0
        return self.members[places[kept]], partners[pairs[kept]], parts[kept]


class Repeats(NamedTuple):
    """The costs between the distinct nodes, and who they stand for."""

    costs: Dense | PointCosts
    rows: Groups
    cols: Groups

    def merged(self, amounts: Amounts) -> Amounts:
        supply, demand = np.split(amounts.most, [len(self.rows.members)])
        most = np.concatenate([self.rows.summed(supply), self.cols.summed(demand)])
        return Amounts(np.zeros(len(most)), most, amounts.moved, math.inf)


def may_merge(costs: Costs, amounts: Amounts) -> bool:
    """Only whole amounts are dealt out exactly, and only where any way of dealing is allowed."""
    if not isinstance(costs, PointCosts) or amounts.rounding or amounts.least.any():
        return False
    sides = np.split(amounts.most, [costs.shape[0]])
    return any(side.max(initial=0) <= amounts.per_pair for side in sides)


def find_repeats(costs: Costs, shrinkage: float) -> Repeats | None:
    """None unless merging leaves at least so many times fewer pairs."""
    if math.prod(costs.shape) < _FEWEST_PAIRS:
        return None
    if isinstance(costs, Dense):
        return _in_matrix(costs, shrinkage)
    return _in_points(costs, shrinkage) if isinstance(costs, PointCosts) else None


def _in_matrix(costs: Dense, shrinkage: float) -> Repeats | None:
    if not (copies := _native.copies(costs.source(maximize=False), shrinkage)):
        return None
    rows, cols = _groups(copies.rows[:, None]), _groups(copies.cols[:, None])
    return Repeats(Dense(costs.values[np.ix_(rows.firsts, cols.firsts)]), rows, cols)


def _in_points(costs: PointCosts, shrinkage: float) -> Repeats | None:
    (x, y), pairs = costs.positions, math.prod(costs.shape)
    # The first coordinate rules out most inputs, at the price of one plain sort.
    distinct = (np.count_nonzero(np.diff(np.sort(side[:, 0]))) + 1 for side in (x, y))
    if math.prod(map(int, distinct)) * shrinkage > pairs:
        return None
    rows, cols = _groups(x), _groups(y)
    if len(rows.starts) * len(cols.starts) * shrinkage > pairs:
        return None
    merged = costs.between(x[rows.firsts], y[cols.firsts])
    merged.ordered = False
    return Repeats(merged, rows, cols)


def _groups(points: Array) -> Groups:
    members = np.lexsort(points.T)
    differs = (points[members[1:]] != points[members[:-1]]).any(axis=1)
    return Groups(members, np.flatnonzero(np.concatenate([[True], differs])))
