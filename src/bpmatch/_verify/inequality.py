"""That a sum of duals never passes a cost: cleared in floats where that is safe, else exactly."""

from fractions import Fraction

import numpy as np

from .._base.types import Array
from .ratios import floats_above, floats_below, ratios, shown
from .tables import Block, Table


class Inequality:
    """For two arrays of Python integers over `denominator`, already less the `allowance`."""

    def __init__(
        self, table: Table, sign: int, duals: list[Array], denominator: int, allowance: Fraction
    ) -> None:
        self._sign, self._denominator, self._allowance = sign, denominator, allowance
        # Small multiples of one power of two add up in floats with no rounding.
        unrounded = denominator.bit_count() == 1 and denominator < 2**1000
        unrounded = unrounded and all(np.abs(w).max(initial=0) < 2**51 for w in duals)
        self.above = [
            (w / denominator).astype(np.float64) if unrounded else floats_above(w, denominator)
            for w in duals
        ]
        """The duals as floats that are no lower."""
        self._clears = np.greater_equal if unrounded and table.dtype != object else np.greater

    def cleared(self, block: Block, limits: Array) -> Array:
        """Where it surely holds, given the sums of `above`."""
        return np.asarray(self._clears(floats_below(block.values, self._sign), limits))

    def check(self, block: Block, sums: Array) -> None:
        """Raises ValueError where these exact sums pass the block's costs."""
        rows, cols, values = block
        numerators, below = ratios(values)
        excess = sums * below - numerators * (self._sign * self._denominator)
        for k in np.flatnonzero(excess > 0)[:1]:
            amount = Fraction(excess[k], below * self._denominator) + self._allowance
            raise ValueError(
                f"the duals are infeasible: they pass the cost at ({rows[k]}, {cols[k]}) "
                f"by {shown(amount)}"
            )
