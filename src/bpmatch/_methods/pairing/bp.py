"""`method="bp"` within one pool: max-product on the general graph, completed to a matching.

A node's computation tree is the same in a graph as in its *double cover*: the assignment problem
on the symmetric matrix with its diagonal forbidden. So the messages are those of `solve`'s engine
on that matrix. The mean of a node's two duals there is a feasible dual here. It proves at most the
bound of the LP relaxation, which allows half pairs round an odd cycle.
"""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ... import _native
from ..._base.numbers import exact_array, exact_sum, rounded_down, total_of
from ..._base.options import Options
from ..._base.types import Array, Indices, Number
from ..._costs import Costs, Sparse
from ..._costs.pool import listed, mirrored, rows_of
from ..._native import blossom
from ..._result import Blossoms, Result
from ..bp import solve_bp
from ..bp.problem import Problem, State, as_double
from .blossom import pair_by_blossoms
from .units import allowance


def pair_by_bp(costs: Costs, options: Options) -> Result:
    """The best completion of up to `options.max_iterations` iterations."""
    if report := options.progress:
        options = options._replace(
            progress=lambda stage, total, bound: report(stage, _half(total), _half(bound))
        )
    problem = _CoverProblem(costs, options)
    cover = solve_bp(problem)
    once = cover.rows < cover.cols
    rows, cols = cover.rows[once], cover.cols[once]
    chosen = costs.at(rows, cols)
    duals, optimal = _node_duals(problem, cover)
    total = total_of(chosen)
    bound = total if optimal else _bound(problem, duals, total, len(rows))
    return replace(
        cover,
        rows=rows,
        cols=cols,
        total=total,
        bound=bound,
        optimal=optimal or (chosen.dtype.kind != "f" and bound == total),
        row_duals=duals,
        col_duals=duals,
        partial=options.partial,
        blossoms=Blossoms(np.full(len(duals), -1), np.zeros(0, np.int64)),
        _costs=chosen,
        _tutte_set=problem.tutte_set,
    )


class _OffDiagonal(Costs):
    """A matrix, or points, with no node paired to itself."""

    def __init__(self, pool: Costs) -> None:
        super().__init__(pool.shape, pool.labels)
        self.pool = pool

    @property
    def integral(self) -> bool:
        return self.pool.integral

    def source(self, *, maximize: bool, transpose: bool = False) -> _native.Source:
        base = self.pool.source(maximize=maximize, transpose=self.pool.prefers_transpose)
        return blossom.off_diagonal(base)

    def at(self, rows: Indices, cols: Indices) -> Array:
        return self.pool.at(rows, cols)

    def check(self, *, maximize: bool) -> None:
        """A pool was checked as it was read."""


class _CoverProblem(Problem):
    """The double cover, whose completions are matchings of the pool with each pair taken twice."""

    def __init__(self, pool: Costs, options: Options) -> None:
        super().__init__(
            mirrored(pool) if isinstance(pool, Sparse) else _OffDiagonal(pool), options
        )
        self.pool = pool
        self.tutte_set: Indices | None = None
        self.size = 0 if options.threshold is not None else self.short // 2
        self._mates(np.full(self.short, -1), np.zeros(self.short))  # which settles the size
        self.options = options._replace(partial=self.short > 2 * self.size and not self._free)

    @property
    def _free(self) -> bool:
        return self.options.threshold is not None

    @cached_property
    def limit(self) -> float | None:
        if not self.options.partial:
            return super().limit
        if self.worst == -math.inf:
            return 0.0
        return as_double(self.worst + (self.worst - float(self.cheapest.min()) or 1.0))

    def complete(self, state: State) -> tuple[Indices, Indices]:
        """Nodes that believe in each other, then greedy pairs, then augmenting paths."""
        beliefs = state.row_beliefs
        mutual = (beliefs >= 0) & (beliefs[beliefs] == np.arange(self.short))
        mates = self._mates(np.where(mutual, beliefs, -1), state.prices)
        rows = np.flatnonzero(mates >= 0)
        cols = mates[rows].astype(np.int64)
        if self._free:  # doubles may have rounded a cost to the other side of the threshold
            gains = (
                self.sign * (self.costs.at(rows, cols).astype(object) - self.options.threshold) < 0
            )
            return rows[gains], cols[gains]
        return rows, cols

    def _mates(self, mates: Array, prices: Array) -> Array:
        limit = self.options.threshold
        gate = math.inf if limit is None else as_double(self.sign * limit)
        mates = blossom.pair_greedily(self._source, mates, prices, gate)
        if np.count_nonzero(mates >= 0) >= 2 * self.size:
            return mates
        # The most pairs that keep the most of these; the costs play no part.
        edges = self._edges
        changes = (mates[rows_of(edges)] != edges.indices).astype(np.int8)
        graph = Sparse(edges.shape, edges.starts, edges.indices, changes, self.pool.labels)
        most = pair_by_blossoms(graph, Options(partial=self.options.partial))
        self.size, self.tutte_set = len(most.rows), most._tutte_set
        mates = np.full(self.short, -1)
        mates[most.rows], mates[most.cols] = most.cols, most.rows
        return mates

    @cached_property
    def _edges(self) -> Sparse:
        return listed(self.pool)


def _half(value: Number) -> Number:
    if isinstance(value, float):
        return value / 2
    return Fraction(value, 2) if value % 2 else value // 2


def _node_duals(problem: _CoverProblem, cover: Result) -> tuple[Array, bool]:
    """The means of the cover's duals, and whether they prove its matching optimal."""
    sign, sides = problem.sign, (cover.row_duals, cover.col_duals)
    assert cover._costs is not None
    if cover._costs.dtype.kind != "f" or object in (sides[0].dtype, sides[1].dtype):
        halves = [
            (Fraction(u) + Fraction(v)) / 2
            for u, v in zip(sides[0].tolist(), sides[1].tolist(), strict=True)
        ]
        return exact_array(halves, integral=False), cover.optimal
    means = sign * (sides[0] / 2 + sides[1] / 2)
    size = float(np.abs(np.concatenate([*sides, cover._costs])).max(initial=0))
    if cover.optimal:
        # The cover's proof has the allowance of its own duals, which may exceed their means.
        largest = Fraction(float(np.abs(np.append(means, cover._costs)).max(initial=0)))
        allowed = allowance(largest, np.append(cover._costs, problem.cheapest))
        shift = sign * as_double(cover.threshold or 0)
        slacks = sign * cover._costs - means[cover.rows] - means[cover.cols] - shift
        spare = means[cover.unmatched_rows] - (0 if problem._free else means.max(initial=-np.inf))
        if np.abs(np.append(slacks, spare)).max(initial=0) + size * 2.0**-48 <= allowed:
            return sign * means, True
    return sign * (means - (size * 2.0**-40 if cover.optimal else 0) - 2 * np.spacing(size)), False


def _bound(problem: _CoverProblem, duals: Array, total: Number, pairs: int) -> Number:
    sign, limit = problem.sign, problem.options.threshold
    turned = sign * duals
    bound = exact_sum(np.sort(turned)[: 2 * pairs] if limit is None else turned)
    bound += sign * Fraction(limit or 0) * pairs
    if problem.costs.integral and Fraction(limit or 0).denominator == 1:
        return sign * math.ceil(bound)
    return sign * (rounded_down(bound) if isinstance(total, float) else bound)
