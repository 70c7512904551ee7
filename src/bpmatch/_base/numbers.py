"""Sums and conversions that lose nothing."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from .types import Array, Number


def total_of(values: Array) -> Number:
    """The sum: exact for integers and fractions, correctly rounded for floats.

    A sum of floats that is too large for a float is returned as a Fraction.
    """
    items = values.tolist()
    if values.dtype.kind != "f":
        return sum(items)
    try:
        return math.fsum(items)
    except OverflowError:
        return rounded(sum(map(Fraction, items), Fraction()))


def exact_sum(values: Array) -> Fraction:
    """The sum, with no rounding at all."""
    if values.dtype.kind != "f":
        return Fraction(total_of(values))
    # Each step takes the next 53 bits of what is left, and a sum of floats has only so many.
    items, total = values.tolist(), Fraction()
    try:
        while part := math.fsum(items):
            total += Fraction(part)
            items.append(-part)
    except OverflowError:
        total += sum(map(Fraction, items))
    return total


def rounded(value: Number) -> Number:
    """The nearest float, or the value itself if it lies beyond the floats."""
    try:
        return float(value)
    except OverflowError:
        return value


def rounded_down(value: Fraction) -> Number:
    """The greatest float that is no more, or the value itself if it lies beyond the floats."""
    near = rounded(value)
    below = math.nextafter(near, -math.inf) if near > value else near
    return value if below == -math.inf else below


def exact_array(values: Sequence[Number], *, integral: bool) -> Array:
    """The values as int64 (if integral) or float64 when that changes none; else as objects."""
    try:
        array = np.array(values, dtype=np.int64 if integral else np.float64)
        if array.tolist() == list(values):
            return array
    except OverflowError:
        pass
    return np.array(values, dtype=object)


def is_float(value: Number) -> bool:
    """Whether a double holds the value, and the spacing of its bits."""
    return (
        isinstance(near := rounded(value), float)
        and near == value
        and (not near or abs(near) > 1e-290)
    )


def negated(duals: Array) -> Array:
    """The negatives, with no overflow and no negative zero."""
    if duals.dtype == np.int64 and duals.min(initial=0) == np.iinfo(np.int64).min:
        duals = duals.astype(object)
    return 0 - duals


def equal_to(values: Array, number: Number) -> Array:
    """Where the values are just this number. NumPy would round one side to the other's type."""
    if values.dtype.kind in "iu":
        if number == int(number):
            return np.asarray(values == int(number))
    elif values.dtype.kind != "f":
        return np.asarray(values == number)
    elif isinstance(near := rounded(number), float) and near == number:
        return np.asarray(values == np.float64(near))
    return np.zeros(values.shape, bool)
