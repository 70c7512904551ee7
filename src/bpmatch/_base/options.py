"""Checks on the arguments that the solvers share."""

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from .arrays import as_scalar
from .processors import usable_processors
from .types import Array, Number, Progress

if TYPE_CHECKING:
    from .._result import Result

# More threads than this only wait for memory.
_MOST_THREADS = 64


class Guess(NamedTuple):
    """Duals to start from, in the user's sense. A side that will not be read may be empty."""

    row_duals: Array
    col_duals: Array


class Options(NamedTuple):
    """The keyword arguments of `solve`, checked, and what one step of a path tells the next."""

    maximize: bool = False
    threshold: Number | None = None
    partial: bool = False
    gap: float = 0.0
    time_limit: float | None = None
    max_iterations: int | None = None
    warm_start: "Result | None" = None
    exact: bool = False
    threads: int = 1
    progress: Progress | None = None
    guess: Guess | None = None
    only_easy: bool = False
    """`solve_auto` raises HardError unless short paths alone will do."""


def thread_count(threads: int | None) -> int:
    """The threads to use: by default, one for each processor that this process should use."""
    if threads is None:
        return min(usable_processors(), _MOST_THREADS)
    return min(whole_number("threads", threads, least=1), _MOST_THREADS)


def whole_number(name: str, value: Any, *, least: int) -> int:
    """`value` as an int, if it is one and at least `least`."""
    value = as_scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def non_negative(name: str, value: Any) -> float:
    """`value` as a float, if it is a number and not negative."""
    value = as_scalar(value)
    if not isinstance(value, numbers.Real | Decimal):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not float(value) >= 0:
        raise ValueError(f"{name} must be zero or more, not {value}")
    return float(value)


def checked_threshold(threshold: Any) -> Number | None:
    """The threshold as a finite Python number, with its value unchanged."""
    if threshold is None:
        return None
    threshold = as_scalar(threshold)
    if isinstance(threshold, numbers.Integral):
        return int(threshold)
    if isinstance(threshold, Fraction):
        return threshold
    if not isinstance(threshold, numbers.Real | Decimal):
        raise TypeError(f"threshold must be a number, not {threshold!r}")
    if not math.isfinite(threshold):
        raise ValueError(
            f"threshold must be finite, not {threshold}; partial=True matches as many as possible"
        )
    if isinstance(threshold, Decimal) or float(threshold) != threshold:  # as a long double may be
        return Fraction(*threshold.as_integer_ratio())  # type: ignore[union-attr]
    return float(threshold)
