"""Points that repeat many times, on which bids tie, are a small transport problem."""

import math

import numpy as np

from .._base.numbers import total_of
from .._base.options import Options
from .._costs.points import PointCosts
from .._result import PRECISION_RULE, Result
from .flow import solve_merged
from .flow.amounts import Amounts
from .flow.repeats import find_repeats
from .threshold import without_ties

# The flow wins where merging leaves so many times fewer pairs. Its time grows faster than the
# auction's, so it needs a further multiple for so many distinct points on the smaller side.
_LEAST_SHRINKAGE, _POINTS_A_MULTIPLE = 8, 500


def try_repeats(costs: PointCosts, options: Options) -> Result | None:
    """The optimum; or None if few points repeat, or if the solver must be able to stop early."""
    if options.time_limit is not None or costs.positions[0].shape[1] == 1:
        return None
    if not (repeats := find_repeats(costs, _LEAST_SHRINKAGE)):
        return None
    (n, m), few = costs.shape, repeats.costs.shape
    if n * m / math.prod(few) < min(few) / _POINTS_A_MULTIPLE:
        return None
    limit = options.threshold
    if limit is not None:  # the flow's bounds would count the free rows
        options = options._replace(progress=None)
    amounts = Amounts(np.zeros(n + m), np.ones(n + m), float(min(n, m)), math.inf)
    flow = solve_merged(repeats, amounts, options)
    if limit is None:
        row_duals, col_duals = flow.two_sided_duals(n, int(m < n), integral=False)
    else:
        row_duals, col_duals = flow.duals[:n], flow.duals[n:-1]
    chosen = costs.at(flow.rows, flow.cols)
    total = total_of(chosen)
    result = Result(
        rows=flow.rows,
        cols=flow.cols,
        total=total,
        bound=total,
        optimal=True,
        row_duals=row_duals,
        col_duals=col_duals,
        stats=flow.stats,
        shape=costs.shape,
        maximize=options.maximize,
        threshold=limit,
        partial=options.partial,
        _costs=chosen,
        _labels=costs.labels,
        _precision_rule=PRECISION_RULE,
        _exact=flow.exact,
    )
    return without_ties(result)
