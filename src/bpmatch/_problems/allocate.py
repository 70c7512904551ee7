"""`allocate`: assignment with capacities."""

import time
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._base.numbers import is_float, negated, total_of
from .._base.options import checked_threshold
from .._base.types import Array, Number
from .._costs import Costs, Dense, as_costs
from .._costs.wide import WideCosts, holds_objects
from .._methods.bottleneck import refuse_with_bottleneck, solve_bottleneck
from .._methods.capacities import checked_capacities, for_native, most_pairs, require_feasible
from .._native import flow
from .._result import PRECISION_RULE, Capacities, Result, Stats

# Without the copy, a pass over 5000×2000 costs took more than twice as long.
_MOST_BYTES_COPIED = 2**29
# A strip's cache lines are all still there when the next line needs them.
_STRIP = 256


def allocate(
    costs: Any,
    *,
    row_min: Any = 0,
    row_max: Any = 1,
    col_min: Any = 0,
    col_max: Any = 1,
    maximize: bool = False,
    threshold: Any = None,
    bottleneck: bool = False,
) -> Result:
    """Choose as many pairs as the capacities allow, each at most once, at the best total.

    Parameters
    ----------
    costs
        As in `solve`.
    row_min, row_max, col_min, col_max : int, or one for each node
        The fewest and the most pairs that a node may be in. A maximum of None or ``inf`` is no
        limit. With labelled costs, a Series or a dict is matched by label.
    maximize : bool
        Seek the greatest total instead of the least.
    threshold : number, optional
        Optimise the sum of ``cost - threshold`` over any number of pairs within the capacities.
        A pair that costs just the threshold is chosen only where a minimum needs it.
    bottleneck : bool
        Make the worst pair as good as it can be, and only then the total. Not with `threshold`.

    Returns
    -------
    Result
        Proven optimal. Its pairs are sorted by row, and then by column.

    Raises
    ------
    InfeasibleError
        If the minimums cannot be met. Its `rows` and `cols` are the nodes of one side that ask for
        too much, and the partners of theirs that are full.

    Examples
    --------
    >>> result = allocate([[1, 2, 3], [5, 9, 4]], row_max=2)
    >>> result.pairs, result.total
    ([(0, 0), (0, 1), (1, 2)], 7)
    >>> allocate([[1, 2, 3], [5, 9, 4]], row_min=[0, 2], row_max=2).pairs
    [(0, 1), (1, 0), (1, 2)]
    """
    maximize, threshold = bool(maximize), checked_threshold(threshold)
    if bottleneck:
        refuse_with_bottleneck(threshold)
    known = as_costs(costs, maximize=maximize)
    capacities = checked_capacities(
        known, row_min=row_min, row_max=row_max, col_min=col_min, col_max=col_max
    )
    require_feasible(known, capacities, maximize=maximize)
    transpose = _columns_should_bid(known, capacities)
    if isinstance(known, Dense) and transpose != known.prefers_transpose:
        known = _laid_out(known, transpose)

    def best_total(part: Costs) -> Result:
        return _best_total(part, capacities, maximize, threshold, transpose)

    result = best_total(known)
    return solve_bottleneck(known, result, best_total) if bottleneck else result


def _best_total(
    known: Costs, capacities: Capacities, maximize: bool, threshold: Number | None, transpose: bool
) -> Result:
    started = time.perf_counter()
    with known.naming_invalid_cells(maximize=maximize):
        found = _solve(known, capacities, maximize, threshold, transpose)
    rows, cols, exact = found.rows, found.cols, found.exact
    duals = negated(found.duals) if maximize else found.duals
    row_duals, col_duals = np.split(duals[:-1], [known.shape[transpose]])
    if transpose:
        rows, cols, row_duals, col_duals = cols, rows, col_duals, row_duals
    order = np.lexsort((cols, rows))
    rows, cols = rows[order].astype(np.int64), cols[order].astype(np.int64)
    chosen = known.at(rows, cols)
    if threshold is not None:
        kept = _worth_keeping(rows, cols, chosen.astype(object) == threshold, capacities)
        rows, cols, chosen = rows[kept], cols[kept], chosen[kept]
    total = total_of(chosen)
    return Result(
        rows=rows,
        cols=cols,
        total=total,
        bound=total,
        optimal=True,
        row_duals=row_duals,
        col_duals=col_duals,
        stats=Stats(0, found.passes, {"wide" if exact else "flow": time.perf_counter() - started}),
        shape=known.shape,
        maximize=maximize,
        threshold=threshold,
        _costs=chosen,
        _labels=known.labels,
        _precision_rule=PRECISION_RULE,
        _exact=exact or known.integral,
        _capacities=capacities,
        _pair_dual=duals[-1:].tolist()[0] if threshold is None else threshold,
    )


def _worth_keeping(rows: Array, cols: Array, idle: Array, capacities: Capacities) -> Array:
    """All pairs but the `idle` ones that no minimum needs. The duals still prove the optimum."""
    row_spare, col_spare = (
        (np.bincount(nodes, minlength=len(least)) - least).tolist()
        for nodes, least in ((rows, capacities.row_min), (cols, capacities.col_min))
    )
    kept, places = np.ones(len(rows), bool), np.flatnonzero(idle)
    for k, row, col in np.column_stack([places, rows[places], cols[places]]).tolist():
        if row_spare[row] and col_spare[col]:
            row_spare[row] -= 1
            col_spare[col] -= 1
            kept[k] = False
    return kept


def _columns_should_bid(costs: Costs, capacities: Capacities) -> bool:
    """The side with less capacity bids, so that its searches soon meet a partner with room."""
    most = for_native(capacities.row_max, capacities.col_max, transpose=False)
    row_room, col_room = (side.sum() for side in np.split(most, [costs.shape[0]]))
    return costs.prefers_transpose if row_room == col_room else bool(col_room < row_room)


def _laid_out(costs: Dense, transpose: bool) -> Dense:
    """A copy in which each bidder's costs lie together, if the matrix is small enough to copy."""
    if costs.values.nbytes > _MOST_BYTES_COPIED:
        return costs
    lines = costs.values.T if transpose else costs.values
    copy = np.empty(lines.shape, lines.dtype)
    for first in range(0, lines.shape[1], _STRIP):
        copy[:, first : first + _STRIP] = lines[:, first : first + _STRIP]
    return Dense(copy.T if transpose else copy, costs.labels)


class _Solved(NamedTuple):
    """An answer in the native orientation and sign."""

    rows: Array
    cols: Array
    duals: Array
    passes: float
    exact: bool
    """Whether it took wide arithmetic."""


def _solve(
    costs: Costs, capacities: Capacities, maximize: bool, threshold: Number | None, transpose: bool
) -> _Solved:
    if 0 in costs.shape:
        duals = np.zeros(sum(costs.shape) + 1, np.int64 if costs.integral else np.float64)
        return _Solved(np.empty(0, int), np.empty(0, int), duals, 0.0, exact=False)
    least = for_native(capacities.row_min, capacities.col_min, transpose=transpose)
    most = for_native(capacities.row_max, capacities.col_max, transpose=transpose)
    source = costs.source(maximize=maximize, transpose=transpose)
    pairs = most_pairs(source, most) if threshold is None else 0
    limit = [] if threshold is None else [-threshold if maximize else threshold]
    if not holds_objects(costs) and all(map(is_float, limit)):
        quantum = 1 / Fraction(threshold or 0).denominator if costs.integral else 0.0
        near = float(limit[0]) if limit else None
        if found := flow.allocate(source, least, most, pairs, near, quantum):
            duals = found.duals.astype(np.int64) if quantum == 1 else found.duals
            return _Solved(found.rows, found.cols, duals, found.passes, exact=False)
    bits = len(most).bit_length()  # so that ε can fall to about one cost unit over the nodes
    wide = WideCosts(costs, maximize=maximize, transpose=transpose, also=limit, fraction_bits=bits)
    found = flow.allocate_wide(wide.native, least, most, pairs, wide.pack(limit), bits)
    duals = wide.unpacker(integral=costs.integral)(found.duals)
    return _Solved(found.rows, found.cols, duals, found.passes, exact=True)
