"""One pass over the blocks: what the client asks, and what each block answers.

Rows are the smaller side here, and prices are for minimising: a pair is violated if
cost + row price + column price < 0. Requests and answers hold O(rows + columns) numbers.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from ... import _native
from ..._base.types import Array
from ..._costs import Costs
from ..._costs.arrays import from_array
from ..._costs.blocks import check_block
from ..._costs.wide import WideCosts
from ..._native import blocks

# Candidates for each node in a round. With 4, hard families took half as many rounds again.
DEPTH = 8
# A block offers each node one candidate for this many of its entries, which limits the traffic.
_ENTRIES_PER_CANDIDATE = 32


class Pairs(NamedTuple):
    """Allowed pairs with their costs as stored, and a score for which less is better."""

    rows: Array
    cols: Array
    costs: Array
    scores: Array

    @classmethod
    def joined(cls, *parts: Self) -> Self:
        """The pairs of all parts."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, places: Array) -> "Pairs":
        """The pairs at these positions."""
        return Pairs(*(values[places] for values in self))

    def best(self, side: int, depth: int) -> Array:
        """The positions of the best of each row (side 0) or column (side 1)."""
        return blocks.best(self[side], self[1 - side], self.scores, depth)


class Probe(NamedTuple):
    """Prices at which to look for each node's cheapest pairs."""

    row_prices: Array
    col_prices: Array
    unit: Fraction | None = None
    """If given, it divides every price; arithmetic is exact, and only violated pairs count."""
    among: tuple[Array, Array] | None = None
    """If given, masks of the only rows and columns to look at."""


@dataclass(frozen=True)
class Request:
    """What to find in a pass."""

    shape: tuple[int, int]
    transpose: bool
    maximize: bool
    probes: list[Probe]
    wanted: Array
    """The rows, in rising order, and the columns of pairs to look up."""


@dataclass(frozen=True)
class Survey:
    """For each probe the best pairs by row and by column, and the allowed ones of those wanted.

    A score is cost + the partner's price, except from an exact probe.
    """

    picks: list[tuple[Pairs, Pairs]]
    wanted: Pairs

    def pairs(self) -> Pairs:
        """Everything found, perhaps more than once."""
        return Pairs.joined(self.wanted, *(side for sides in self.picks for side in sides))


def merge(*surveys: Survey) -> Survey:
    """The survey of all their blocks together."""

    def leaders(probe: int, side: int) -> Pairs:
        pairs = Pairs.joined(*(survey.picks[probe][side] for survey in surveys))
        return pairs.take(pairs.best(side, DEPTH))

    return Survey(
        [(leaders(probe, 0), leaders(probe, 1)) for probe in range(len(surveys[0].picks))],
        Pairs.joined(*(survey.wanted for survey in surveys)),
    )


def survey_block(request: Request, block: Array, top: int, left: int) -> Survey:
    """The survey of one block, given in the user's orientation."""
    values, corner = (block.T, (left, top)) if request.transpose else (block, (top, left))
    rows, cols = (np.arange(values.shape[k], dtype=np.int32) + corner[k] for k in (0, 1))
    try:
        picks = [_sift(request, probe, values, rows, cols) for probe in request.probes]
    except _native.InvalidCost:
        check_block(request.maximize, block, top, left)
        raise
    first, last = np.searchsorted(request.wanted[0], [rows[0], rows[-1] + 1])
    wanted = request.wanted[:, first:last]
    wanted = wanted[:, (cols[0] <= wanted[1]) & (wanted[1] <= cols[-1])]
    costs = values[wanted[0] - rows[0], wanted[1] - cols[0]]
    allowed = np.ma.filled(np.isfinite(costs), False)
    found = Pairs(wanted[0], wanted[1], np.ma.getdata(costs), np.zeros(len(costs)))
    return Survey(picks, found.take(allowed))


def _sift(
    request: Request, probe: Probe, values: Array, rows: Array, cols: Array
) -> tuple[Pairs, Pairs]:
    if probe.among is not None:
        down, across = probe.among[0][rows], probe.among[1][cols]
        values, rows, cols = values[np.ix_(down, across)], rows[down], cols[across]
    stored = np.ma.getdata(values)
    if values.size == 0:
        nothing = Pairs(rows[:0], cols[:0], stored.ravel(), np.empty(0))
        return nothing, nothing
    costs = from_array(values, maximize=request.maximize)
    order = -1 if costs.prefers_transpose else 1
    prices = probe.row_prices[rows], probe.col_prices[cols]
    depths = _depth(len(cols), request.shape[1]), _depth(len(rows), request.shape[0])
    found = _scan(costs, request.maximize, prices[::order], depths[::order], probe.unit)

    def placed(picks: tuple[Array, Array, Array]) -> Pairs:
        down, across = picks[:2][::order]
        return Pairs(rows[down], cols[across], stored[down, across], picks[2])

    by_row, by_col = found[::order]
    return placed(by_row), placed(by_col)


def _scan(
    costs: Costs,
    maximize: bool,
    prices: tuple[Array, ...],
    depths: tuple[int, ...],
    unit: Fraction | None,
) -> tuple[tuple[Array, Array, Array], ...]:
    """Runs the native pass along the block's lines in memory, which come first in the arguments."""
    transpose = costs.prefers_transpose
    if unit is None:
        source = costs.source(maximize=maximize, transpose=transpose)
        return blocks.cheapest(source, prices[0], prices[1], *depths)
    largest = math.ceil(max(np.abs(side).max() for side in prices))
    wide = WideCosts(costs, maximize=maximize, transpose=transpose, also=[unit, largest])
    found = blocks.violated(wide.native, wide.pack(prices[0]), wide.pack(prices[1]), *depths)
    # Each block has its own unit, which may lie beyond the floats; logarithms compare them.
    shift = math.log2(wide.unit.numerator) - math.log2(wide.unit.denominator)
    return tuple((down, across, -np.log2(-slacks) - shift) for down, across, slacks in found)


def _depth(entries: int, of: int) -> int:
    """Candidates for a node with this many of its entries in the block: twice its share or more."""
    return min(DEPTH, max(math.ceil(2 * DEPTH * entries / of), entries // _ENTRIES_PER_CANDIDATE))
