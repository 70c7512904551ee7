"""The claim that no solution has a better worst pair, and the costs among which the total is best.

A pair that is better than the worst either touches a node of the cover, or is one of a few strays
that are counted here. So the cover's capacities and the strays limit what better pairs can do.
"""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base.types import Array, Indices
from .._result import Result
from .pairs import SIDES, capacities_of
from .points import Distances
from .ratios import floats_below, plain, shown
from .tables import Block, Table


class NoWorse(Table):
    """A table without the pairs that are worse than `worst`, which is of the table's own type."""

    def __init__(self, table: Table, worst: Any, sign: int) -> None:
        self.shape, self.dtype, self.integral = table.shape, table.dtype, table.integral
        self.whole, self.near, self.worst, self.sign = table, copy.copy(table), worst, sign
        self.ceiling = float(floats_below(np.array([worst], table.dtype), sign)[0])
        if isinstance(self.near, Distances):
            self.near.ceiling = self.ceiling

    def at(self, rows: Indices, cols: Indices) -> tuple[Array, Array]:
        values, present = self.whole.at(rows, cols)
        return values, present & ~self._worse(values)

    def blocks(self) -> Iterator[Block]:
        return map(self._kept, self.whole.blocks())

    def blocks_of(self, rows: Indices) -> Iterator[Block]:
        return map(self._kept, self.whole.blocks_of(rows))

    def suspects(self, row_limits: Array, col_limits: Array, sign: int) -> Iterator[Block]:
        return map(self._kept, self.near.suspects(row_limits, col_limits, sign))

    def best(self, side: int, sign: int) -> Array:
        best = self.whole.best(side, sign)
        return np.where(best > self.ceiling, np.inf, best)

    def _worse(self, values: Array) -> Array:
        return np.asarray(values > self.worst if self.sign > 0 else values < self.worst)

    def _kept(self, block: Block) -> Block:
        return block.where(~self._worse(block.values))


def check_bottleneck(table: Table, result: Result, chosen_costs: Array) -> Table:
    """Checks the cover, and returns the costs that are no worse than the worst chosen."""
    if result.threshold is not None:
        raise ValueError("the problem is invalid: a bottleneck cannot have a threshold")
    if len(chosen_costs) == 0:
        return table
    sign = -1 if result.maximize else 1
    within = NoWorse(table, chosen_costs.max() if sign > 0 else chosen_costs.min(), sign)
    in_rows, in_cols = _covered(result, table.shape)
    strays = 0
    limits = np.where(in_rows, -np.inf, within.ceiling), np.where(in_cols, -np.inf, 0)
    for rows, cols, values in within.near.suspects(*limits, sign):
        better = values < within.worst if sign > 0 else values > within.worst
        strays += int(np.count_nonzero(better & ~in_rows[rows] & ~in_cols[cols]))
    row_min, row_max, col_min, col_max = capacities_of(result, table.shape)
    by_rows, by_cols = sum(row_max[in_rows].tolist()), sum(col_max[in_cols].tolist())
    if not (
        by_rows + by_cols + strays < len(chosen_costs)
        or by_cols + strays < sum(row_min[~in_rows].tolist())
        or by_rows + strays < sum(col_min[~in_cols].tolist())
    ):
        raise ValueError(
            "the bottleneck is not proven: the cover does not rule out a worst pair better than "
            + shown(plain(within.worst))
        )
    return within


def _covered(result: Result, shape: tuple[int, int]) -> list[Array]:
    if result._cover is None:
        raise ValueError("the bottleneck is not proven: the result has no cover")
    sides = []
    for noun, given, count in zip(SIDES, result._cover, shape, strict=True):
        nodes = np.asarray(given)
        sides.append(np.isin(np.arange(count), nodes))
        if nodes.shape != (np.count_nonzero(sides[-1]),):
            raise ValueError(f"the cover is invalid: it must list distinct {noun}s of the costs")
    return sides
