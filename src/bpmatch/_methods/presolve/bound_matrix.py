"""Points in many dimensions are solved on a matrix of bounds, with true costs only where needed.

A matrix product in single precision bounds every cost from the favourable side, in a third of the
time that the true costs take (native/points/float32_bounds.hpp). Each round solves that matrix,
and then replaces the bounds of the nearly tight pairs with their true costs. Once every chosen
pair has its true cost, the answer is optimal, because duals that are feasible for the bounds are
feasible for the costs.
"""

import time

import numpy as np

from ..._base.options import with_time_left
from ..._base.types import Array
from ..._costs import Dense
from ..._costs.metrics import METRICS
from ..._costs.points import PointCosts
from ..._native import points as native
from ..._result import Result
from ..assignment import Assignment, SolveRest
from .distance_matrix import is_small

# With fewer dimensions or points, the second solve takes as long as the bounds save.
_MIN_DIMENSIONS, _MIN_POINTS = 512, 256
# True costs move the duals by about the error of the bounds, which a sample measures. A pair is
# nearly tight if its slack is within this many times that error. Two rounds then mostly suffice.
_MAX_SLACK_IN_ERRORS, _SAMPLED_PAIRS = 2, 64
# Past these limits the bounds are too loose, and all the true costs are computed instead.
_MAX_ROUNDS, _MAX_SHARE_OF_TRUE_COSTS = 4, 1 / 32
# Slacks are computed in floats, which must not overflow.
_MAX_THRESHOLD = 1e300


def may_pay(problem: Assignment) -> bool:
    """Whether the bounds may save time. Their totals are not true, so `progress` rules them out."""
    costs, options = problem
    if options.progress or not is_small(problem):
        return False
    assert isinstance(costs, PointCosts)
    is_large = costs.positions[0].shape[1] >= _MIN_DIMENSIONS and min(costs.shape) >= _MIN_POINTS
    return is_large and -_MAX_THRESHOLD < (options.threshold or 0) < _MAX_THRESHOLD


def solve_on_bounds(problem: Assignment, solve_rest: SolveRest) -> Result | None:
    """The optimum; or None if this metric has no bounds, or they are too loose."""
    (costs, options), began = problem, time.perf_counter()
    assert isinstance(costs, PointCosts)
    norm, scale, _ = METRICS[costs.metric]
    matrix = np.empty(costs.shape)
    if not native.fill_bounds(
        *costs.positions, norm, scale, options.maximize, matrix, options.threads
    ):
        return None
    is_true, error = np.zeros(costs.shape, bool), 0.0
    for _ in range(_MAX_ROUNDS):
        result = solve_rest(Assignment(Dense(matrix, costs.labels), with_time_left(options, began)))
        if (known := is_true[result.rows, result.cols]).all():
            return result
        sample = tuple(side[~known][:_SAMPLED_PAIRS] for side in (result.rows, result.cols))
        error = max(error, np.abs(costs.at(*sample) - matrix[sample]).max())
        wanted = _nearly_tight(matrix, result, error) & ~is_true
        is_true |= wanted
        if np.count_nonzero(is_true) > _MAX_SHARE_OF_TRUE_COSTS * is_true.size:
            return None
        rows, cols = np.nonzero(wanted)
        matrix[rows, cols] = costs.at(rows, cols)
        options = options._replace(warm_start=result)
    return None


def _nearly_tight(matrix: Array, result: Result, error: float) -> Array:
    """Marks the chosen pairs, and those that may replace them once their costs are true."""
    slack = matrix - (np.asarray(result.row_duals, float) + float(result.threshold or 0))[:, None]
    slack -= np.asarray(result.col_duals, float)
    marks: Array = np.abs(slack, out=slack) <= _MAX_SLACK_IN_ERRORS * error
    marks[result.rows, result.cols] = True
    return marks
