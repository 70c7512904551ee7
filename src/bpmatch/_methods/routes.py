"""The table of routes: the choices that Python makes of how to solve a problem.

Each section of the table is read from the top. The first route whose condition holds is tried, and
if it declines, the next one is. A reduction solves its reduced problem by the routes below it.
docs/architecture.md gives each shortcut's measured gain. The choices that the native assignment
solvers make are in native/assignment/routes.hpp.
"""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._base.options import Guess, Options, thread_count
from .._base.steps import Recording, Shortcut, Step, step_names
from .._base.types import Number
from .._costs import Costs, Dense, Sparse, as_costs
from .._costs.base import MAX_NODES
from .._costs.blocks import Blocks
from .._costs.points import PointCosts
from .._costs.restricted import AnyPoints
from .._native import lapjv as native_lapjv
from .._result import Cover, Result
from . import bottleneck, points, ranking
from . import conditions as when
from .assignment import Assignment, SolveRest
from .auction import solve_with_engine
from .auction.engine import Answer, AuctionRun, solve_in_doubles, solve_in_wide_integers
from .bottleneck import Bottleneck
from .flow import (
    as_assignment,
    best_pairs,
    edge_cover,
    lattice,
    monotone,
    network_simplex,
    spatial_order,
    starts,
)
from .flow.amounts import Amounts, Start
from .flow.duplicates import Duplicates, find_duplicates
from .flow.problem import Flow, FlowProblem, InfeasibleFlowError
from .lapjv import as_result, plain_options, solve_array, try_lapjv
from .pairing import big_m, blossom, candidates
from .pairing.problem import Pairing, PairRest
from .presolve import bound_matrix, distance_matrix, dulmage_mendelsohn, duplicates, line
from .presolve.big_m import BIG_M, solve_around_big_m
from .presolve.padding import MIN_PADDED_ENTRIES, looks_padded, solve_without_padding
from .ranking import Ranking
from .results import build_result, with_path
from .route import IfDeclined, Route, follow
from .sparse_assignment import try_compressed_rows, try_sparse
from .threshold import without_ties

_NEXT, _NEXT_WITH_HINT, _NEVER = IfDeclined

BOTTLENECK = Step("bottleneck")
_AUCTION, _NETWORK_SIMPLEX, _BLOSSOM = Step("auction"), Step("network_simplex"), Step("blossom")
_MURTY, _BP, _WIDE_INTEGERS = Step("murty"), Step("belief_propagation"), Step("wide_integers")
_DUPLICATES, _SPATIAL_ORDER = Shortcut("duplicates"), Shortcut("spatial_order")
_MULTISCALE_POINTS = Shortcut("multiscale_points")
_DISTANCE_MATRIX = Shortcut("distance_matrix")
_DEFICIENT_BLOCK = Shortcut("deficient_block")
_SPARSE_PAIRS = Shortcut("bottleneck_sparse_pairs")

# Duplicate points of a flow are merged if that divides the number of pairs by at least this.
_MIN_REDUCTION_BY_MERGING = 1.1
# The native rows of a flow are the longer side if it is this many times longer. Otherwise they are
# the side that is quicker to read.
_MIN_ASPECT_TO_IGNORE_LAYOUT = 1.5


# Steps that use another section of the table, or that import a rare method on first use.


def _solve_for_bottleneck(problem: Assignment, solve_rest: SolveRest) -> Result:
    costs, options = problem
    # The first total is not the one sought, so it is not reported.
    first = solve_rest(Assignment(costs, options._replace(progress=None, gap=0.0)))
    warm = options._replace(warm_start=first)

    def solve_sum(part: Costs) -> Result:
        if isinstance(part, AnyPoints):  # the first duals can be far worse than multiscale ones
            return solve_rest(Assignment(part, options))
        solve = solve_rest if isinstance(part, Sparse) else solve_by_auction
        return solve(Assignment(part, warm))

    return solve_bottleneck(costs, first, solve_sum, options.threads)


def _solve_by_bp(problem: Assignment, _: SolveRest) -> Result:
    from .bp import solve_bp
    from .column_generation import bp_problem

    return without_ties(solve_bp(bp_problem(*problem)))


def _pair_by_bp(problem: Pairing, pair_rest: PairRest) -> Result:
    from .pairing.bp import pair_by_bp

    return pair_by_bp(problem, pair_rest)


def _solve_by_column_generation(problem: Assignment, _: SolveRest) -> Result:
    from .column_generation import solve_blocks

    assert isinstance(problem.costs, Blocks)
    return without_ties(solve_blocks(problem.costs, problem.options, solve_by_auction))


def _solve_merged_assignment(problem: Assignment, _: SolveRest) -> Result | None:
    return duplicates.solve_merged_duplicates(problem, solve_merged)


def _solve_merged_flow(problem: FlowProblem, _: object) -> Flow | None:
    found = find_duplicates(problem.costs, _MIN_REDUCTION_BY_MERGING)
    try:
        return None if found is None else solve_merged(found, problem.amounts, problem.options)
    except InfeasibleFlowError:
        return None  # the witness must name the user's nodes, and not the merged ones


def _solve_flow_as_assignment(problem: FlowProblem, _: object) -> Flow | None:
    return as_assignment.solve_as_assignment(problem, partial(follow, ASSIGNMENT_ROUTES))


def _solve_edge_cover(problem: FlowProblem, _: object) -> Flow | None:
    return edge_cover.solve_edge_cover(problem, partial(follow, ASSIGNMENT_ROUTES))


def _solve_flow_by_blocks(problem: FlowProblem, _: object) -> Flow | None:
    return dulmage_mendelsohn.allocate_by_blocks(problem, solve_flow)


def solve_by_auction(problem: Assignment, _: SolveRest | None = None) -> Result:
    """The last route of `solve`, which takes any costs that are in memory."""
    return solve_with_engine(problem, partial(follow, AUCTION_ROUTES))


# The table. A row has a condition, a step, what the step runs, and what happens if it declines.

# fmt: off
ASSIGNMENT_ROUTES: tuple[Route[Assignment, Result], ...] = (
    Route(when.is_bottleneck_of_points, _SPATIAL_ORDER, points.in_spatial_order, _NEVER),
    Route(when.asks_for_bottleneck, BOTTLENECK, _solve_for_bottleneck, _NEVER),
    Route(when.asks_for_bp, _BP, _solve_by_bp, _NEVER),
    Route(when.is_in_blocks, Step("column_generation"), _solve_by_column_generation, _NEVER),
    Route(bound_matrix.may_pay, Shortcut("bound_matrix"), bound_matrix.solve_on_bounds, _NEXT),
    Route(distance_matrix.is_small, _DISTANCE_MATRIX,
          distance_matrix.solve_as_matrix, _NEVER),
    Route(when.may_be_padded, Shortcut("padding"), solve_without_padding, _NEXT),
    _LAPJV_ROUTE := Route(when.suits_lapjv, Shortcut("lapjv"), try_lapjv, _NEXT),
    Route(when.suits_sparse_solver, Shortcut("sparse_assignment"), try_sparse, _NEXT_WITH_HINT),
    Route(dulmage_mendelsohn.may_be_deficient, _DEFICIENT_BLOCK,
          dulmage_mendelsohn.solve_by_blocks, _NEVER),
    Route(when.matrix_may_have_duplicates, Shortcut("paths_before_merging"),
          duplicates.solve_by_paths_only, _NEXT),
    Route(when.may_have_duplicates, _DUPLICATES, _solve_merged_assignment, _NEXT),
    Route(points.can_order, _SPATIAL_ORDER, points.in_spatial_order, _NEVER),
    Route(line.lies_on_line, Shortcut("line_sweep"), line.sweep_line, _NEXT_WITH_HINT),
    Route(points.can_coarsen, _MULTISCALE_POINTS, points.from_multiscale_prices, _NEXT),
    Route(when.always, _AUCTION, solve_by_auction, _NEVER),
)

AUCTION_ROUTES: tuple[Route[AuctionRun, Answer], ...] = (
    Route(when.may_have_big_m, _AUCTION,
          partial(solve_in_doubles, stop_at_big_m=True), _NEXT_WITH_HINT),
    Route(when.may_have_big_m, BIG_M, solve_around_big_m, _NEXT),
    Route(when.fits_doubles, _AUCTION, solve_in_doubles, _NEXT_WITH_HINT),
    Route(when.always, _WIDE_INTEGERS, solve_in_wide_integers, _NEVER),
)

FLOW_ROUTES: tuple[Route[FlowProblem, Flow], ...] = (
    Route(when.is_empty, _NETWORK_SIMPLEX, network_simplex.empty_flow, _NEVER),
    Route(monotone.is_transport_on_line, Shortcut("monotone_plan"), monotone.sweep_masses, _NEXT),
    Route(lattice.may_be_lattice, Shortcut("lattice_flow"), lattice.solve_on_lattice, _NEXT),
    Route(distance_matrix.is_small, _DISTANCE_MATRIX,
          distance_matrix.solve_flow_as_matrix, _NEVER),
    Route(best_pairs.has_free_side, Shortcut("best_pairs"), best_pairs.take_best_pairs, _NEXT),
    Route(as_assignment.may_be_assignment, Shortcut("as_assignment"),
          _solve_flow_as_assignment, _NEXT),
    Route(dulmage_mendelsohn.has_unfilled_side, _DEFICIENT_BLOCK, _solve_flow_by_blocks, _NEXT),
    _MERGE_ROUTE := Route(when.may_merge_points, _DUPLICATES, _solve_merged_flow, _NEXT),
    Route(when.has_many_points, _SPATIAL_ORDER, spatial_order.in_spatial_order, _NEVER),
    Route(edge_cover.is_edge_cover, Shortcut("edge_cover"), _solve_edge_cover, _NEXT),
    Route(when.may_lie_on_line, Shortcut("northwest_corner"), starts.from_northwest_corner, _NEXT),
    Route(partial(when.can_coarsen, PointCosts), _MULTISCALE_POINTS,
          starts.from_multiscale_prices, _NEXT),
    Route(partial(when.can_coarsen, Dense), Shortcut("multiscale_matrix"),
          starts.from_multiscale_prices, _NEXT),
    Route(when.has_tight_sparse_capacities, Shortcut("capacitated_auction"),
          starts.from_capacitated_auction, _NEXT),
    Route(starts.is_large_and_tight, Shortcut("transportation_auction"),
          starts.from_transportation_auction, _NEXT),
    Route(network_simplex.fits_doubles, _NETWORK_SIMPLEX,
          network_simplex.solve_in_doubles, _NEXT_WITH_HINT),
    Route(when.always, _WIDE_INTEGERS, network_simplex.solve_in_wide_integers, _NEVER),
)

BOTTLENECK_ROUTES: tuple[Route[Bottleneck, Result], ...] = (
    Route(when.may_gain_by_listing, _SPARSE_PAIRS, bottleneck.with_listed_pairs, _NEXT),
    Route(when.has_no_capacities, Shortcut("bottleneck_by_matchings"),
          partial(bottleneck.find_value, bottleneck.search_by_matchings), _NEVER),
    Route(when.needs_search, Step("bottleneck_by_flows"),
          partial(bottleneck.find_value, bottleneck.search_by_flows), _NEVER),
    Route(bottleneck.first_is_optimal, Shortcut("first_optimum_kept"),
          bottleneck.keep_first, _NEVER),
    Route(when.may_gain_by_listing, _SPARSE_PAIRS, bottleneck.with_listed_pairs, _NEXT),
    Route(when.always, Step("restricted_sum"), bottleneck.solve_restricted_sum, _NEVER),
)

PAIRING_ROUTES: tuple[Route[Pairing, Result], ...] = (
    Route(when.asks_for_bp, _BP, _pair_by_bp, _NEVER),
    Route(big_m.may_have_big_m, BIG_M, big_m.pair_around_big_m, _NEXT),
    Route(when.is_graph_of_points, _SPATIAL_ORDER, candidates.in_spatial_order, _NEVER),
    Route(when.suits_kd_tree, Shortcut("kd_tree_pricing"), candidates.with_kd_tree_pricing, _NEVER),
    Route(when.needs_candidates, Step("row_pricing"), candidates.with_row_pricing, _NEVER),
    Route(when.greedy_matching_fails, Shortcut("assignment_duals"),
          candidates.by_assignment_duals, _NEXT),
    Route(when.has_candidates, Shortcut("connecting_path"),
          candidates.with_connecting_path, _NEVER),
    Route(when.has_candidates, _BLOSSOM, blossom.pair_by_column_generation, _NEXT),
    Route(when.always, _BLOSSOM, blossom.pair_on_all_edges, _NEVER),
)

RANKING_ROUTES: tuple[Route[Ranking, list[Result]], ...] = (
    Route(ranking.fits_doubles, _MURTY, ranking.rank_in_doubles, _NEXT),
    Route(when.always, _MURTY, ranking.rank_in_wide_integers, _NEVER),
)
# fmt: on

_ROUTES_AFTER_LAPJV = ASSIGNMENT_ROUTES[ASSIGNMENT_ROUTES.index(_LAPJV_ROUTE) + 1 :]
_ROUTES_AFTER_MERGING = FLOW_ROUTES[FLOW_ROUTES.index(_MERGE_ROUTE) + 1 :]


# The ways into the table.


def solve_assignment(problem: Assignment) -> Result:
    """Solves checked costs, and records the path."""
    return with_path(follow, ASSIGNMENT_ROUTES, problem)


def solve_after_lapjv(matrix: Any, options: Options) -> Result:
    """Solves an array that the LAPJV solver can read, and has declined."""
    return with_path(follow, _ROUTES_AFTER_LAPJV, Assignment(Dense(matrix), options))


def solve_unconverted(
    costs: Any, maximize: bool, threshold: Number | None, threads: int | None
) -> Result | None:
    """Takes the same routes for a plain call on an array or a CSR matrix; None for other costs.

    The native solvers read those as the user holds them. Converting them, and walking the table,
    would take several times as long as solving a 10×10 problem.
    """
    if type(costs) is np.ndarray:
        starts_with_lapjv = costs.size < MIN_PADDED_ENTRIES or not looks_padded(costs)
        if starts_with_lapjv and (answer := solve_array(costs, maximize, threshold)):
            if threshold is None and not maximize:  # saves two calls, a tenth of a 10×10 problem
                return build_result(answer)
            return as_result(answer, plain_options(maximize, threshold))
        if not native_lapjv.takes(costs):
            return None
        options = Options(maximize, threshold, threads=thread_count(threads))
        if starts_with_lapjv:
            return solve_after_lapjv(costs, options)
        return solve_assignment(Assignment(Dense(costs), options))
    if type(costs).__name__ not in ("csr_array", "csr_matrix"):
        return None
    found = try_compressed_rows(costs, maximize, threshold, threads)
    if not isinstance(found, Guess):
        return found
    options = Options(maximize, threshold, threads=thread_count(threads), guess=found)
    problem = Assignment(as_costs(costs, maximize=maximize), options)
    return with_path(follow, ASSIGNMENT_ROUTES[-1:], problem)


def solve_flow(
    costs: Costs, amounts: Amounts, options: Options, *, transpose: bool | None = None
) -> Flow:
    """The optimum. Raises InfeasibleFlowError if there is no flow.

    If pairs have a capacity, the caller must have checked that there is one. `transpose` overrides
    the choice of the side that becomes the native rows.
    """
    return _follow_flow(FLOW_ROUTES, costs, amounts, options, transpose)


def solve_merged(found: Duplicates, amounts: Amounts, options: Options) -> Flow:
    """The flow between all the nodes, from that between the distinct ones."""
    merged = _follow_flow(_ROUTES_AFTER_MERGING, found.costs, found.merge(amounts), options)
    flow = found.expand(merged, amounts, options)
    return solve_merged(found, amounts, options._replace(exact=True)) if flow is None else flow


def _follow_flow(
    routes: Sequence[Route[FlowProblem, Flow]],
    costs: Costs,
    amounts: Amounts,
    options: Options,
    transpose: bool | None = None,
) -> Flow:
    rows, cols = costs.shape
    if rows + cols > MAX_NODES:
        raise ValueError(f"costs of shape {costs.shape} exceed the limit of {MAX_NODES} nodes")
    if transpose is None:
        is_oblong = max(rows, cols) >= _MIN_ASPECT_TO_IGNORE_LAYOUT * min(rows, cols)
        transpose = cols > rows if is_oblong else costs.prefers_transpose
    problem = FlowProblem(costs, amounts, options, transpose, Start(), {}, time.perf_counter())
    with costs.naming_invalid_cells(maximize=options.maximize):
        return follow(routes, problem)


def solve_bottleneck(
    costs: Costs, first: Result, solve_sum: Callable[[Costs], Result], threads: int = 1
) -> Result:
    """`first` has the best total of these costs, and `solve_sum` finds that of a part of them."""
    if len(first.rows) == 0:
        return bottleneck.with_cover(first, Cover(first.rows, first.cols), first.stats)
    if isinstance(costs, Blocks):
        costs = costs.whole(maximize=first.maximize)
    return follow(
        BOTTLENECK_ROUTES, bottleneck.bottleneck_problem(costs, first, solve_sum, threads)
    )


def solve_pairing(problem: Pairing) -> Result:
    """Finds the best matching in a general graph, and records the path."""
    return with_path(follow, PAIRING_ROUTES, problem)


def solve_ranking(problem: Ranking) -> list[Result]:
    """Lists the best assignments. Their path is that of the optimum, and then of the ranking."""
    with Recording() as recording:
        results = follow(RANKING_ROUTES, problem)
        path = tuple(dict.fromkeys(results[0].path + step_names(recording.ids())))
    for result in results:
        result.__dict__["path"] = path
    return results
