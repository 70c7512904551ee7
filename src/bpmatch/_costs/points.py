"""Distances between two sets of points, computed as they are needed."""

import math
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._base.options import non_negative
from .._base.steps import Shortcut
from .._base.types import Array, Indices, Labels
from .._native import points as native
from .base import Costs
from .coordinates import read_points
from .metrics import METRICS, unit_vectors
from .named_columns import ColumnRoles, as_table, select

_KD_TREE, _THRESHOLD_PRUNING = Shortcut("kd_tree"), Shortcut("threshold_pruning")

# For each number of dimensions, the columns from which searching a k-d tree is faster than scanning
# them all, as measured on uniform points.
_MIN_COLS_FOR_TREE = {1: 500, 2: 500, 3: 1000, 4: 5000, 5: 10_000, 6: 20_000, 7: 40_000, 8: 80_000}
# Building the tree takes as long as several hundred scans without it.
_MIN_ROWS_FOR_TREE = 100
# The squared length of a computed unit vector is within this of 1.
_SPHERE_ROUNDING = 2.0**-49
# After an early stop, a greedy completion reads this many coordinates in about 0.1 s. If it would
# read more, the remaining points are paired by sorting instead.
_MAX_GREEDY_WORK = 10**8
# That sort cuts the points into this many slabs along each dimension in turn.
_SLABS = 8


class Points:
    """The costs of pairing two sets of points: their distances, computed as they are needed.

    Pass it wherever a cost matrix is taken. Row `i` is the point ``x[i]``, and column `j` is
    ``y[j]``. The answer is proven over all pairs, in memory linear in the number of points: a
    matrix is built only if it is at most a few times the size of the coordinates.
    Without `y`, the points are one pool, for `pair_up`. `strata`, `calipers` and `max_distance`
    forbid pairs, which are not listed either. A column is a name, or a position in an array.

    Parameters
    ----------
    x, y : array_like, of shapes (n, d) and (m, d)
        Finite coordinates, one point a row. They are copied, as float64. A table (pandas, polars,
        Arrow or xarray) labels its points as it would the rows of costs. The columns of two tables
        are matched by name; those whose names differ, by position, with a warning. A 1-D array
        or a Series is points on a line.
    metric : {"euclidean", "sqeuclidean", "cityblock", "cosine", "haversine", "mahalanobis"}
        The first four are as in `scipy.spatial.distance.cdist`. "haversine" takes latitude and
        longitude in degrees, and gives km. "mahalanobis" uses the sample covariance of both sets
        together. By default "euclidean"; but tables of just a latitude and a longitude get
        "haversine". Either way, columns with such names and no `metric` give a warning.
    columns : column or list of columns, optional
        The coordinates. By default, the columns that `strata` and `calipers` do not name; or if
        there are none, those of `calipers`.
    strata : column or list of columns, optional
        A pair is allowed only if it agrees on each. They may hold text, categories or numbers.
    calipers : mapping of column to number, optional
        A pair is allowed only if ``abs(a - b) <= width`` in each, computed in float64.
    max_distance : number, optional
        A pair is allowed only if its cost is at most this.

    Raises
    ------
    ValueError
        For shapes that do not fit, columns that are unknown or cannot be matched, a value that is
        missing or infinite, a negative width, points that the metric cannot measure, or an unknown
        metric.
    TypeError
        For coordinates, or columns with calipers, that are not real numbers.

    Examples
    --------
    >>> import bpmatch
    >>> points = bpmatch.Points([[0, 0], [10, 0]], [[10, 1], [50, 50], [3, 4]])
    >>> points
    Points(shape=(2, 3), dimensions=2, metric='euclidean')
    >>> result = bpmatch.solve(points)
    >>> result.pairs, result.total
    ([(0, 2), (1, 0)], 6.0)

    Here the second column is a stratum, and the first is both the coordinate and a score:

    >>> treated, controls = [[30, "f"], [41, "m"]], [[31, "m"], [34, "f"], [60, "m"]]
    >>> points = bpmatch.Points(treated, controls, columns=0, strata=1, calipers={0: 5})
    >>> bpmatch.solve(points, partial=True).pairs
    [(0, 1)]
    """

    # Pickles of earlier releases lack these two. The first holds the fields of a `Restrictions`.
    _restrictions: tuple[Array, Array, Array, float] | None = None
    _rules_shown = ""

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike | None = None,
        metric: str | None = None,
        *,
        columns: Hashable | Iterable[Hashable] | None = None,
        strata: Hashable | Iterable[Hashable] | None = None,
        calipers: Mapping[Any, float] | None = None,
        max_distance: float | None = None,
    ) -> None:
        if metric is not None and not (isinstance(metric, str) and metric in METRICS):
            raise ValueError(f"unknown metric {metric!r}; choose one of {', '.join(METRICS)}")
        roles = ColumnRoles.of(columns, strata, calipers)
        reach = math.inf if max_distance is None else non_negative("max_distance", max_distance)
        sets = {"x": x} if y is None else {"x": x, "y": y}
        if roles.name_columns:
            tables, (keys, widths) = select(sets, roles)
        else:
            tables, keys, widths = {side: as_table(sets[side]) for side in sets}, [], np.empty(0)
        self._x, self._y, self._metric, self._labels = read_points(tables, metric)
        if len(widths) or reach < math.inf:
            keys = keys or [np.empty((count, 0)) for count in self.shape]
            self._restrictions = keys[0], keys[-1], widths, reach
            shown = {"strata": roles.strata, "calipers": roles.calipers}
            self._rules_shown = "".join(f", {name}={of!r}" for name, of in shown.items() if of)
            self._rules_shown += f", max_distance={reach!r}" if reach < math.inf else ""

    @property
    def x(self) -> Array:
        """The rows' points, read-only."""
        return self._x

    @property
    def y(self) -> Array | None:
        """The columns' points, read-only; None in one pool."""
        return self._y

    @property
    def metric(self) -> str:
        """The name of the distance."""
        return self._metric

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the matrix that these points stand for."""
        return len(self._x), len(self._x if self._y is None else self._y)

    def _as_costs(self) -> "PointCosts":
        if self._y is None:
            raise ValueError(
                "Points(x) is one pool, for bpmatch.pair_up; two sets are Points(x, y)"
            )
        return PointCosts(self._x, self._y, self._metric, self._labels)

    def _as_general_graph(self) -> "PointCosts":
        if self._y is not None:
            raise ValueError("pair_up takes one set, as Points(x); to match two, use bpmatch.solve")
        costs = PointCosts(self._x, self._x, self._metric, self._labels)
        # The set is split in two, so that each point counts only once in a covariance.
        placed = np.vstack(METRICS[self._metric].place(self._x[:1], self._x[1:]))
        costs.positions = placed, placed
        return costs

    def __repr__(self) -> str:
        return (
            f"Points(shape={self.shape}, dimensions={self._x.shape[1]}, "
            f"metric={self._metric!r}{self._rules_shown})"
        )


class Line(NamedTuple):
    """The rules that forbid pairs between points on a line. By default there are none."""

    strata: list[Array] | None = None
    """A number for each row, and one for each column."""
    max_length: float = math.inf
    max_cost: float = math.inf


class PointCosts(Costs):
    """The checked coordinates of a `Points`, as the solvers read them."""

    ordered = False
    """Whether both sets are in spatial order already."""
    ceiling = math.inf
    """When minimising, a source may leave out the pairs that cost more than this."""

    def __init__(self, x: Array, y: Array, metric: str, labels: Labels = None) -> None:
        super().__init__((len(x), len(y)), labels)
        self.x, self.y, self.metric = x, y, metric

    @cached_property
    def positions(self) -> tuple[Array, Array]:
        """The two sets of points whose differences are measured."""
        return METRICS[self.metric].place(self.x, self.y)

    @property
    def line(self) -> Line | None:
        """None unless the points lie on a line."""
        return Line() if self.positions[0].shape[1] == 1 else None

    def between(self, x: Array, y: Array) -> "PointCosts":
        """The same metric between other positions, which are taken to be in spatial order."""
        if METRICS[self.metric].norm is native.Norm.arc:
            x, y = _onto_sphere(x), _onto_sphere(y)
        costs = PointCosts(x, y, self.metric)
        costs.positions, costs.ordered = (x, y), True
        return costs

    def take(self, rows: Indices, cols: Indices) -> "PointCosts":
        """The costs between these rows and columns, which may repeat. A pool stays a pool."""
        x, y = self.positions
        taken = x.take(rows, axis=0)
        others = taken if x is y and rows is cols else y.take(cols, axis=0)
        costs = PointCosts(taken, others, self.metric)
        costs.positions = taken, others
        return costs

    def spatial_order(self, side: int, threads: int) -> Array:
        """The rows (side 0) or the columns (side 1), in the order of their k-d tree."""
        return native.spatial_order(self.positions[side], threads)

    def allows(self, rows: Indices, cols: Indices) -> Array:
        """Whether each of these pairs is allowed, as all are."""
        return np.ones(np.broadcast(rows, cols).shape, bool)

    def transposed(self) -> "PointCosts":
        """The same positions, with rows and columns exchanged."""
        costs = PointCosts(self.y, self.x, self.metric)
        costs.positions, costs.ordered = self.positions[::-1], self.ordered
        return costs

    def source(self, *, maximize: bool, transpose: bool = False) -> _native.Source:
        x, y = self.positions[::-1] if transpose else self.positions
        return self._source(x, y, maximize, self.suits_tree(transpose=transpose))

    def suits_tree(self, *, transpose: bool) -> bool:
        """Whether a k-d tree finds a row's best columns sooner than reading the row does."""
        x, y = self.positions[::-1] if transpose else self.positions
        return len(x) >= _MIN_ROWS_FOR_TREE and len(y) >= _MIN_COLS_FOR_TREE.get(y.shape[1], np.inf)

    def range_source(self, *, maximize: bool, transpose: bool = False) -> _native.Source:
        """Without prices the tree's bounds are tight, so it pays at any size."""
        x, y = self.positions[::-1] if transpose else self.positions
        return self._source(x, y, maximize, len(y) > 0 and y.shape[1] in _MIN_COLS_FOR_TREE)

    def _source(self, x: Array, y: Array, maximize: bool, tree_pays: bool) -> _native.Source:
        indexed, ceiling = tree_pays and _KD_TREE.enabled, math.inf
        if indexed:
            _KD_TREE.record()
            if self.ceiling < math.inf and _THRESHOLD_PRUNING.enabled:
                _THRESHOLD_PRUNING.record()
                ceiling = self.ceiling
        norm, scale, _ = METRICS[self.metric]
        return native.source(
            x, y, norm, -scale if maximize else scale, indexed, self.ordered, ceiling
        )

    def at(self, rows: Indices, cols: Indices) -> Array:
        norm, scale, _ = METRICS[self.metric]
        down, across = (side.astype(np.int32, "C") for side in np.broadcast_arrays(rows, cols))
        costs = native.listed_costs(*self.positions, norm, scale, down.ravel(), across.ravel())
        return costs.reshape(down.shape)

    def complete_heuristically(self, col_of: Array, *, maximize: bool, transpose: bool) -> Array:
        x, y = self.positions[::-1] if transpose else self.positions
        rows = np.flatnonzero(col_of < 0)
        if len(rows) * y.size <= _MAX_GREEDY_WORK:
            return col_of
        cols = np.setdiff1d(np.arange(len(y)), col_of, assume_unique=True)
        cols = cols[np.arange(len(rows)) * len(cols) // len(rows)]
        dims = np.argsort(-np.ptp(x[rows], axis=0), kind="stable")
        targets = -y[cols] if maximize else y[cols]
        col_of = col_of.copy()
        col_of[rows[_slab_order(x[rows], dims)]] = cols[_slab_order(targets, dims)]
        return col_of

    def check(self, *, maximize: bool) -> None:
        """Every cost is finite, as `Points` has made sure."""


def _slab_order(points: Array, dims: Indices) -> Indices:
    """Cuts the points into equal slabs along each of `dims` in turn, and numbers them by slab."""
    order = places = np.arange(len(points))
    for level in range(math.ceil(math.log(len(points), _SLABS))):
        slabs = places * _SLABS**level // len(points)
        order = order[np.lexsort((points[order, dims[level % len(dims)]], slabs))]
    return order


def _onto_sphere(points: Array) -> Array:
    """Normalises any points off the unit sphere, such as centroids, as the tree requires."""
    off = np.abs(sum(np.square(points).T) - 1) > _SPHERE_ROUNDING
    points = points.copy()
    points[off] = unit_vectors(np.where(points[off].any(axis=1, keepdims=True), points[off], 1.0))
    return points
