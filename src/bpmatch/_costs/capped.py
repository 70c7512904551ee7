"""Costs without the pairs that are worse than a limit."""

from typing import Any

import numpy as np

from .. import _native
from .._base.types import Array, Indices
from .._native import bottleneck as native
from .base import Costs
from .sparse import Sparse

# The pairs that remain are listed if they are at most this share of all, and this many a node.
_LISTED_SHARE, _LISTED_A_NODE = 8, 128


class Capped(Costs):
    """Other costs, read in place. Doubles must tell `worst` from the costs beside it."""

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


def no_worse_than(costs: Costs, worst: Any, *, maximize: bool) -> Sparse | Capped:
    """The pairs that cost `worst` or better: as a list if they are few, and else as a view."""
    rows, cols = costs.shape
    most = min(rows * cols // _LISTED_SHARE, _LISTED_A_NODE * (rows + cols))
    return listed(costs, worst, most, maximize=maximize) or Capped(costs, float(worst))


def listed(costs: Costs, worst: Any, most: int, *, maximize: bool) -> Sparse | None:
    """The same as a list; None if that would take more than `most` new entries."""
    if not isinstance(costs, Sparse):
        transpose = costs.prefers_transpose
        source = costs.range_source(maximize=maximize, transpose=transpose)
        found = native.pairs_within(source, -float(worst) if maximize else float(worst), most)
        if found is None:
            return None
        own = np.repeat(np.arange(source.rows, dtype=np.int64), np.diff(found.starts))
        data = costs.at(*(own, found.cols.astype(np.int64))[:: -1 if transpose else 1])
        near = Sparse((source.rows, source.cols), found.starts, found.cols, data)
        near = near.transposed if transpose else near
    else:
        near = costs
    kept = np.flatnonzero(near.data >= worst if maximize else near.data <= worst)
    starts = np.searchsorted(kept, near.starts)
    return Sparse(costs.shape, starts, near.indices[kept], near.data[kept], costs.labels)
