"""Nodes that repeat many times, on which bids tie, are a small transport problem.

They are copies of a point, or equal rows or columns of a matrix, such as the seats of a course.
"""

import math

import numpy as np

from .. import _native
from .._base.numbers import total_of
from .._base.options import Options
from .._costs import Dense
from .._costs.points import PointCosts
from .._result import Result
from .auto import HardError, solve_auto
from .flow import StuckError, solve_merged
from .flow.amounts import Amounts
from .flow.repeats import Repeats, find_repeats
from .threshold import without_ties

# The flow wins where merging leaves so many times fewer pairs.
_LEAST_IN_MATRIX, _LEAST_IN_POINTS = 5, 8
# Its time grows faster than that of the auction on points, so there it needs a further multiple for
# so many distinct points on the smaller side.
_POINTS_A_MULTIPLE = 500
# With fewer nodes on its smaller side, a matrix takes too few passes to pay for the search.
_FEWEST_NODES = 128


def try_repeats(costs: Dense | PointCosts, options: Options) -> Result | None:
    """The optimum; or None if few nodes repeat, or if the solver must be able to stop early."""
    if options.time_limit is not None:
        return None
    if isinstance(costs, PointCosts):
        repeats = _in_points(costs)
    elif not _seems_repeated(costs):
        return None
    else:
        try:
            # Where rows seldom compete, one pass solves it, which is less than merging takes.
            return without_ties(solve_auto(costs, options._replace(only_easy=True)))
        except HardError:
            repeats = _in_matrix(costs, options)
    return repeats and _by_flow(costs, repeats, options)


def _by_flow(costs: Dense | PointCosts, repeats: Repeats, options: Options) -> Result | None:
    (n, m), limit = costs.shape, options.threshold
    if limit is not None:  # the flow's bounds would count the free rows
        options = options._replace(progress=None)
    amounts = Amounts(np.zeros(n + m), np.ones(n + m), float(min(n, m)), math.inf)
    try:
        flow = solve_merged(repeats, amounts, options)
    except StuckError:
        return None  # the general method finds the witness, or the most pairs
    if limit is None:
        duals = flow.two_sided_duals(n, int(m < n), integral=costs.integral)
    else:
        duals = np.split(flow.duals[:-1], [n])
    chosen = costs.at(flow.rows, flow.cols)
    goal = {"maximize": options.maximize, "threshold": limit, "partial": options.partial}
    return without_ties(flow.result(costs, chosen, total_of(chosen), duals, **goal))


def _seems_repeated(costs: Dense) -> bool:
    if min(costs.shape) < _FEWEST_NODES:
        return False
    return _native.may_have_copies(costs.source(maximize=False), _LEAST_IN_MATRIX)


def _in_matrix(costs: Dense, options: Options) -> Repeats | None:
    if not (repeats := find_repeats(costs, _LEAST_IN_MATRIX)):
        return None
    try:
        repeats.costs.check(maximize=options.maximize)
    except ValueError:
        return None  # the error must name the user's cell, and not the merged one
    return repeats


def _in_points(costs: PointCosts) -> Repeats | None:
    if costs.positions[0].shape[1] == 1 or not (repeats := find_repeats(costs, _LEAST_IN_POINTS)):
        return None
    few = repeats.costs.shape
    pays = math.prod(costs.shape) / math.prod(few) >= min(few) / _POINTS_A_MULTIPLE
    return repeats if pays else None
