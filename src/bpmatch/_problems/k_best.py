"""The k best assignments: Murty's partition from `solve`'s optimum and duals.

The ranking runs in doubles first. Every number that decides it is at most a dual, a chosen cost or
the last assignment's excess, so those show afterwards whether it must run again in wide integers.
"""

import time
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from .._base.numbers import exact_sum, rounded, total_of
from .._base.options import whole_number
from .._base.types import Array, Number
from .._costs import Costs, within_reach
from .._costs.wide import WideCosts, holds_objects
from .._methods.bp.problem import as_double
from .._methods.threshold import without_ties
from .._native import ranking, wide
from .._result import Result
from .solve import solve

_EXACT_BELOW = 2**49  # units, so that a sum of several such numbers is exact in doubles
_FLOAT_SPAN = 2**28  # over the least entry, which keeps a sum's rounding below 2^-20 of that entry
_OVERFLOW_RISK = 2**900


def k_best(
    costs: Any,
    k: int,
    *,
    maximize: bool = False,
    threshold: Any = None,
    exact: bool = False,
    threads: int | None = None,
) -> list[Result]:
    """List the k best assignments, best first.

    Parameters
    ----------
    costs : array-like, sparse matrix, DataFrame or Points
        As in `solve`.
    k : int
        How many to list; fewer come back if fewer exist.
    maximize, exact, threads
        As in `solve`. Only the search for the optimum uses threads.
    threshold : number, optional
        Rank the matchings of every size, the empty one too, by their sum of ``cost - threshold``.

    Returns
    -------
    list of Result
        Distinct matchings. Each carries the optimum's duals, so its `bound` and `gap` compare it
        with the optimum, and it is `optimal` if it ties with that.

    Raises
    ------
    InfeasibleError
        If there is no assignment at all.

    Examples
    --------
    >>> import bpmatch
    >>> for result in bpmatch.k_best([[4, 1, 3], [2, 0, 6]], 3):
    ...     print(result.total, result.pairs)
    3 [(0, 2), (1, 1)]
    3 [(0, 1), (1, 0)]
    4 [(0, 0), (1, 1)]
    """
    k = min(whole_number("k", k, least=0), 2**62)
    checked = within_reach(costs, maximize=maximize)
    options: dict[str, Any] = {"maximize": maximize, "threshold": threshold, "threads": threads}
    best = solve(checked, exact=exact, **options)
    if k <= 1 or 0 in checked.shape:
        return [best][:k]
    started = time.perf_counter()
    ranked = None
    if checked.integral or not exact:
        ranked = _rank_in_doubles(checked, best, k)
    if ranked is None:
        best = best if best._exact else solve(checked, exact=True, **options)
        ranked = _rank_wide(checked, best, k)
    seconds = {**best.stats.seconds, "ranking": time.perf_counter() - started}
    return _results(checked, replace(best, stats=best.stats._replace(seconds=seconds)), ranked)


def _is_transposed(costs: Costs) -> bool:
    rows, cols = costs.shape
    return rows > cols or (rows == cols and costs.prefers_transpose)


def _start(costs: Costs, best: Result) -> tuple[Array, Array]:
    """The optimum's column for each native row, and the duals of the native columns."""
    partners = np.full(min(costs.shape), -1, dtype=np.int32)
    if _is_transposed(costs):
        partners[best.cols] = best.rows
        return partners, best.row_duals
    partners[best.rows] = best.cols
    return partners, best.col_duals


def _rank_in_doubles(costs: Costs, best: Result, k: int) -> Array | None:
    """Each assignment's native columns; None if doubles are too narrow to rank them."""
    partners, duals = _start(costs, best)
    threshold = best.threshold or 0
    if holds_objects(costs) or duals.dtype == object or as_double(threshold) != threshold:
        return None
    sign = -1 if best.maximize else 1
    source = costs.source(maximize=best.maximize, transpose=_is_transposed(costs))
    if costs.integral:
        room = _EXACT_BELOW / Fraction(threshold).denominator
    else:
        least = min(ranking.least_magnitude(source), abs(float(threshold)) or np.inf)
        room = min(_FLOAT_SPAN * least, _OVERFLOW_RISK)
    every_dual = np.concatenate([best.row_duals, best.col_duals]).astype(np.float64)
    if max(float(np.abs(every_dual).max()), abs(float(threshold))) > room:
        return None
    limit = None if best.threshold is None else sign * float(threshold)
    found = ranking.rank(source, limit, partners, -sign * duals.astype(float), k)
    # An overflow looks like a forbidden pair, and can only have cut the list short.
    if found.excess > room or (found.listed < k and wide.cost_range(source).most > _OVERFLOW_RISK):
        return None
    return found.cols.reshape(found.listed, -1)


def _rank_wide(costs: Costs, best: Result, k: int) -> Array:
    """Each assignment's native columns, from exact duals."""
    partners, duals = _start(costs, best)
    sign = -1 if best.maximize else 1
    prices = [-sign * dual for dual in duals.tolist()]
    limit = [] if best.threshold is None else [sign * best.threshold]
    exact = WideCosts(
        costs, maximize=best.maximize, transpose=_is_transposed(costs), also=limit + prices
    )
    found = ranking.rank_wide(exact.native, exact.pack(limit), partners, exact.pack(prices), k)
    return found.cols.reshape(found.listed, -1)


def _results(costs: Costs, best: Result, ranked: Array) -> list[Result]:
    """A Result for each assignment, in order, with the optimum's duals."""
    sign = -1 if best.maximize else 1
    shift = Fraction(best.threshold) if best.threshold else 0
    found = []
    for partners in ranked.astype(np.int64):
        rows = np.flatnonzero(partners >= 0)
        cols = partners[rows]
        if _is_transposed(costs):
            order = np.argsort(cols)
            rows, cols = cols[order], rows[order]
        chosen = costs.at(rows, cols)
        total = total_of(chosen)
        # Beside a threshold, the rounding of totals would split matchings that differ by a tie.
        value = exact_sum(chosen) - shift * len(rows) if shift else total
        found.append((value, total, rows, cols, chosen))
    floats = found[0][-1].dtype.kind == "f"
    if floats and not best._exact:
        found.sort(key=lambda entry: sign * entry[0])  # the search rounds; the totals hardly do
    optimum = _exact_value(found[0][-1], shift) if floats and best._exact else found[0][0]
    results = []
    for value, total, rows, cols, chosen in found:
        optimal = optimum == (_exact_value(chosen, shift) if floats and best._exact else value)
        bound = total if optimal else _less(optimum, -shift * len(rows))
        if floats:
            bound = rounded(bound)
        elif costs.integral and bound == int(bound):
            bound = int(bound)
        results.append(
            replace(
                best, rows=rows, cols=cols, total=total, bound=bound, optimal=optimal, _costs=chosen
            )
        )
    if (first := without_ties(results[0])) is not results[0]:  # the sort put another first
        twins = (k for k, other in enumerate(results) if other.pairs == first.pairs)
        results[next(twins, 0)] = results[0]
        results[0] = first
    return results


def _less(total: Number, amount: Number) -> Number:
    return Fraction(total) - amount if amount else total


def _exact_value(chosen: Array, shift: Number) -> Number:
    return sum(map(Fraction, chosen.tolist())) - shift * len(chosen)
