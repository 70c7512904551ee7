"""Matrices that were padded to a square with constants, as other solvers ask.

Bids for the padding tie, while the matrix within is a quick problem: a rectangular one or, with
padding on both sides, one with a threshold. Its pairs and duals extend to the whole.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.numbers import exact_array, is_float, rounded, total_of
from .._base.options import Options
from .._base.types import Array, Indices, Number
from .._costs import Dense
from .._native import flow as native
from .._result import Result
from .deferred import with_deferred_duals

# Less padding than this share of a side hardly slows the general method.
_LEAST_SHARE = 1 / 32


class _Padding(NamedTuple):
    """The matrix is [[within, beside], [below, corner]], with `shape` that of `within`."""

    shape: tuple[int, int]
    gate: Fraction | None
    """What a pair within spares: beside + below - corner. None if only one side is padded."""
    lifts: tuple[Fraction, Fraction]
    """Are added to the duals of the rows within, and of the columns."""
    duals: tuple[Fraction, Fraction]
    """Of a padding row, and of a padding column."""


def try_padding(
    solve: Callable[[Dense, Options], Result], costs: Dense, options: Options
) -> Result | None:
    """The optimum, if the last rows or the last columns of a square matrix are padding."""
    if options.threshold is not None or options.time_limit is not None:
        return None
    if not (padding := _find_padding(costs.values)):
        return None
    (rows, cols), n = padding.shape, costs.shape[0]
    within = Dense(costs.values[:rows, :cols])
    if not (exact := options.exact or costs.integral):
        bests = _best_costs(costs.values, padding, maximize=options.maximize)
        exact = not _is_precise(padding, 0, bests)
    while True:
        gate = _threshold(padding.gate, exact=exact)
        goal = Options(options.maximize, gate, exact=exact, threads=options.threads)
        try:
            inner = solve(within, goal)
        except ValueError:
            return None  # the general method words the error
        if len(inner.rows) < rows + cols - n:
            return None  # there is too little padding for all who would rather have it
        partners = _partners(inner, n)
        chosen = costs.at(np.arange(n), partners)
        exact |= inner._exact and gate == padding.gate
        if exact or _is_precise(padding, _largest(inner, chosen), np.append(bests, chosen)):
            break
        exact = True
    total = total_of(chosen)
    return with_deferred_duals(
        costs,
        options,
        partial(_duals, inner, padding, n, exact=exact, integral=costs.integral),
        rows=np.arange(n),
        cols=partners,
        total=total,
        bound=total,
        optimal=True,
        stats=inner.stats,
        _costs=chosen,
        _exact=exact,
    )


def _find_padding(values: Array) -> _Padding | None:
    n = len(values)
    if n != values.shape[1] or n * _LEAST_SHARE < 2:
        return None
    rows, cols = _unpadded(values), _unpadded(values.T)
    if rows == cols == n or 0 in (rows, cols):
        return None
    blocks = values[:rows, cols:], values[rows:, :cols], values[rows:, cols:]
    if not all(_is_constant(block) for block in blocks if block.size):
        return None
    beside, below, corner = (Fraction(block.item(-1) if block.size else 0) for block in blocks)
    zero = Fraction(0)
    if n in (rows, cols):
        return _Padding((rows, cols), None, (zero, zero), (below, beside))
    return _Padding((rows, cols), beside + below - corner, (beside - corner, below), (zero, corner))


def _unpadded(values: Array) -> int:
    """The number of rows before a last run of equal ones, if that is long enough."""
    n = len(values)
    few = math.ceil(n * _LEAST_SHARE)
    most = n - few
    # A row may be scattered in memory, so its start is tried first.
    if values[most, 0] != values[-1, 0] or (values[most:, :few] != values[-1, :few]).any():
        return n
    if not np.array_equal(values[most], values[-1]):
        return n
    return bisect_left(range(most), True, key=lambda i: np.array_equal(values[i], values[-1]))


def _is_constant(block: Array) -> bool:
    # Sums of a few such constants must not overflow.
    return abs(block.item(-1)) < 1e300 and bool((block == block[-1, -1]).all())


def _threshold(gate: Fraction | None, *, exact: bool) -> Number | None:
    if gate is None:
        return None
    if gate.denominator == 1:
        return gate.numerator
    return gate if exact and not is_float(gate) else rounded(gate)


def _partners(inner: Result, n: int) -> Indices:
    """Free rows within take the last columns, which leaves the first to the padding rows."""
    partners, free = np.full(n, -1), np.ones(n, bool)
    partners[inner.rows], free[inner.cols] = inner.cols, False
    partners[partners < 0] = np.flatnonzero(free)[::-1]
    return partners


def _best_costs(values: Array, padding: _Padding, *, maximize: bool) -> Array:
    rows, cols = padding.shape
    bests = (np.max if maximize else np.min)(values[: rows + 1, : cols + 1], axis=1)
    return np.append(bests, np.full(len(values) - len(bests), bests[-1]))


def _largest(inner: Result, chosen: Array) -> float:
    if inner._exact:
        return math.inf  # floats may not hold its duals
    return float(max(np.abs(side).max() for side in (inner.row_duals, inner.col_duals, chosen)))


def _is_precise(padding: _Padding, largest: float, sample: Array) -> bool:
    """The rule of docs/guarantees.md counts the padding too."""
    added = float(sum(map(abs, padding.lifts + padding.duals)))
    return native.precise_enough(2 * (largest + added), sample)


def _duals(
    inner: Result, padding: _Padding, n: int, side: int, *, exact: bool, integral: bool
) -> Array:
    within = inner.col_duals if side else inner.row_duals
    lift, own, count = padding.lifts[side], padding.duals[side], n - len(within)
    if not exact:
        return np.pad(within + float(lift), (0, count), constant_values=float(own))
    duals = [Fraction(dual) + lift for dual in within.tolist()] + [own] * count
    return exact_array([int(dual) for dual in duals] if integral else duals, integral=integral)
