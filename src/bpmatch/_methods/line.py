"""Points on a line, which need no search; see native/points/line.hpp."""

import math
import time

import numpy as np

from .._base.numbers import is_float, total_of
from .._base.options import Guess, Options
from .._costs.metrics import METRICS
from .._costs.points import PointCosts
from .._native import points as native
from .._result import Result, Stats


def try_line(costs: PointCosts, options: Options) -> Result | Guess | None:
    """The optimum of sorted points; or else its duals, if they are not precise enough a proof."""
    began = time.perf_counter()
    x, y = costs.positions
    limit, sign = options.threshold, -1 if options.maximize else 1
    if x.shape[1] != 1 or not (limit is None or (sign > 0 and is_float(limit))):
        return None
    transpose = len(x) > len(y)
    fewer, more = (y, x) if transpose else (x, y)
    norm, scale, _ = METRICS[costs.metric]
    found = native.solve_on_line(
        fewer.ravel(),
        more[::sign].ravel(),
        norm is native.Norm.squared,
        sign * scale,
        math.inf if limit is None else float(limit),
        math.inf if options.time_limit is None else options.time_limit,
    )
    if found is None:
        return None
    duals = (sign * found.row_duals, sign * found.col_duals[::sign])[:: -1 if transpose else 1]
    if options.exact or not found.proven:
        return Guess(*duals)
    own = np.flatnonzero(found.col_of >= 0)
    partners = np.arange(len(more))[::sign][found.col_of[own]]
    rows, cols = (partners[::sign], own[::sign]) if transpose else (own, partners)
    chosen = costs.at(rows, cols)
    total = total_of(chosen)
    return Result(
        rows=rows,
        cols=cols,
        total=total,
        bound=total,
        optimal=True,
        row_duals=duals[0],
        col_duals=duals[1],
        stats=Stats(0, 0.0, {"finish": time.perf_counter() - began}),
        shape=costs.shape,
        maximize=options.maximize,
        threshold=limit,
        partial=options.partial,
        _costs=chosen,
    )
