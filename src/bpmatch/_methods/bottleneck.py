"""The steps of the bottleneck problem: the best possible worst pair, and then the best total.

The *first optimum* is that of the plain sum. It shows that the problem is feasible and how many
pairs a solution has, and its worst pair is an upper bound. The threshold algorithm of
native/bottleneck then finds the bottleneck value, and a vertex cover that proves it. Last, the sum
is optimised again without the pairs that are worse.
"""

import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base.types import Array
from .._costs import Costs, Sparse
from .._costs.capped import capped, list_pairs
from .._costs.wide import holds_objects
from .._native import bottleneck as native
from .._result import AllocationCertificate, AssignmentCertificate, Cover, Result, Stats
from .capacities import capacities_of, native_capacities

# Doubles hold every integer below this.
_MAX_EXACT_INTEGER = 2**53
# A list of pairs must be several times smaller than the matrix, and linear in the nodes.
_MAX_LISTED_FRACTION, _MAX_LISTED_PER_NODE = 1 / 8, 128


class Bottleneck(NamedTuple):
    """A bottleneck problem, and what is known of it so far."""

    costs: Costs
    """If they are `Sparse`, they hold no pair that is worse than `limit`."""
    first: Result
    solve_sum: Callable[[Costs], Result]
    """Finds the best total of a part of the costs."""
    chosen: Array
    """The costs of the first optimum's pairs."""
    limit: Any
    """The first optimum's worst cost; and once there is a cover, the bottleneck value."""
    began: float
    threads: int
    cover: Cover | None = None

    def limited_to(self, limit: Any) -> "Bottleneck":
        """The same without the pairs that are worse than this."""
        costs: Costs | None = self.costs
        if isinstance(costs, Sparse):
            costs = list_pairs(costs, limit, 0, maximize=self.first.maximize)
        assert costs is not None
        return self._replace(costs=costs, limit=limit)


SolveRest: TypeAlias = Callable[[Bottleneck], Result]
Search: TypeAlias = Callable[[Costs, Result, int], tuple[float, Cover]]


def refuse_with_bottleneck(threshold: object) -> None:
    """With a threshold the number of pairs is free, so the empty matching would always win."""
    if threshold is not None:
        raise ValueError(
            "bottleneck=True needs a fixed number of pairs, which threshold leaves open; give one"
        )


def bottleneck_problem(
    costs: Costs, first: Result, solve_sum: Callable[[Costs], Result], threads: int
) -> Bottleneck:
    """The problem whose first optimum this is. That must have a pair."""
    chosen = costs.at(first.rows, first.cols)
    problem = Bottleneck(costs, first, solve_sum, chosen, None, time.perf_counter(), threads)
    return problem.limited_to(_worst(chosen, first))


def with_listed_pairs(problem: Bottleneck, solve_rest: SolveRest) -> Result | None:
    """Goes on with a sparse list of the pairs up to the limit. Declines if they are too many."""
    rows, cols = problem.costs.shape
    most = min(int(rows * cols * _MAX_LISTED_FRACTION), _MAX_LISTED_PER_NODE * (rows + cols))
    listed = list_pairs(problem.costs, problem.limit, most, maximize=problem.first.maximize)
    return None if listed is None else solve_rest(problem._replace(costs=listed))


def find_value(search: Search, problem: Bottleneck, solve_rest: SolveRest) -> Result:
    """Finds the bottleneck value and its cover, and leaves the total to the later routes."""
    costs, first = problem.costs, problem.first
    # The answer lies within the range of the chosen costs, so doubles need be exact only there.
    large = costs.integral and _reaches(problem.chosen, _MAX_EXACT_INTEGER)
    if holds_objects(costs) or large:
        # The search only compares costs, so their ranks can take their place.
        listed = list_pairs(costs, problem.limit, math.prod(costs.shape), maximize=first.maximize)
        assert listed is not None
        values, ranks = np.unique(listed.data, return_inverse=True)
        ranked = Sparse(listed.shape, listed.starts, listed.indices, ranks)
        rank, cover = search(ranked, first, problem.threads)
        costs, value = listed, values[int(rank)]
    else:
        value, cover = search(costs, first, problem.threads)
    return solve_rest(problem._replace(costs=costs, cover=cover).limited_to(value))


def search_by_matchings(costs: Costs, first: Result, threads: int) -> tuple[float, Cover]:
    """The bottleneck value and its cover, where every node has a capacity of 1."""
    rows, cols = costs.shape
    transpose = rows > cols or (rows == cols and costs.prefers_transpose)
    source = costs.range_source(maximize=first.maximize, transpose=transpose)
    chosen = _native_chosen(costs, first)
    own, partners = (first.rows, first.cols)[:: -1 if transpose else 1]
    col_of, cost_of = np.full(source.rows, -1, np.int32), np.full(source.rows, -np.inf)
    col_of[own], cost_of[own] = partners, chosen
    proof = native.search_by_matchings(source, col_of, cost_of, _mean(chosen), threads)
    return _value_and_cover(proof, first, transpose)


def search_by_flows(costs: Costs, first: Result, _threads: int) -> tuple[float, Cover]:
    """The same for any capacities."""
    row_min, row_max, col_min, col_max = capacities_of(first)
    chosen = _native_chosen(costs, first)
    # Each side's minimums can be tested apart from the other's; see `require_feasible`.
    requirements = [
        (row_max, col_max, len(chosen)),
        (row_min, col_max, row_min.sum()),
        (row_max, col_min, col_min.sum()),
    ]
    requirements = [requirement for requirement in requirements if requirement[2]]
    rows, cols = costs.shape
    transpose = cols > rows if isinstance(costs, Sparse) else costs.prefers_transpose
    proof = native.search_by_flows(
        costs.source(maximize=first.maximize, transpose=transpose),
        np.array([native_capacities(r, c, transpose=transpose) for r, c, _ in requirements]),
        np.array([pairs for _, _, pairs in requirements], np.int64),
        chosen.max(),
        _mean(chosen),
    )
    return _value_and_cover(proof, first, transpose)


def first_is_optimal(problem: Bottleneck) -> bool:
    """Whether the first optimum has the bottleneck value, and its duals still prove its total."""
    first = problem.first
    # The allowance for rounding depends on each node's best cost. A node that has no pair may lose
    # its best cost with the pairs that are worse than the limit.
    is_assignment = not isinstance(first._certificate, AllocationCertificate)
    same_allowance = first._certificate.exact or (
        is_assignment and len(first.rows) == min(first.shape)
    )
    return same_allowance and problem.limit == _worst(problem.chosen, first)


def keep_first(problem: Bottleneck, _: SolveRest) -> Result:
    """The first optimum, with the proof of its bottleneck value."""
    return with_cover(problem.first, problem.cover, _stats_so_far(problem))


def solve_restricted_sum(problem: Bottleneck, _: SolveRest) -> Result:
    """The best total among the pairs that are no worse than the bottleneck value."""
    costs, stats = problem.costs, _stats_so_far(problem)
    if not isinstance(costs, Sparse):
        costs = capped(costs, float(problem.limit), maximize=problem.first.maximize)
    result = problem.solve_sum(costs)
    return with_cover(result, problem.cover, _sum_of(stats, result.stats))


def with_cover(result: Result, cover: Cover | None, stats: Stats) -> Result:
    """The result as that of a bottleneck problem."""
    assert isinstance(result._certificate, AssignmentCertificate)
    certificate = dataclasses.replace(result._certificate, cover=cover)
    return dataclasses.replace(result, stats=stats, bottleneck=True, _certificate=certificate)


def _worst(chosen: Array, first: Result) -> Any:
    return chosen.min() if first.maximize else chosen.max()


def _reaches(values: Array, magnitude: int) -> bool:
    return bool(values.max() >= magnitude or values.min() <= -magnitude)


def _native_chosen(costs: Costs, first: Result) -> Array:
    chosen = costs.at(first.rows, first.cols).astype(np.float64)
    return -chosen if first.maximize else chosen


def _mean(chosen: Array) -> float:
    """A lower bound on the bottleneck value, since no solution has a better mean cost."""
    return float((chosen / len(chosen)).sum())


def _value_and_cover(proof: "native.Proof", first: Result, transpose: bool) -> tuple[float, Cover]:
    sides = proof.rows.astype(np.int64), proof.cols.astype(np.int64)
    return -proof.worst if first.maximize else proof.worst, Cover(*sides[:: -1 if transpose else 1])


def _stats_so_far(problem: Bottleneck) -> Stats:
    search = Stats(0, 0.0, {"bottleneck": time.perf_counter() - problem.began})
    return _sum_of(problem.first.stats, search)


def _sum_of(one: Stats, other: Stats) -> Stats:
    stages = one.seconds | other.seconds
    seconds = {key: one.seconds.get(key, 0) + other.seconds.get(key, 0) for key in stages}
    return Stats(one.iterations + other.iterations, one.passes + other.passes, seconds, one.rounds)
