"""Results for small dense problems, made with as little Python as can be."""

from typing import Any

from ._result import Result, Stats
from ._types import Array, Indices, Labels, Number

_new_object, _new_tuple, _set = object.__new__, tuple.__new__, object.__setattr__


def is_plain_threshold(threshold: Any) -> bool:
    """Whether the native code for small problems can take this threshold as it is."""
    return threshold is None or (type(threshold) in (float, int) and -1e15 < threshold < 1e15)


def small_result(
    answer: tuple[Indices, Indices, Array, Array, Array, Number, float, float],
    maximize: bool,
    threshold: Number | None,
    partial: bool = False,
    labels: Labels = None,
) -> Result:
    """Wraps read-only arrays. `Result`'s own constructor takes longer than a 10×10 problem."""
    rows, cols, row_duals, col_duals, chosen, total, passes, seconds = answer
    result = _new_object(Result)
    fields = {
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
    _set(result, "__dict__", fields)
    return result
