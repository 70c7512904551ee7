"""The direct solver for small dense costs, and the results of both direct solvers.

They give up on anything unusual, or once they expect to be slower than the auction.
"""

import math
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.numbers import exact_array, negated, total_of
from .._base.options import Options
from .._base.types import Array, Number
from .._costs import Costs, Dense
from .._costs.wide import unpack_duals
from .._native import direct as native
from .._result import Result, Stats
from .deferred import deferring
from .threshold import without_ties

if TYPE_CHECKING:
    from .._native.direct import Answer

_new = object.__new__
solve_small = native.solve


def try_dense(costs: Dense, options: Options) -> Result | None:
    """The optimum, if the matrix is small or easy."""
    if not _suits(costs, options):
        return None
    answer = native.solve(costs.values, options.maximize, options.threshold)
    return answer and _labelled(answer, costs, options)


def is_plain_threshold(threshold: Any) -> bool:
    """Whether the direct solvers can take this threshold as it is."""
    if type(threshold) is float:
        return math.isfinite(threshold)
    return threshold is None or (type(threshold) is int and abs(threshold) < 2**53)


def as_result(
    answer: "Answer", maximize: bool, threshold: Number | None, more: dict[str, Any] | None = None
) -> Result:
    """The answer as a result, with `more` fields, and with as little Python as can be."""
    result = _new(_DirectResult)
    fields = result.__dict__
    fields["_answer"], fields["rows"], fields["cols"] = answer, answer.rows, answer.cols
    if (total := answer.total) is not None:
        fields["total"] = total
    if more:
        fields.update(more)
    if not maximize and threshold is None:
        return result
    fields["maximize"], fields["threshold"] = maximize, threshold
    return without_ties(result) if answer.tied else result


def _suits(costs: Costs, options: Options) -> bool:
    return (costs.integral or not options.exact) and is_plain_threshold(options.threshold)


def _labelled(answer: "Answer", costs: Costs, options: Options) -> Result:
    more = {"partial": options.partial, "_labels": costs.labels}
    return as_result(answer, options.maximize, options.threshold, more)


def _numbers(answer: "Answer") -> Array:
    return np.frombuffer(answer.numbers, np.int64 if answer.integral else np.float64)


def _chosen(answer: "Answer") -> Array:
    return _numbers(answer)[sum(answer.shape) :][: len(answer.rows)]


def _total(answer: "Answer") -> Number:
    return total_of(_chosen(answer)) if answer.total is None else answer.total


def _duals(side: int, answer: "Answer") -> Array:
    if answer.exact_duals:
        packed, lift, negate = answer.exact_duals
        duals = unpack_duals(packed)[side]
        if lift and side == (answer.shape[0] > answer.shape[1]):
            lifted = [Fraction(dual) + Fraction(lift) for dual in duals.tolist()]
            duals = exact_array(lifted, integral=False)
        return negated(duals) if negate else duals
    duals = _numbers(answer)[side * answer.shape[0] :][: answer.shape[side]]
    if not answer.stand_in:
        return duals
    # See solve_with_stand_in in native/direct/dense.hpp.
    stand_in, level = answer.stand_in
    rise = Fraction(stand_in) - Fraction(level)
    raised = [Fraction(dual) + round(dual / level) * rise for dual in duals.tolist()]
    return exact_array(raised, integral=False)


_DirectResult = deferring(
    optimal=lambda answer: True,
    total=_total,
    bound=_total,
    shape=lambda answer: answer.shape,
    row_duals=partial(_duals, 0),
    col_duals=partial(_duals, 1),
    stats=lambda answer: Stats(0, answer.passes, {"finish": answer.seconds}),
    _costs=_chosen,
    _exact=lambda answer: type(answer.total) is int or answer.exact_duals is not None,
)
