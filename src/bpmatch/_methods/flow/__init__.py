"""The cheapest flow from rows to columns, which answers `allocate` and `transport`."""

import time
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..._base.numbers import exact_array, is_float, negated
from ..._base.options import Options
from ..._base.types import Array, Indices, Number
from ..._costs import Costs
from ..._costs.base import MOST_NODES
from ..._costs.wide import WideCosts, holds_objects
from ..._native import flow as native
from ..._result import PRECISION_RULE, Result, Stats
from .amounts import Amounts, Start
from .coarse import best_values, in_order, start_for, turned
from .repeats import Repeats, find_repeats, may_merge

# The longer side should be the native rows, unless it is read slowly and is barely longer.
_LONGER_THAN_LAYOUT = 1.5
# Copies of points are merged if that leaves so many times fewer pairs.
_LEAST_SHRINKAGE = 1.1


class Flow(NamedTuple):
    """An optimum, in the user's orientation and sign, sorted by row and then by column."""

    rows: Indices
    cols: Indices
    amounts: Array
    duals: Array
    """Those of the rows, of the columns, and last of the amount moved."""
    stats: Stats
    exact: bool
    """Whether the duals hold with no allowance for rounding."""

    def two_sided_duals(self, rows: int, whole_side: int, *, integral: bool) -> list[Array]:
        """The dual of the amount moved goes to the side that is moved whole."""
        duals, shift = [self.duals[:rows], self.duals[rows:-1]], self.duals[-1:].tolist()[0]
        if "wide" in self.stats.seconds:
            exact = int if integral else Fraction
            sums = [exact(dual) + exact(shift) for dual in duals[whole_side].tolist()]
            duals[whole_side] = exact_array(sums, integral=integral)
        else:
            duals[whole_side] = duals[whole_side] + shift
        return duals

    def result(
        self, costs: Costs, chosen: Array, total: Number, duals: Sequence[Array], **more: Any
    ) -> Result:
        """Its pairs, which cost `chosen`, as proven by the duals of the rows and the columns."""
        return Result(
            rows=self.rows,
            cols=self.cols,
            total=total,
            bound=total,
            optimal=True,
            row_duals=duals[0],
            col_duals=duals[1],
            stats=self.stats,
            shape=costs.shape,
            _costs=chosen,
            _labels=costs.labels,
            _precision_rule=PRECISION_RULE,
            _exact=self.exact,
            **more,
        )


class StuckError(Exception):
    """Nodes of one side need more than these, all their partners, can give."""

    def __init__(self, rows: Indices, cols: Indices) -> None:
        self.rows, self.cols = rows, cols


def solve_flow(
    costs: Costs, amounts: Amounts, options: Options, *, transpose: bool | None = None
) -> Flow:
    """Raises StuckError if there is none, which must be ruled out if pairs have a limit."""
    if may_merge(costs, amounts) and (repeats := find_repeats(costs, _LEAST_SHRINKAGE)):
        return solve_merged(repeats, amounts, options)
    return _solve_as_given(costs, amounts, options, transpose)


def solve_merged(repeats: Repeats, amounts: Amounts, options: Options) -> Flow:
    """The flow between all the nodes, from that between the distinct ones."""
    (costs, row_groups, col_groups), merged = repeats, repeats.merged(amounts)
    n, m = len(row_groups.members), len(col_groups.members)
    flow = _solve_as_given(costs, merged, options, None)
    chosen = costs.at(flow.rows, flow.cols)
    rows, pairs, moved = row_groups.dealt(
        flow.rows, np.arange(len(chosen)), flow.amounts, amounts.most[:n]
    )
    cols, parts, moved = col_groups.dealt(
        flow.cols[pairs], np.arange(len(pairs)), moved, amounts.most[n:]
    )
    if not (flow.exact or _is_precise(repeats, flow.duals, chosen[pairs[parts]], options)):
        return solve_merged(repeats, amounts, options._replace(exact=True))
    rows, (u, v, shift) = rows[parts], np.split(flow.duals, [costs.shape[0], -1])
    duals = np.concatenate([row_groups.copied(u), col_groups.copied(v), shift])
    order = np.argsort(rows * m + cols, kind="stable")
    return Flow(rows[order], cols[order], moved[order], duals, flow.stats, flow.exact)


def _is_precise(repeats: Repeats, duals: Array, chosen: Array, options: Options) -> bool:
    """The rule of docs/guarantees.md counts every copy, which the solver could not."""
    costs, fewer, more = repeats
    if len(fewer.members) > len(more.members):
        costs, fewer = turned(costs), more
    best = fewer.copied(best_values(costs, np.zeros(costs.shape[1]), options))
    largest = max(2 * np.abs(duals).max(), np.abs(chosen).max(initial=0))
    return native.precise_enough(float(largest), np.concatenate([chosen, best]))


def _solve_as_given(
    costs: Costs, amounts: Amounts, options: Options, transpose: bool | None
) -> Flow:
    n, m = costs.shape
    if 0 in costs.shape:
        none, duals = np.empty(0, np.int64), np.zeros(n + m + 1, int if costs.integral else float)
        return Flow(none, none, np.empty(0), duals, Stats(0, 0.0, {"flow": 0.0}), costs.integral)
    if n + m > MOST_NODES:
        raise ValueError(f"costs of shape {costs.shape} exceed the limit of {MOST_NODES} nodes")
    if transpose is None:
        lopsided = max(n, m) >= _LONGER_THAN_LAYOUT * min(n, m)
        transpose = m > n if lopsided else costs.prefers_transpose
    started = time.perf_counter()
    with costs.naming_invalid_cells(maximize=options.maximize):
        costs, nodes = in_order(costs, options.threads, transpose=transpose)
        amounts = amounts.picked(nodes)
        start = start_for(costs, amounts, options, transpose=transpose)
        seconds = {"coarse": time.perf_counter() - started} if len(start.prices) else {}
        plan, exact = _solve(costs, amounts, options, transpose, start, seconds)
    if plan.status == "infeasible":
        stuck = np.sort(nodes[plan.stuck])
        raise StuckError(stuck[stuck < n], stuck[stuck >= n] - n)
    rows, cols = nodes[plan.rows], nodes[costs.shape[transpose] :][plan.cols]
    rows, cols = (cols, rows - n) if transpose else (rows, cols - n)
    order = (rows * m + cols).argsort()
    duals = plan.duals.copy()
    duals[nodes] = plan.duals[:-1]
    duals = negated(duals) if options.maximize else duals
    stats = Stats(0, plan.passes, seconds)
    return Flow(rows[order], cols[order], plan.amounts[order], duals, stats, exact)


def _solve(
    costs: Costs,
    amounts: Amounts,
    options: Options,
    transpose: bool,
    start: Start,
    seconds: dict[str, float],
) -> tuple["native.Plan", bool]:
    """In doubles, and then in wide integers if those fell short. Also says whether it is exact."""
    started, prices = time.perf_counter(), start.prices
    maximize, threshold, sign = options.maximize, options.threshold, 1 - 2 * options.maximize
    limit = [] if threshold is None else [sign * threshold]
    if not holds_objects(costs) and all(map(is_float, limit)):
        quantum = 1 / Fraction(threshold or 0).denominator if costs.integral else 0.0
        report = options.progress
        plan = native.solve(
            costs.source(maximize=maximize, transpose=transpose),
            amounts,
            float(limit[0]) if limit else None,
            start._replace(prices=np.rint(prices)) if quantum else start,
            quantum,
            0.0,
            options.threads,
            report and (lambda bound: report("flow", sign * np.inf, sign * bound)),
        )
        seconds["flow"] = time.perf_counter() - started
        if plan.status != "imprecise" and not options.exact:
            if quantum == 1:
                plan = plan._replace(duals=plan.duals.astype(np.int64))
            return plan, costs.integral
        prices, started = -plan.duals[costs.shape[transpose] : -1], time.perf_counter()
    if options.progress:
        options.progress("wide", sign * np.inf, -sign * np.inf)
    wide = WideCosts(costs, maximize=maximize, transpose=transpose, also=limit)
    guess = prices.tolist()
    if not all(abs(price) <= wide.largest * sum(costs.shape) for price in guess):
        guess = []
    plan = native.solve_wide(
        wide.native, amounts, wide.pack(limit), wide.pack(guess), options.threads
    )
    seconds["wide"] = time.perf_counter() - started
    return plan._replace(duals=wide.unpacker(integral=costs.integral)(plan.duals)), True
