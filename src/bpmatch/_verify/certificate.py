"""The claims that rest on the duals: feasibility, the bound and optimality.

Every number is held as a Python integer over one denominator, turned so that less is better.
Floats only clear the entries that hold by a safe margin; the rest are compared exactly. So the
allowance of docs/guarantees.md is the only one, and it is zero for exact results.
"""

import math
from fractions import Fraction

import numpy as np

from .._base.types import Array, Indices
from .._result import Result
from .inequality import Inequality
from .pairs import SIDES, capacities_of
from .precision import PRECISION_BITS, SPREAD, ordinary_size
from .ratios import is_finite, on_one_scale, plain, shown
from .reading import invalid_cost
from .tables import Block, PairSet, Table

_UNPROVEN = "optimal is claimed without proof"


class Certificate:
    """A result's duals, beside its pairs and their costs."""

    def __init__(
        self, table: Table, result: Result, rows: Indices, cols: Indices, costs: Array
    ) -> None:
        self.table, self.result, self.nodes = table, result, (rows, cols)
        self.sign = -1 if result.maximize else 1
        self.capacitated = result._capacities is not None
        shift = result.threshold
        if shift is None:
            shift = result._pair_dual if self.capacitated else 0
        parts, self.denominator = on_one_scale(
            costs,
            _finite("row duals", result.row_duals, table.shape[0]),
            _finite("column duals", result.col_duals, table.shape[1]),
            _finite("threshold or pair dual", np.array([shift], dtype=object), 1),
        )
        self.costs, u, v, (self.shift,) = (self.sign * part for part in parts)
        self.duals = u, v
        self.slacks = self.costs - u[rows] - v[cols] - self.shift
        self.used = [np.bincount(self.nodes[side], minlength=table.shape[side]) for side in (0, 1)]
        exact = result._exact or table.dtype.kind != "f"
        self.allowance = Fraction() if exact else self._allowance(costs)

    @property
    def total(self) -> Fraction:
        """The sum of the chosen costs, turned so that less is better."""
        return Fraction(self.costs.sum(), self.denominator)

    @property
    def bound(self) -> Fraction:
        """What feasible duals prove, turned likewise."""
        count = len(self.costs)
        bound = self.shift * count
        if self.capacitated:
            bound += np.minimum(self.slacks, 0).sum()
        for side, duals in enumerate(self.duals):
            if self.capacitated:
                bound += (duals * self._binding(side).astype(object)).sum()
            else:
                bound += sum(sorted(duals)[:count]) if self._by_rank else duals.sum()
        proven = Fraction(bound, self.denominator)
        whole = self.result.threshold is None or self.shift % self.denominator == 0
        return Fraction(math.ceil(proven)) if self.table.integral and whole else proven

    def check_feasible(self) -> None:
        """Checks the signs of the duals, and their inequality at every allowed pair."""
        for side, duals in enumerate(self.duals):
            if self._must_not_gain(side):
                for node in np.flatnonzero(duals > self._scaled_allowance)[:1]:
                    raise ValueError(
                        f"the duals are infeasible: that of {SIDES[side]} {node} has the wrong sign"
                    )
        scale = self.allowance.denominator
        denominator = self.denominator * scale
        u = (self.duals[0] + self.shift) * scale - self.allowance.numerator * self.denominator
        v = self.duals[1] * scale
        inequality = Inequality(self.table, self.sign, [u, v], denominator, self.allowance)
        above_u, above_v = inequality.above
        chosen = PairSet(*self.nodes, self.table.shape)
        for block in self.table.suspects(above_u, above_v, self.sign):
            cleared = inequality.cleared(block, above_u[block.rows] + above_v[block.cols])
            if cleared.all():
                continue
            doubtful = self._allowed(block.where(~cleared))
            if self.capacitated:  # a chosen pair's own capacity has a dual too
                doubtful = doubtful.where(chosen.find(doubtful.rows, doubtful.cols) < 0)
            inequality.check(doubtful, u[doubtful.rows] + v[doubtful.cols])

    def check_optimal(self) -> None:
        """Checks complementary slackness, pair by pair and node by node."""
        if self.bound >= self.total and not self.allowance:
            return
        self._check_tight()
        for side, (duals, used) in enumerate(zip(self.duals, self.used, strict=True)):
            if self.capacitated:
                loose = np.where(used == self._binding(side), 0, np.abs(duals))
            else:
                level = max(duals[used > 0], default=None) if self._by_rank else 0
                loose = np.where(used > 0, 0, 0 if level is None else level - duals)
            for node in np.flatnonzero(loose > self._scaled_allowance)[:1]:
                raise ValueError(
                    f"{_UNPROVEN}: the dual of {SIDES[side]} {node} does not fit its "
                    f"{used[node]} pairs"
                )

    def _check_tight(self) -> None:
        for k in np.flatnonzero(self.slacks > self._scaled_allowance)[:1]:
            slack = shown(Fraction(self.slacks[k], self.denominator))
            pair = f"({self.nodes[0][k]}, {self.nodes[1][k]})"
            raise ValueError(f"{_UNPROVEN}: the chosen pair {pair} has a slack of {slack}")

    @property
    def _by_rank(self) -> bool:
        """Whether only the least duals count towards the bound."""
        return self.result.partial and self.result.threshold is None

    @property
    def _scaled_allowance(self) -> int:
        return math.floor(self.allowance * self.denominator)

    def _must_not_gain(self, side: int) -> bool:
        if self.capacitated or self._by_rank:
            return False
        longer = self.table.shape[side] > self.table.shape[1 - side]
        return longer or self.result.threshold is not None

    def _binding(self, side: int) -> Array:
        """The capacity that each node's dual prices."""
        least, most = capacities_of(self.result, self.table.shape)[2 * side : 2 * side + 2]
        return np.where(self.duals[side] > 0, least, most)

    def _allowed(self, block: Block) -> Block:
        if block.values.dtype.kind != "f":
            return block
        for k in np.flatnonzero(~(self.sign * block.values > -np.inf))[:1]:
            raise invalid_cost(block.rows[k], block.cols[k], block.values[k])
        return block.finite()

    def _allowance(self, chosen_costs: Array) -> Fraction:
        shape = self.table.shape
        sizes = [np.abs(part).max(initial=0) for part in (self.costs, *self.duals)]
        if self.capacitated:
            sizes.append(abs(self.shift))
        largest, limit = Fraction(max(sizes), self.denominator), Fraction()
        either = self.capacitated or self.result._masses is not None
        for side in (0, 1):
            if (either or shape[side] == min(shape)) and limit < largest:
                best = self.table.best(side, self.sign)
                ordinary = ordinary_size(chosen_costs, best, self.result._precision_rule)
                limit = max(limit, largest if ordinary is None else SPREAD * Fraction(ordinary))
        return min(largest, limit) / (1 << PRECISION_BITS)


def _finite(name: str, values: Array, count: int) -> Array:
    values = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    if values.shape != (count,):
        raise ValueError(f"the {name} are invalid: of shape {values.shape}, not ({count},)")
    if values.dtype.kind in "iuf" and values.dtype.itemsize <= 8:
        finite = np.isfinite(values)
    else:
        values = np.array([plain(value) for value in values], dtype=object)
        finite = np.array([is_finite(value) for value in values], dtype=bool)
    for k in np.flatnonzero(~finite)[:1]:
        raise ValueError(f"the {name} must be finite, but number {k} is {values[k]}")
    return values
