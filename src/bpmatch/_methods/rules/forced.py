"""`forced`: solves for the other pairs, with the places that the forced ones leave.

A node that has no place left is removed. A forced pair between two nodes that remain is forbidden,
so that it cannot be chosen twice.
"""

import dataclasses
import math

import numpy as np

from ..._base.errors import InfeasibleError, name_forced
from ..._base.numbers import exact_sum, total_of
from ..._base.options import Options
from ..._base.types import Array, Indices, Number
from ..._costs import Costs, Dense, Sparse
from ..._costs.adjusted import without_pairs
from ..._costs.capped import capped, list_pairs
from ..._costs.selected import Selected
from ..._result import Capacities, Cover, Forced, Result
from ..bottleneck import with_cover
from .bounds import with_bound_raised
from .problem import Problem, SolveRest
from .renumbering import Renumbering, with_pairs

# Doubles hold every integer below this.
_MAX_EXACT_INTEGER = 2**53
# An error looks for the forced pairs that matter among the partners of this many nodes.
_MAX_NODES_EXPLAINED = 64


def has_forced_pairs(problem: Problem) -> bool:
    """The network of a problem with groups has its own bounds for forced pairs."""
    return problem.rules.forced is not None and problem.groups is None


def around_forced_pairs(problem: Problem, solve_rest: SolveRest) -> Result:
    """The forced pairs, and the best choice of the others."""
    forced = problem.rules.forced
    assert forced is not None
    fixed_costs = problem.costs.at(*forced)
    rest, rows, cols = _remainder(problem, forced, total_of(fixed_costs))
    if not problem.is_pool:
        _check_removed_nodes(problem.costs, rows, cols, problem.options)
    renumbering = Renumbering(rest, rows, cols)
    reduced = _without_forced(renumbering.reduced())
    try:
        result = renumbering.solve(reduced, solve_rest)
    except InfeasibleError as error:
        raise _explained(problem, forced, error) from None
    if problem.options.bottleneck and (limited := _capped_at_worst(reduced, fixed_costs, result)):
        result = renumbering.solve(limited, solve_rest)
        result = with_cover(result, Cover(rows[:0], cols[:0]), result.stats)
    pairs = (np.append(*sides) for sides in zip((result.rows, result.cols), forced, strict=True))
    result = with_bound_raised(with_pairs(problem, result, *pairs), exact_sum(fixed_costs))
    if problem.capacities is None:
        return result
    certificate = dataclasses.replace(result._certificate, capacities=problem.capacities)  # type: ignore[call-arg]
    return dataclasses.replace(result, _certificate=certificate)


def _remainder(problem: Problem, forced: Forced, total: Number) -> tuple[Problem, Indices, Indices]:
    """The problem with the limits that are left, and the rows and columns that stay in it."""
    options, rules, limits = problem.options, problem.rules, problem.capacities
    ends = (np.append(*forced),) * 2 if problem.is_pool else forced
    used = [np.bincount(ends[side], minlength=problem.costs.shape[side]) for side in (0, 1)]
    stays = [counts == 0 for counts in used]
    if limits is not None:
        limits = Capacities(
            *(np.maximum(bound - used[k // 2], 0) for k, bound in enumerate(limits))
        )
        stays = [stays[0] | (limits.row_max > 0), stays[1] | (limits.col_max > 0)]
    if rules.size is not None:
        rules = rules._replace(size=rules.size - len(forced.rows))
    if report := options.progress:
        options = options._replace(
            progress=lambda stage, best, bound: report(
                stage, _plus(best, total), _plus(bound, total)
            )
        )
    rest = problem._replace(options=options, rules=rules, capacities=limits)
    return rest, np.flatnonzero(stays[0]), np.flatnonzero(stays[1])


def _plus(value: Number, amount: Number) -> Number:
    return value if abs(value) == math.inf else value + amount


def _check_removed_nodes(costs: Costs, rows: Indices, cols: Indices, options: Options) -> None:
    """Raises ValueError for an invalid cost that no solver will read.

    A view of a matrix checks the whole of each line in memory that it reads, so only the other
    lines are left.
    """
    if isinstance(costs, Selected):
        rows, cols, costs = costs.rows[rows], costs.cols[cols], costs.whole
    if isinstance(costs, Dense) and not costs.integral:
        lines, kept = (costs.values.T, cols) if costs.prefers_transpose else (costs.values, rows)
        removed = np.setdiff1d(np.arange(len(lines)), kept, assume_unique=True)
        extreme = np.max if options.maximize else np.min
        worst = [extreme(lines[k], initial=0) for k in removed.tolist()]
        if np.isfinite(worst).all():
            return
    costs.check(maximize=options.maximize)


def _without_forced(problem: Problem) -> Problem:
    forced, maximize = problem.rules.forced, problem.options.maximize
    assert forced is not None
    copy = problem.copies_matrix
    if copy and isinstance(problem.costs, Selected):
        if not problem.is_pool:
            problem.costs.check(maximize=maximize)
        problem = problem.with_stored_costs()
    costs = without_pairs(problem.costs, forced, maximize=maximize, copy=copy)
    return problem._replace(costs=costs, rules=problem.rules._replace(forced=None))


def _capped_at_worst(reduced: Problem, fixed_costs: Array, others: Result) -> Problem | None:
    """If no other pair is worse than the forced ones: the best total up to the worst of those."""
    costs, maximize = reduced.costs, reduced.options.maximize
    worst = fixed_costs.min() if maximize else fixed_costs.max()
    assert others._costs is not None
    if (others._costs < worst if maximize else others._costs > worst).any():
        return None
    part: Costs | None
    if isinstance(costs, Sparse) or (costs.integral and abs(int(worst)) >= _MAX_EXACT_INTEGER):
        part = list_pairs(costs, worst, math.prod(costs.shape), maximize=maximize)
    else:
        part = capped(costs, float(worst), maximize=maximize)
    assert part is not None
    return reduced._replace(costs=part, options=reduced.options._replace(bottleneck=False))


def _explained(problem: Problem, forced: Forced, error: InfeasibleError) -> InfeasibleError:
    """Adds the forced pairs that touch the error's nodes, or take a partner from them.

    All of them count towards `size`, so an error about that names them all.
    """
    opening, _, reason = str(error).partition(": ")
    matters = np.ones(len(forced.rows), bool)
    if len(error.rows) + len(error.cols) and not (problem.is_pool or reason.startswith("size ")):
        matters = np.isin(forced.rows, error.rows) | np.isin(forced.cols, error.cols)
        for side, nodes in enumerate((error.rows, error.cols)):
            for node in nodes[:_MAX_NODES_EXPLAINED].tolist():
                pairs = np.full(len(matters), node), forced[1 - side]
                matters |= problem.costs.allows(*pairs[:: -1 if side else 1])
    if not matters.any():
        return error
    taken = name_forced([side[matters] for side in forced], problem.costs.labels)
    return InfeasibleError(f"{opening}: beyond {taken}, {reason}", error.rows, error.cols)
