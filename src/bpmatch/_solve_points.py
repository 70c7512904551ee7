"""Solves costs between points."""

from ._auto import solve_auto
from ._costs.points import PointCosts
from ._options import Options
from ._result import Result


def solve_points(costs: PointCosts, options: Options) -> Result:
    """The optimum over all pairs of points."""
    return solve_auto(costs, options)
