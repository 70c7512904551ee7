"""Costs without the pairs that are worse than a limit, as a view or as a list."""

import math
import sys
from typing import Any

import numpy as np

from .. import _native
from .._base.types import Array, Indices
from .._native import bottleneck as native
from .base import Costs
from .restricted import AnyPoints, RestrictedPoints, within
from .sparse import Sparse


class Capped(Costs):
    """A view of other costs. Rounding to doubles must keep `worst` apart from all worse costs."""

    def __init__(self, whole: Costs, worst: float) -> None:
        super().__init__(whole.shape, whole.labels)
        self.whole, self.worst = whole, worst

    @property
    def integral(self) -> bool:
        return self.whole.integral

    @property
    def prefers_transpose(self) -> bool:
        return self.whole.prefers_transpose

    def source(self, *, maximize: bool, transpose: bool = False) -> _native.Source:
        source = self.whole.source(maximize=maximize, transpose=transpose)
        return native.capped(source, -self.worst if maximize else self.worst)

    def at(self, rows: Indices, cols: Indices) -> Array:
        return self.whole.at(rows, cols)

    def check(self, *, maximize: bool) -> None:
        self.whole.check(maximize=maximize)


def capped(costs: Costs, worst: float, *, maximize: bool) -> Costs:
    """The costs without the pairs that are worse. Points keep their k-d tree if they can."""
    if isinstance(costs, AnyPoints) and not maximize:
        is_tall = costs.shape[0] > costs.shape[1]
        if isinstance(costs, RestrictedPoints) or costs.suits_tree(transpose=is_tall):
            return within(costs, worst)
    return Capped(costs, worst)


def allowed_pairs(costs: Costs, *, maximize: bool) -> Sparse:
    """Every allowed pair, and no entry for any other."""
    if isinstance(costs, Sparse) and costs.data.dtype.kind != "f":
        return costs
    costs.check(maximize=maximize)
    worst = np.float64(-sys.float_info.max if maximize else sys.float_info.max)
    listed = list_pairs(costs, worst, math.prod(costs.shape), maximize=maximize)
    assert listed is not None
    return listed


def list_pairs(costs: Costs, worst: Any, max_pairs: int, *, maximize: bool) -> Sparse | None:
    """The pairs that cost `worst` or better, compared exactly.

    Returns None if the costs are not sparse already, and there are more than `max_pairs` of them.
    """
    if isinstance(costs, Sparse):
        listed = costs
    else:
        # The native search compares doubles, so it may also list a few pairs that are worse.
        transpose = costs.prefers_transpose
        source = costs.range_source(maximize=maximize, transpose=transpose)
        found = native.pairs_up_to(source, -float(worst) if maximize else float(worst), max_pairs)
        if found is None:
            return None
        data = -found.costs if maximize else found.costs
        no_pairs = np.empty(0, np.int64)
        if costs.at(no_pairs, no_pairs).dtype != np.float64:
            rows = np.repeat(np.arange(source.rows, dtype=np.int64), np.diff(found.starts))
            data = costs.at(*(rows, found.cols.astype(np.int64))[:: -1 if transpose else 1])
        listed = Sparse((source.rows, source.cols), found.starts, found.cols, data)
        listed = listed.transposed if transpose else listed
    is_kept = listed.data >= worst if maximize else listed.data <= worst
    if is_kept.all():
        return Sparse(costs.shape, listed.starts, listed.indices, listed.data, costs.labels)
    kept = np.flatnonzero(is_kept)
    starts = np.searchsorted(kept, listed.starts)
    return Sparse(costs.shape, starts, listed.indices[kept], listed.data[kept], costs.labels)
