"""The claims of a transport plan: its amounts, its total and its optimality."""

from fractions import Fraction

import numpy as np

from .._base.types import Array, Indices
from .._result import Masses, Result
from .certificate import Certificate
from .pairs import SIDES
from .ratios import is_finite, on_one_scale, plain, shown
from .tables import Table

_MASSES = "supply", "demand"
# The constants of docs/transport.md: 2^-50 * max(N, 64) * min(total, N * the node's mass).
_ROUNDING, _FEWEST_NODES = Fraction(1, 2**50), 64
# A float total may be off by this share of its terms' magnitudes, and by each term's underflow.
_SUM_ERROR, _UNDERFLOW = Fraction(1, 2**46), Fraction(1, 2**1074)


class PlanCertificate(Certificate):
    """A plan's duals, beside its amounts. Masses are Python integers over one denominator."""

    def __init__(
        self, table: Table, result: Result, rows: Indices, cols: Indices, costs: Array
    ) -> None:
        others = result.partial, result.bottleneck, result._capacities, result.blossoms
        if result.threshold is not None or any(others):
            raise ValueError("a plan has amounts, and none of the options of a matching")
        super().__init__(table, result, rows, cols, costs)
        given = result._masses or Masses(np.empty(0), np.empty(0))
        arrays = [
            _not_negative("amounts", result.amounts, len(rows)),
            *map(_not_negative, _MASSES, given, table.shape),
        ]
        (self.amounts, *self.masses), self.unit = on_one_scale(*arrays)
        self.whole = all(masses.dtype.kind != "f" for masses in arrays[1:])
        self.totals = [masses.sum() for masses in self.masses]
        self.moved = [np.zeros(count, object) for count in table.shape]
        for moved, nodes in zip(self.moved, self.nodes, strict=True):
            np.add.at(moved, nodes, self.amounts)

    def check(self) -> None:
        """Raises ValueError at the first false claim."""
        full = [self._check_amounts(side) for side in (0, 1)]
        self._check_total()
        self.check_feasible()
        self._check_tight()
        for side, duals in enumerate(self.duals):
            for node in np.flatnonzero(~full[side] & (np.abs(duals) > self._scaled_allowance))[:1]:
                raise ValueError(
                    f"optimal is claimed without proof: {SIDES[side]} {node} has {_MASSES[side]} "
                    "to spare, but its dual is not 0"
                )
        if plain(self.result.bound) != plain(self.result.total):
            bound = shown(plain(self.result.bound))
            raise ValueError(f"the bound is {bound}, but an optimal one equals the total")

    def _must_not_gain(self, side: int) -> bool:
        surplus = self.totals[side] - self.totals[1 - side]
        return bool(surplus > self._rounding * self.totals[side])

    @property
    def _rounding(self) -> Fraction:
        return Fraction() if self.whole else _ROUNDING * max(sum(self.table.shape), _FEWEST_NODES)

    def _check_amounts(self, side: int) -> Array:
        """Returns which nodes have moved all their mass."""
        masses, moved, rounding = self.masses[side], self.moved[side], self._rounding
        limits = np.minimum(masses * sum(self.table.shape), np.array(max(self.totals), object))
        allowed = limits * rounding.numerator // rounding.denominator
        full: Array = masses - moved <= allowed
        wrong = moved - masses > allowed
        if self.totals[side] <= self.totals[1 - side]:
            wrong |= ~full
        for node in np.flatnonzero(wrong)[:1]:
            got, mass = (shown(Fraction(x[node], self.unit)) for x in (moved, masses))
            raise ValueError(
                f"the amounts are invalid: those of {SIDES[side]} {node} sum to {got}, "
                f"and its {_MASSES[side]} is {mass}"
            )
        return full

    def _check_total(self) -> None:
        terms, denominator = self.amounts * self.costs, self.unit * self.denominator
        total, claim = self.sign * Fraction(terms.sum(), denominator), plain(self.result.total)
        allowance = Fraction()
        if not self.whole or self.table.dtype.kind == "f":
            allowance = _SUM_ERROR * Fraction(np.abs(terms).sum(), denominator)
            allowance += _UNDERFLOW * len(terms)
        if not (is_finite(claim) and abs(Fraction(claim) - total) <= allowance):
            raise ValueError(
                f"the total is wrong: the amounts cost {shown(total)}, not {shown(claim)}"
            )


def _not_negative(name: str, given: Array | None, count: int) -> Array:
    values = np.asarray(given)
    if values.shape != (count,) or values.dtype.kind not in "iuf":
        raise ValueError(f"the {name} must be {count} machine numbers")
    for k in np.flatnonzero(~((values >= 0) & np.isfinite(values)))[:1]:
        raise ValueError(
            f"the {name} must be finite and not negative, but number {k} is {values[k]}"
        )
    return values
