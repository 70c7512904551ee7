"""The `auto` method, on any costs that have a native source."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

from ..._base.errors import too_few_partners
from ..._base.numbers import exact_sum, negated, rounded_down, total_of
from ..._base.options import Guess, Options
from ..._base.types import Array, Number
from ..._costs import Costs
from ..._costs.wide import holds_objects
from ..._native import auto
from ..._result import Result
from ..deferred import with_deferred_duals
from .engine import Answer, Engine, HardError
from .most_pairs import solve_around_stand_in, solve_partial

__all__ = ["HardError", "solve_auto"]


def solve_auto(costs: Costs, options: Options) -> Result:
    """Solves the problem, from the guess or the warm start if there is one."""
    start = options.guess
    if start is None and options.warm_start is not None:
        sign = 1 if options.warm_start.maximize == options.maximize else -1
        start = Guess(sign * options.warm_start.row_duals, sign * options.warm_start.col_duals)
    with costs.naming_invalid_cells(maximize=options.maximize):
        engine = Engine(costs, options, start)
        return _result(engine, _answer(engine))


def _answer(engine: Engine) -> Answer:
    costs, options = engine.costs, engine.options
    if engine.source.rows == 0:
        zeros = np.zeros(engine.source.cols, dtype=np.int64 if costs.integral else np.float64)
        return Answer("optimal", np.empty(0, np.int32), lambda: (zeros[:0], zeros), True)
    if options.threshold is not None:
        return engine.solve(engine.sign * options.threshold, options.gap)
    answer = _match_every_row(engine)
    if answer.status == "optimal":
        return answer
    col_of = costs.hasten_completion(
        answer.col_of, maximize=options.maximize, transpose=engine.transpose
    )
    found = auto.complete(engine.source, col_of)
    if len(found.short_rows) == 0:
        return answer._replace(col_of=found.col_of)
    if options.partial:
        return solve_partial(engine, int(np.count_nonzero(found.col_of >= 0)))
    rows, cols = (found.short_rows, found.their_cols)[:: -1 if engine.transpose else 1]
    raise too_few_partners(rows, cols, costs.labels)


def _match_every_row(engine: Engine) -> Answer:
    gap = engine.options.gap
    if engine.costs.integral or holds_objects(engine.costs):
        return engine.solve(None, gap)
    answer = engine.in_doubles(None, gap, wary=True)
    if answer.status == "imprecise":
        if around := solve_around_stand_in(engine):
            return around
        if len(answer.col_duals) == 0:
            answer = engine.in_doubles(None, gap, wary=False)
    return engine.refine(answer, None, gap)


def _result(engine: Engine, answer: Answer) -> Result:
    costs, options = engine.costs, engine.options
    rows = np.flatnonzero(answer.col_of >= 0)
    cols = answer.col_of[rows].astype(np.int64)
    if engine.transpose:
        order = np.argsort(cols)
        rows, cols = cols[order], rows[order]
    chosen = costs.at(rows, cols)
    total = bound = total_of(chosen)
    if answer.status != "optimal":
        bound = engine.sign * min(_bound(engine, answer, len(rows)), engine.sign * total)
    return with_deferred_duals(
        costs,
        options,
        partial(_as_given, answer.duals, engine.transpose, options.maximize),
        rows=rows,
        cols=cols,
        total=total,
        bound=bound,
        optimal=answer.status == "optimal",
        stats=engine.stats,
        _costs=chosen,
        _exact=answer.exact,
    )


def _as_given(
    duals: Callable[[], tuple[Array, Array]], transpose: bool, maximize: bool, side: int
) -> Array:
    found = duals()[side ^ transpose]
    return negated(found) if maximize else found


def _bound(engine: Engine, answer: Answer, pairs: int) -> Number:
    """What the duals prove for the native problem; see docs/guarantees.md."""
    sides = answer.duals()
    if engine.options.partial:
        sides = np.sort(sides[0])[:pairs], np.sort(sides[1])[:pairs]
    proven = engine.sign * pairs * Fraction(engine.options.threshold or 0)
    proven += exact_sum(sides[0]) + exact_sum(sides[1])
    if engine.costs.integral and proven.denominator == 1:
        return proven.numerator
    if holds_objects(engine.costs):
        return proven
    return rounded_down(proven)
