"""Distances between two sets of points, computed as they are needed."""

import math
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._base.types import Array, Indices, Labels
from .._native import points as native
from .base import Costs

# Each metric is a multiple of a norm of the difference; for cosine, that of the unit vectors.
_METRICS = {
    "euclidean": (native.Norm.euclidean, 1.0),
    "sqeuclidean": (native.Norm.squared, 1.0),
    "cityblock": (native.Norm.cityblock, 1.0),
    "cosine": (native.Norm.squared, 0.5),
}

# By dimension, the columns from which a scan of the k-d tree beats one of them all, as measured
# on uniform points.
_INDEXED_FROM = {1: 1500, 2: 2000, 3: 3000, 4: 5000, 5: 10_000, 6: 20_000, 7: 40_000, 8: 80_000}
# Building the tree takes as long as several hundred scans without it.
_FEWEST_INDEXED_ROWS = 100
# Unsquared distances nearly tie along lines, which blunts the tree: on 4,000 shifted points it is
# 3 to 6 times slower than no tree. So they take it only from this many times as many columns,
# and never in one dimension.
_NEAR_TIE_FACTOR = 4
# A greedy completion reads this many coordinates in about 0.1 s. Beyond it, sorting pairs the rest.
_MOST_GREEDY_WORK = 10**8
_SLABS = 8


class Points:
    """The costs of pairing two sets of points: their distances, never held as a matrix.

    Pass it wherever a cost matrix is taken. Row `i` is the point ``x[i]``, and column `j` is
    ``y[j]``. The answer is proven over all pairs, in memory linear in the number of points.

    Parameters
    ----------
    x, y : array_like, of shapes (n, d) and (m, d)
        Finite coordinates, one point a row. They are copied, as float64. The index of a pandas
        DataFrame labels its points.
    metric : {"euclidean", "sqeuclidean", "cityblock", "cosine"}
        As in `scipy.spatial.distance.cdist`.

    Raises
    ------
    ValueError
        For shapes that do not fit, a coordinate that is not finite, distances beyond the range of
        float64, a zero vector under "cosine", or an unknown metric.
    TypeError
        For coordinates that are not real numbers.

    Examples
    --------
    >>> import bpmatch
    >>> points = bpmatch.Points([[0, 0], [10, 0]], [[10, 1], [50, 50], [3, 4]])
    >>> points
    Points(shape=(2, 3), dimensions=2, metric='euclidean')
    >>> result = bpmatch.solve(points)
    >>> result.pairs, result.total
    ([(0, 2), (1, 0)], 6.0)
    """

    def __init__(self, x: ArrayLike, y: ArrayLike, metric: str = "euclidean") -> None:
        if not isinstance(metric, str) or metric not in _METRICS:
            raise ValueError(f"unknown metric {metric!r}; choose one of {', '.join(_METRICS)}")
        self._x, self._y = _coordinates("x", x), _coordinates("y", y)
        self._metric = metric
        if self._x.shape[1] != self._y.shape[1]:
            raise ValueError(
                f"x and y must have the same number of dimensions (columns), "
                f"but their shapes are {self._x.shape} and {self._y.shape}"
            )
        if metric == "cosine":
            _check_directions("x", self._x)
            _check_directions("y", self._y)
        elif min(self.shape) > 0:
            _check_range(self._x, self._y, metric)
        row_names, col_names = _index_of(x), _index_of(y)
        self._labels: Labels = None
        if row_names or col_names:
            self._labels = (row_names or range(len(self._x)), col_names or range(len(self._y)))

    @property
    def x(self) -> Array:
        """The rows' points, read-only."""
        return self._x

    @property
    def y(self) -> Array:
        """The columns' points, read-only."""
        return self._y

    @property
    def metric(self) -> str:
        """The name of the distance."""
        return self._metric

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the matrix that these points stand for."""
        return len(self._x), len(self._y)

    def _as_costs(self) -> "PointCosts":
        return PointCosts(self._x, self._y, self._metric, self._labels)

    def __repr__(self) -> str:
        return f"Points(shape={self.shape}, dimensions={self._x.shape[1]}, metric={self._metric!r})"


class PointCosts(Costs):
    """The checked coordinates of a `Points`, as the solvers read them."""

    def __init__(self, x: Array, y: Array, metric: str, labels: Labels = None) -> None:
        super().__init__((len(x), len(y)), labels)
        self.x, self.y, self.metric = x, y, metric

    @cached_property
    def positions(self) -> tuple[Array, Array]:
        """The two sets of points whose differences are measured."""
        return (_unit(self.x), _unit(self.y)) if self.metric == "cosine" else (self.x, self.y)

    def between(self, x: Array, y: Array) -> "PointCosts":
        """The same measure between other positions, which cosine does not normalise again."""
        costs = PointCosts(x, y, self.metric)
        costs.positions = x, y
        return costs

    def source(self, *, maximize: bool, transpose: bool = False) -> _native.Source:
        x, y = self.positions[::-1] if transpose else self.positions
        norm, scale = _METRICS[self.metric]
        fewest = _INDEXED_FROM.get(y.shape[1], np.inf)
        if norm is not native.Norm.squared:
            fewest *= _NEAR_TIE_FACTOR if y.shape[1] > 1 else np.inf
        indexed = len(x) >= _FEWEST_INDEXED_ROWS and len(y) >= fewest
        return native.source(x, y, norm, -scale if maximize else scale, indexed)

    def at(self, rows: Indices, cols: Indices) -> Array:
        x, y = self.positions
        norm, scale = _METRICS[self.metric]
        term = np.abs if norm is native.Norm.cityblock else np.square
        total: Array = np.zeros(np.broadcast_shapes(np.shape(rows), np.shape(cols)))
        with np.errstate(under="ignore"):
            for dim in range(x.shape[1]):
                total += term(x[rows, dim] - y[cols, dim])
            return scale * (np.sqrt(total) if norm is native.Norm.euclidean else total)

    def hasten_completion(self, col_of: Array, *, maximize: bool, transpose: bool) -> Array:
        x, y = self.positions[::-1] if transpose else self.positions
        rows = np.flatnonzero(col_of < 0)
        if len(rows) * y.size <= _MOST_GREEDY_WORK:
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


def _coordinates(name: str, points: Any) -> Array:
    """A read-only float64 copy of the points, if they are a table of finite numbers."""
    if hasattr(points, "tocsr"):
        raise TypeError(f"{name} must be a dense array of points; pass {name}.toarray()")
    if hasattr(points, "detach"):
        points = points.detach()
    try:
        given = np.asarray(points)
    except ValueError as error:
        raise ValueError(f"every point of {name} must have as many coordinates") from error
    if given.ndim != 2 or given.shape[1] == 0:
        hint = f"; for points on a line, pass {name}[:, None]" if given.ndim == 1 else ""
        raise ValueError(f"{name} must have shape (points, dimensions), not {given.shape}{hint}")
    array = _as_floats(name, given)
    masked = np.ma.getmask(points) if isinstance(points, np.ma.MaskedArray) else False
    invalid = ~np.isfinite(array) | masked
    if invalid.any():
        point, dim = divmod(int(invalid.argmax()), array.shape[1])
        value = array[point, dim]
        shown = "masked" if np.isfinite(value) else "NaN" if np.isnan(value) else value
        raise ValueError(f"{name}[{point}, {dim}] is {shown}; coordinates must be finite")
    array.flags.writeable = False
    return array


def _as_floats(name: str, given: Array) -> Array:
    if given.dtype.kind not in "biufO":
        raise TypeError(f"{name} must hold real numbers, not {given.dtype}")
    if given.dtype.kind == "O":
        for (point, dim), value in np.ndenumerate(given):
            if isinstance(value, str | bytes | complex) or not hasattr(value, "__float__"):
                raise TypeError(f"{name}[{point}, {dim}] is {value!r}, not a real number")
    try:
        with np.errstate(over="raise"):
            return np.array(given, dtype=np.float64, order="C")
    except (OverflowError, FloatingPointError) as error:
        raise ValueError(f"a coordinate of {name} overflows float64") from error


def _index_of(points: Any) -> Sequence[Hashable] | None:
    return list(points.index) if hasattr(points, "iloc") else None


def _check_directions(name: str, points: Array) -> None:
    zeros = np.flatnonzero(~points.any(axis=1))
    if len(zeros):
        raise ValueError(f"{name}[{zeros[0]}] is a zero vector, which has no cosine distance")


def _check_range(x: Array, y: Array, metric: str) -> None:
    """Refuses points whose distances may overflow, or all underflow, judging by their boxes."""
    with np.errstate(over="ignore", under="ignore"):
        spans = np.maximum(x.max(axis=0) - y.min(axis=0), y.max(axis=0) - x.min(axis=0))
        farthest = np.cumsum(spans if metric == "cityblock" else spans * spans)[-1]
    overflows = np.isinf(farthest)
    underflows = metric != "cityblock" and spans.any() and farthest < np.finfo(float).tiny
    if overflows or underflows:
        raise ValueError(
            f"{metric} distances {'overflow' if overflows else 'underflow'} float64: x and y "
            f"differ by up to {spans.max():.3g}, in dimension {spans.argmax()}; rescale the points"
        )


def _unit(points: Array) -> Array:
    """The points over their lengths. A first scaling, by powers of two, keeps squares in range."""
    with np.errstate(under="ignore"):
        _, exponents = np.frexp(np.abs(points).max(axis=1, keepdims=True))
        scaled = np.ldexp(points, -exponents)
        squares = np.zeros(len(points))
        for column in scaled.T:
            squares += column * column
        scaled /= np.sqrt(squares)[:, None]
    return np.asarray(scaled)
