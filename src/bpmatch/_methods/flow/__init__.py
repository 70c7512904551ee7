"""The cheapest flow from rows to columns, which answers `allocate` and `transport`."""

import time
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._base.numbers import is_float, negated
from ..._base.options import Options
from ..._base.types import Array, Indices
from ..._costs import Costs
from ..._costs.base import MOST_NODES
from ..._costs.wide import WideCosts, holds_objects
from ..._native import flow as native
from ..._result import Stats
from .amounts import Amounts
from .coarse import first_prices, in_order

# The longer side should be the native rows, unless it is read slowly and is barely longer.
_LONGER_THAN_LAYOUT = 1.5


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


class StuckError(Exception):
    """Nodes of one side need more than these, all their partners, can give."""

    def __init__(self, rows: Indices, cols: Indices) -> None:
        self.rows, self.cols = rows, cols


def solve_flow(
    costs: Costs, amounts: Amounts, options: Options, *, transpose: bool | None = None
) -> Flow:
    """Raises StuckError if there is none, which must be ruled out if pairs have a limit."""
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
        prices = first_prices(costs, amounts, options, transpose=transpose)
        seconds = {"coarse": time.perf_counter() - started} if len(prices) else {}
        plan, exact = _solve(costs, amounts, options, transpose, prices, seconds)
    if plan.status == "infeasible":
        stuck = np.sort(nodes[plan.stuck])
        raise StuckError(stuck[stuck < n], stuck[stuck >= n] - n)
    rows, cols = nodes[plan.rows], nodes[costs.shape[transpose] :][plan.cols]
    rows, cols = (cols, rows - n) if transpose else (rows, cols - n)
    order = np.argsort(rows * m + cols, kind="stable")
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
    prices: Array,
    seconds: dict[str, float],
) -> tuple["native.Plan", bool]:
    """In doubles, and then in wide integers if those fell short. Also says whether it is exact."""
    started = time.perf_counter()
    maximize, threshold, sign = options.maximize, options.threshold, 1 - 2 * options.maximize
    limit = [] if threshold is None else [sign * threshold]
    if not holds_objects(costs) and all(map(is_float, limit)):
        quantum = 1 / Fraction(threshold or 0).denominator if costs.integral else 0.0
        report = options.progress
        plan = native.solve(
            costs.source(maximize=maximize, transpose=transpose),
            amounts,
            float(limit[0]) if limit else None,
            np.rint(prices) if quantum else prices,
            quantum,
            0.0,
            options.threads,
            report and (lambda bound: report("flow", sign * np.inf, sign * bound)),
        )
        seconds["flow"] = time.perf_counter() - started
        if plan.status != "imprecise":
            duals = plan.duals.astype(np.int64) if quantum == 1 else plan.duals
            return plan._replace(duals=duals), costs.integral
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
