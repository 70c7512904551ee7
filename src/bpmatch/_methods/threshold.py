"""A pair that costs just the threshold gains nothing, and is never chosen.

The solvers may take such a pair, so every result passes through here. Leaving it out changes no
sum of cost - threshold, and the duals hold as they are: those of a chosen pair add up to
cost - threshold, and have one sign, so both are zero, as a free node's must be.
"""

import dataclasses
from fractions import Fraction

from .._base.numbers import equal_to, rounded_down, total_of
from .._base.types import Number
from .._result import Result


def without_ties(result: Result) -> Result:
    """The result, less its pairs whose cost equals its threshold."""
    if result.threshold is None or result._costs is None:
        return result
    kept = ~equal_to(result._costs, result.threshold)
    if kept.all():
        return result
    costs = result._costs[kept]
    total = total_of(costs)
    return dataclasses.replace(
        result,
        rows=result.rows[kept],
        cols=result.cols[kept],
        total=total,
        bound=total if result.optimal else _bound(result, len(kept) - len(costs), total),
        _costs=costs,
    )


def _bound(result: Result, dropped: int, total: Number) -> Number:
    """The bound for that many pairs fewer."""
    sign = -1 if result.maximize else 1
    least = sign * (Fraction(result.bound) - dropped * Fraction(result.threshold or 0))
    if isinstance(result.bound, float):
        return sign * min(rounded_down(least), sign * total)
    return sign * (int(least) if least.denominator == 1 else least)
