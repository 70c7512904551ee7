"""Distances between points of which strata, calipers or a greatest distance forbid some pairs.

This is a kind of costs of its own, and not a `PointCosts`, so that no step which takes all pairs
of points to be allowed can receive it. The forbidden pairs are never listed. The native source
searches a k-d tree whose nodes also hold the range of each key; see native/points/indexed.hpp.
"""

import math
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from .. import _native
from .._base.steps import Step
from .._base.types import Array, Indices, Labels
from .._native import points as native
from .base import Costs
from .metrics import METRICS
from .points import Line, PointCosts

_RESTRICTED_TREE = Step("restricted_tree")

# The distance to a row's candidates is estimated from this many rows, against at most this many
# columns, for about as many candidates as a solver keeps.
_SAMPLED_ROWS, _MAX_SAMPLED_COLS, _CANDIDATES = 9, 2**13, 16
_KM_PER_RADIAN = 6371.0
# The axes along which points are ordered are kept within this size, so that no sum overflows.
_MAX_AXIS = 2.0**200


class Restrictions(NamedTuple):
    """A pair is allowed if each key differs by at most its width, and it is near enough."""

    x_keys: Array
    """A row for each point, and a column for each key."""
    y_keys: Array
    widths: Array
    max_distance: float


class RestrictedPoints(Costs):
    """The costs of `points`, with an infinite cost for each pair that is not allowed."""

    ordered = False
    """Whether both sets are in the order of their trees already."""

    def __init__(
        self,
        points: PointCosts,
        restrictions: Restrictions,
        *,
        maximize: bool,
        labels: Labels = None,
    ) -> None:
        super().__init__(points.shape, labels)
        self.points, self._restrictions, self._maximize = points, restrictions, maximize
        self.x, self.y, self.metric = points.x, points.y, points.metric
        # Each side's spatial order, once it is known. The transposed costs share these lists.
        self._orders: tuple[list[Array], list[Array]] = [], []

    @property
    def positions(self) -> tuple[Array, Array]:
        """The two sets of points whose differences are measured."""
        return self.points.positions

    @property
    def keys(self) -> tuple[Array, Array]:
        """For each set, the numbers that the strata and calipers compare."""
        return self._restrictions.x_keys, self._restrictions.y_keys

    def take(self, rows: Indices, cols: Indices) -> "RestrictedPoints":
        """The costs between these rows and columns, which may repeat."""
        x_keys, y_keys, widths, reach = self._restrictions
        kept = Restrictions(x_keys.take(rows, axis=0), y_keys.take(cols, axis=0), widths, reach)
        costs = RestrictedPoints(self.points.take(rows, cols), kept, maximize=self._maximize)
        for side, nodes in enumerate((rows, cols)):
            known = self._orders[side]
            if known and np.array_equal(nodes, np.arange(self.shape[side])):
                costs._orders[side].extend(known)
            elif known and self.line is not None and (np.diff(nodes) > 0).all():
                place = np.full(self.shape[side], -1, np.int32)  # a subset stays sorted
                place[nodes] = np.arange(len(nodes))
                order = place[known[0]]
                costs._orders[side].append(order[order >= 0])
        # The subset's own keys might allow another reading, under which the order would differ.
        costs._stratum_keys = self._stratum_keys
        return costs

    def transposed(self) -> "RestrictedPoints":
        """The same costs, with rows and columns exchanged."""
        x_keys, y_keys, widths, reach = self._restrictions
        turned = Restrictions(y_keys, x_keys, widths, reach)
        costs = RestrictedPoints(self.points.transposed(), turned, maximize=self._maximize)
        costs.ordered, costs._orders = self.ordered, self._orders[::-1]
        costs._stratum_keys = self._stratum_keys
        return costs

    def source(self, *, maximize: bool, transpose: bool = False) -> _native.Source:
        if transpose:
            return self.transposed().source(maximize=maximize)
        if 0 in self.shape:
            return _native.dense(np.empty(self.shape), maximize)
        _RESTRICTED_TREE.record()
        norm, scale, _ = METRICS[self.metric]
        scale = -scale if maximize else scale
        (x, y), order = self.positions, self.spatial_order(1, 1)
        return native.restricted_source(x, y, *self._restrictions, norm, scale, order)

    def at(self, rows: Indices, cols: Indices) -> Array:
        """The costs of any pairs. A forbidden one has the infinity that it would in a matrix."""
        distances = self.points.at(rows, cols)
        allowed = self._keys_agree(rows, cols) & (distances <= self._restrictions.max_distance)
        return np.where(allowed, distances, -math.inf if self._maximize else math.inf)

    def allows(self, rows: Indices, cols: Indices) -> Array:
        """Whether each of these pairs is allowed."""
        return np.isfinite(self.at(rows, cols))

    def _keys_agree(self, rows: Indices, cols: Indices) -> Array:
        x_keys, y_keys, widths, _ = self._restrictions
        agree = np.ones(np.broadcast(rows, cols).shape, bool)
        with np.errstate(over="ignore"):
            for k, width in enumerate(widths):
                agree &= np.abs(x_keys[rows, k] - y_keys[cols, k]) <= width
        return agree

    def check(self, *, maximize: bool) -> None:
        """Every distance is finite, as `Points` has made sure."""

    @cached_property
    def _stratum_keys(self) -> list[int] | None:
        """On a line, the keys that are not the coordinate, if that is at most one stratum."""
        (x, y), (x_keys, y_keys, widths, _) = self.positions, self._restrictions
        if x.shape[1] != 1:
            return None
        pairs = enumerate(zip(x_keys.T, y_keys.T, strict=True))
        others = [k for k, (a, b) in pairs if (a != x[:, 0]).any() or (b != y[:, 0]).any()]
        return None if len(others) > 1 or widths[others].any() else others

    @property
    def line(self) -> Line | None:
        """The rules, if the points lie on a line and each caliper is on their coordinate."""
        if (others := self._stratum_keys) is None:
            return None
        x_keys, y_keys, widths, max_distance = self._restrictions
        strata = [x_keys[:, others[0]], y_keys[:, others[0]]] if others else None
        return Line(strata, float(np.delete(widths, others).min(initial=math.inf)), max_distance)

    def spatial_order(self, side: int, threads: int) -> Array:
        """The rows (side 0) or the columns (side 1), in the order of their k-d tree."""
        if side == 0:
            return self.transposed().spatial_order(1, threads)
        if self.ordered:
            return np.arange(self.shape[1], dtype=np.int32)
        if not self._orders[1]:
            if self.line is None:
                order = native.spatial_order(self._axes(), threads)
            else:  # sorted by stratum, and then along the line
                order = self.points.spatial_order(1, threads)
                if self.line.strata is not None:
                    order = order[_stable_order(self.line.strata[1][order])]
            self._orders[1].append(order)
        return self._orders[1][0]

    def _axes(self) -> Array:
        """The columns, scaled so that the cells of a k-d tree get the shape that a row searches.

        A row searches a caliper's width along each key, and the distance to its candidates along
        each coordinate. So cells are split where they are widest in those units, and first of all
        between strata. With a tight caliper, that sorts the points by stratum and score.
        """
        keys, widths = self._restrictions.y_keys, self._restrictions.widths
        radius, positions = self._search_radius(), self.positions[1]
        with np.errstate(all="ignore"):
            axes = keys[:, widths > 0] / widths[widths > 0]
            if radius < math.inf or not axes.size:
                axes = np.hstack([axes, positions / (radius if radius < math.inf else 1)])
            np.clip(axes, -_MAX_AXIS, _MAX_AXIS, out=axes)
        for exact in keys[:, widths == 0].T:
            axes[:, 0] -= axes[:, 0].min()
            span = max(float(np.ptp(axes)), 1 / _MAX_AXIS)
            axes[:, 0] += np.unique(exact, return_inverse=True)[1] * (2 * span)
        return np.ascontiguousarray(axes)

    def _search_radius(self) -> float:
        """How far, between positions, a typical row's candidates lie. It is a power of two.

        It is infinite if the keys alone leave a row few columns.
        """
        (n, m), max_distance = self.shape, self._restrictions.max_distance
        if not self._restrictions.widths.any():
            return 1.0
        step = -(-m // _MAX_SAMPLED_COLS)
        cols, reaches = np.arange(0, m, step), []
        for row in np.arange(_SAMPLED_ROWS)[:, None] * n // _SAMPLED_ROWS:
            distances = np.sort(self.points.at(row, cols[self._keys_agree(row, cols)]))
            reaches.append(distances[_CANDIDATES] if len(distances) > _CANDIDATES else math.inf)
        # All the columns are `step` times as dense as the sample.
        dims = self.positions[0].shape[1]
        radius = self._length(sorted(reaches)[len(reaches) // 2])
        radius = min(radius / 2 ** (step.bit_length() // dims), self._length(max_distance))
        return radius if radius == math.inf else math.ldexp(0.5, math.frexp(radius)[1])

    def _length(self, cost: float) -> float:
        """About how far apart two positions are whose cost this is."""
        norm, scale, _ = METRICS[self.metric]
        if norm is native.Norm.squared:
            return math.sqrt(cost / scale)
        return cost / _KM_PER_RADIAN if norm is native.Norm.arc else cost


def _stable_order(values: Array) -> Indices:
    """The same as a stable `argsort`, which on 16-bit integers is a far quicker radix sort."""
    with np.errstate(invalid="ignore"):
        short = values.astype(np.int16)
    return np.argsort(short if np.array_equal(short, values) else values, kind="stable")


AnyPoints: TypeAlias = PointCosts | RestrictedPoints


def within(costs: AnyPoints, max_distance: float) -> RestrictedPoints:
    """These costs, which are minimised, without the pairs that are further apart than this."""
    if isinstance(costs, PointCosts):
        points = costs
        x_keys, y_keys = (np.empty((count, 0)) for count in costs.shape)
        rules = Restrictions(x_keys, y_keys, np.empty(0), max_distance)
    else:
        points, rules = costs.points, costs._restrictions
        rules = rules._replace(max_distance=min(rules.max_distance, max_distance))
    near = RestrictedPoints(points, rules, maximize=False, labels=costs.labels)
    near.ordered = costs.ordered
    return near


def restricted(
    costs: PointCosts, restrictions: tuple[Array, Array, Array, float] | None, *, maximize: bool
) -> AnyPoints:
    """The costs under these restrictions, if there are any."""
    if restrictions is None:
        return costs
    rules = Restrictions(*restrictions)
    return RestrictedPoints(costs, rules, maximize=maximize, labels=costs.labels)
