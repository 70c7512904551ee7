"""Results for small problems, made with as little Python as can be."""

import math
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

from ._deferred import Deferred, OnFirstUse
from ._numbers import exact_array, total_of
from ._result import Result, Stats
from ._types import Array, Labels, Number

if TYPE_CHECKING:
    from ._native.small import Answer

_new = object.__new__


def is_plain_threshold(threshold: Any) -> bool:
    """Whether the native code for small problems can take this threshold as it is."""
    if type(threshold) is float:
        return math.isfinite(threshold)
    return threshold is None or (type(threshold) is int and abs(threshold) < 2**53)


def small_result(
    answer: "Answer",
    maximize: bool,
    threshold: Number | None,
    partial: bool = False,
    labels: Labels = None,
) -> Result:
    """Wraps the answer. `Result`'s own constructor takes longer than a 10×10 problem."""
    result = _new(_SmallResult)
    fields = result.__dict__
    fields["rows"], fields["cols"], fields["total"], _, _, _, _, _ = fields["_answer"] = answer
    fields["maximize"], fields["threshold"] = maximize, threshold
    if partial or labels:
        fields["partial"], fields["_labels"] = partial, labels
    if answer[7]:
        fields["total"] = total_of(_chosen(result))
    return result


def _chosen(result: "_SmallResult") -> Array:
    first = sum(result.shape)
    return result._answer[3][first : first + len(result.rows)]


def _duals(side: int, result: "_SmallResult") -> Array:
    duals = result._answer[3][side * result.shape[0] :][: result.shape[side]]
    if not (levels := result._answer[7]):
        return duals
    # See solve_with_stand_in in native/exact/small.hpp. Fractions take far longer than the solve.
    level, stand_in = levels
    rise = Fraction(stand_in) - Fraction(level)
    raised = [Fraction(dual) + round(dual / level) * rise for dual in duals.tolist()]
    return exact_array(raised, integral=False)


class _SmallResult(Deferred):
    _answer: "Answer"

    optimal = True
    bound = OnFirstUse(lambda self: self.total)
    shape = OnFirstUse(lambda self: self._answer[4])
    row_duals = OnFirstUse(partial(_duals, 0))
    col_duals = OnFirstUse(partial(_duals, 1))
    stats = OnFirstUse(lambda self: Stats(0, self._answer[5], {"finish": self._answer[6]}))
    _costs = OnFirstUse(_chosen)
    _exact = OnFirstUse(lambda self: type(self.total) is int)
