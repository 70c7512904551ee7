"""The error for a problem with no solution, and warnings."""

import inspect
import warnings
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .types import Array, Indices, Labels

_NAMES_SHOWN = 8


class InfeasibleError(ValueError):
    """No matching of the required size exists.

    Attributes
    ----------
    rows, cols : ndarray of int64
        The witness. The longer of the two is a set of nodes that all need a partner; the shorter
        holds every partner that they are allowed. From `pair_up`, `cols` is a Tutte set: without
        it, each of `rows` lies in a separate group of odd size.

    Examples
    --------
    >>> import bpmatch
    >>> inf = float("inf")
    >>> try:
    ...     bpmatch.solve([[1, inf], [2, inf]])
    ... except bpmatch.InfeasibleError as error:
    ...     print(error.rows, error.cols)
    [0 1] [0]
    """

    def __init__(self, message: str, rows: ArrayLike = (), cols: ArrayLike = ()) -> None:
        super().__init__(message)
        self.rows: Indices = np.asarray(rows, dtype=np.int64)
        self.cols: Indices = np.asarray(cols, dtype=np.int64)


def name_nodes(noun: str, indices: Indices, names: Sequence[Hashable] | None) -> str:
    """Words a set of nodes for a message, as in "2 rows ('Ann', 'Bo')"."""
    if len(indices) == 0:
        return f"no {noun}"
    shown = [repr(i if names is None else names[i]) for i in indices[:_NAMES_SHOWN].tolist()]
    if len(indices) == 1:
        return f"{noun} {shown[0]}"
    more = ", ..." if len(indices) > _NAMES_SHOWN else ""
    return f"{len(indices)} {noun}s ({', '.join(shown)}{more})"


def too_few_partners(rows: Array, cols: Array, labels: Labels) -> InfeasibleError:
    """The error for a set of nodes that outnumbers its partners."""
    row_names, col_names = labels or (None, None)
    many, few = name_nodes("row", rows, row_names), name_nodes("column", cols, col_names)
    if len(cols) > len(rows):
        many, few = few, many
    only = "only " if len(rows) and len(cols) else ""
    return InfeasibleError(
        f"the problem is infeasible: {many} can be paired with {only}{few}", rows, cols
    )


def warn(message: str) -> None:
    """A warning that points at the user's call, however deep in the package it arises."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("bpmatch."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
