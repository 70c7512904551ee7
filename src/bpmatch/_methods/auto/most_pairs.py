"""As many pairs as possible, at the best total: for `partial=True`, and around a huge stand-in.

The optimum under a threshold is the best matching of its size, so both raise a threshold until the
matching is a maximum one. That ends, as any threshold beyond rows · (the costs' range) admits every
augmenting path; it seldom takes more than two tries.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache

import numpy as np

from ..._base.numbers import exact_array, rounded
from ..._base.types import Array
from ..._native import auto, wide
from .engine import Answer, Engine

# Each threshold lies this many times further beyond the costs than the last.
_GROWTH = 16
# A cost is treated as a stand-in only if it is this many times the threshold that replaces it.
_STAND_IN_RATIO = 16


def solve_partial(engine: Engine, pairs: int) -> Answer:
    """The best matching of `pairs` pairs, which is the most there can be."""
    span = wide.cost_range(engine.source)
    for threshold in _thresholds(span.least, span.most, whole=engine.costs.integral):
        answer = engine.solve(threshold, 0.0)
        if answer.status == "stopped":
            answer = answer._replace(col_of=auto.complete(engine.source, answer.col_of).col_of)
        if np.count_nonzero(answer.col_of >= 0) == pairs:
            break
    row_duals, col_duals = answer.duals()
    if answer.exact:
        moved = [Fraction(dual) + threshold for dual in row_duals.tolist()]
        row_duals = exact_array(moved, integral=engine.costs.integral)
    else:
        row_duals = row_duals + float(threshold)
    return answer._replace(duals=lambda: (row_duals, col_duals))


def solve_around_stand_in(engine: Engine) -> Answer | None:
    """The optimum of floats whose greatest dwarfs all others, which then stays out of the sums.

    The best maximum matching of the ordinary pairs is completed with stand-ins. Its duals are moved
    by the rest of the stand-in on a least set of nodes that covers the ordinary pairs.
    """
    span = wide.cost_range(engine.source)
    least, most, stand_in = span.least, span.runner_up, span.most
    if most < least:
        return None
    for threshold in _thresholds(least, most, whole=False):
        if not _STAND_IN_RATIO * abs(Fraction(threshold)) < stand_in:
            return None
        answer = engine.solve(threshold, 0.0)
        if answer.status != "optimal":
            return None
        col_of, short_rows, their_cols = auto.complete(engine.source, answer.col_of, stand_in)
        if np.array_equal(col_of, answer.col_of):
            break
    full = auto.complete(engine.source, col_of).col_of
    # Infinite entries may keep the free rows from the free columns.
    if full.min() < 0 or not np.array_equal(full[col_of >= 0], col_of[col_of >= 0]):
        return None
    rise = Fraction(stand_in) - threshold

    @cache
    def duals() -> tuple[Array, Array]:
        of_rows, of_cols = answer.duals()
        return _moved(of_rows, threshold, short_rows, rise), _moved(of_cols, 0, their_cols, -rise)

    return Answer("optimal", full, duals, answer.exact)


def _thresholds(least: float, most: float, *, whole: bool) -> Iterator[int | Fraction]:
    low, high = (Fraction(least), Fraction(most)) if least <= most else (Fraction(), Fraction())
    margin = high - low or abs(high) or Fraction(1)
    while True:
        yield math.ceil(high + margin) if whole else Fraction(rounded(high + margin))
        margin *= _GROWTH


def _moved(duals: Array, shift: int | Fraction, some: Array, further: Fraction) -> Array:
    """The duals plus `shift`, and `some` of them plus `further` too, without rounding."""
    moved = [Fraction(dual) + shift if shift else Fraction(dual) for dual in duals.tolist()]
    for node in some.tolist():
        moved[node] += further
    return exact_array(moved, integral=False)
