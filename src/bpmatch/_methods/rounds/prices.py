"""From the duals of a restricted problem to the prices that test them on the whole."""

import math
from fractions import Fraction

import numpy as np

from ..._base.types import Array
from ..._result import Result
from .survey import Pairs, Probe

# A quarter of the tolerance in docs/guarantees.md, and far above the rounding of a slack.
_TOLERANCE = 2.0**-42
_EXACT_BELOW = 2**51  # a sum of three whole numbers this small is exact in doubles
_LARGEST_PRICE = 2**1000  # leaves room for sums


def rounded_probe(result: Result) -> Probe:
    """The result's duals as prices in doubles, with the threshold folded into the rows'."""
    sign = -1 if result.maximize else 1
    u, v, threshold = map(_doubles, (result.row_duals, result.col_duals, result.threshold or 0))
    return Probe(-sign * (u + threshold), -sign * v)


def exact_probe(result: Result) -> Probe | None:
    """The same prices unrounded, or None if doubles are enough to test the result."""
    if not result._exact:
        return None
    threshold = Fraction(result.threshold or 0)
    if isinstance(result.total, int) and threshold.denominator.bit_count() == 1:
        largest = max(Fraction(_largest_dual(result)), abs(threshold))
        if largest * threshold.denominator < _EXACT_BELOW:
            return None
    sign = -1 if result.maximize else 1
    u = [-sign * (Fraction(dual) + threshold) for dual in result.row_duals.tolist()]
    v = [-sign * Fraction(dual) for dual in result.col_duals.tolist()]
    unit = Fraction(1, math.lcm(*{price.denominator for price in u + v}))
    return Probe(np.array(u), np.array(v), unit)


def violations(result: Result, probe: Probe, by_row: Pairs) -> Pairs:
    """The picks of a rounded probe that break the result's guarantee, or come close to it."""
    tolerance = 0.0
    if not result._exact:
        assert result._costs is not None
        largest = max(_largest_dual(result), float(np.abs(result._costs).max(initial=0)))
        if len(result.rows) < result.shape[0]:
            largest = max(largest, abs(float(result.threshold or 0)))
        tolerance = _TOLERANCE * largest
    return by_row.take(by_row.scores < -probe.row_prices[by_row.rows] - tolerance)


def _largest_dual(result: Result) -> float:
    return max(float(np.abs(_doubles(d)).max()) for d in (result.row_duals, result.col_duals))


def _doubles(values: object) -> Array:
    array = np.array(values, ndmin=1)
    if array.dtype.kind in "iu":
        return array.astype(np.float64)
    limit = _LARGEST_PRICE if array.dtype == object else float(_LARGEST_PRICE)
    clipped: Array = np.clip(array, -limit, limit).astype(np.float64)
    return clipped
