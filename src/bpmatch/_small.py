"""Results for small dense problems, made with as little Python as can be."""

import math
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ._numbers import exact_array, total_of
from ._result import Result, Stats
from ._types import Array, Labels, Number

if TYPE_CHECKING:
    from ._native.small import Answer

_new_object, _new_tuple, _set = object.__new__, tuple.__new__, object.__setattr__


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
    """Wraps the arrays. `Result`'s own constructor takes longer than a 10×10 problem."""
    rows, cols, row_duals, col_duals, chosen, total, passes, seconds, levels = answer
    fields: dict[str, Any] = {
        "rows": rows,
        "cols": cols,
        "total": total,
        "bound": total,
        "optimal": True,
        "row_duals": row_duals,
        "col_duals": col_duals,
        "stats": _new_tuple(Stats, (0, passes, {"finish": seconds}, 0)),
        "shape": (len(row_duals), len(col_duals)),
        "maximize": maximize,
        "threshold": threshold,
        "partial": partial,
        "_costs": chosen,
        "_labels": labels,
        "_exact": type(total) is int,
    }
    if levels:
        fields["total"] = fields["bound"] = total_of(chosen)
        fields["_lowered"] = fields.pop("row_duals"), fields.pop("col_duals"), levels
    result = _new_object(_ResultWithStandIn if levels else Result)
    _set(result, "__dict__", fields)
    return result


class _ResultWithStandIn(Result):
    """Its duals need Fractions, which take far longer than the solve, so they wait to be asked."""

    _lowered: tuple[Array, Array, tuple[float, float]]

    @cached_property
    def row_duals(self) -> Array:
        return _raised(self._lowered[0], *self._lowered[2])

    @cached_property
    def col_duals(self) -> Array:
        return _raised(self._lowered[1], *self._lowered[2])


def _raised(duals: Array, level: float, stand_in: float) -> Array:
    """See solve_with_stand_in in native/exact/small.hpp."""
    rise = Fraction(stand_in) - Fraction(level)
    raised = [Fraction(dual) + round(dual / level) * rise for dual in duals.tolist()]
    return exact_array(raised, integral=False)
