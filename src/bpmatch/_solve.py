"""`solve`: checks the arguments, and picks the path for the kind of costs."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ._auto import solve_auto
from ._bp import solve_bp
from ._costs import Costs, Dense, Sparse, as_costs
from ._costs.blocks import Blocks
from ._costs.points import PointCosts
from ._native import small
from ._options import Options, checked_threshold, non_negative, thread_count, whole_number
from ._progress import reporting
from ._result import Result
from ._rounds import bp_problem, solve_blocks
from ._small import is_plain_threshold, small_result
from ._solve_points import solve_points
from ._types import Array, Progress

if TYPE_CHECKING:
    from ._native.small import Answer

_COMPRESSED_ROWS = ("csr_array", "csr_matrix")
# With more, checking a sparse matrix in Python takes a small share of the time.
_FEW_ENTRIES = 30_000
# With more entries a row, candidates are faster than searches over whole sparse rows.
_SHORT_ROW = 100


def solve(
    costs: Any,
    *,
    maximize: bool = False,
    method: Literal["auto", "bp"] = "auto",
    threshold: Any = None,
    partial: bool = False,
    gap: float = 0.0,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    warm_start: Result | None = None,
    exact: bool = False,
    threads: int | None = None,
    progress: bool | Progress | None = None,
) -> Result:
    """Match every node of the smaller side at the best total.

    Parameters
    ----------
    costs : array-like, sparse array, DataFrame, Dask array or Points
        Never modified. A pair is forbidden by ``inf`` (``-inf`` when maximising), by a mask, or
        by absence from a sparse array. A stored zero is an allowed pair.
    maximize : bool
        Seek the greatest total instead of the least.
    method : {"auto", "bp"}
        "auto" ends with a proven optimum. "bp" is belief propagation alone, and returns the best
        completion seen.
    threshold : number, optional
        Optimise the sum of ``cost - threshold`` over matchings of any size.
    partial : bool
        Match as many pairs as possible, at the best total among those.
    gap : float
        Stop once the relative gap is proven to be at most this.
    time_limit : float, optional
        Stop after these seconds, or as soon after as there is a valid matching and a true bound.
    max_iterations : int, optional
        The most iterations of belief propagation. With "auto", 0 skips that stage.
    warm_start : Result, optional
        An earlier result for similar costs. It changes the time, never the optimum.
    exact : bool
        Find the optimum of float costs in rational arithmetic. Other costs always are.
    threads : int, optional
        By default, one for each processor. The pairs do not depend on it.
    progress : bool or callable, optional
        True for a bar, or a function of the stage, the best total and the bound.

    Returns
    -------
    Result

    Raises
    ------
    InfeasibleError
        If the smaller side cannot be matched whole.
    ValueError
        If a cost is NaN, or an infinity of the wrong sign.

    Examples
    --------
    >>> result = solve([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> result.pairs, result.total, result.optimal
    ([(0, 1), (1, 0), (2, 2)], 5, True)
    >>> solve([[2, 12], [13, 90]], threshold=10).pairs
    [(0, 0)]
    """
    declined = False
    # The checks below take longer than a 10×10 problem, so the plainest calls go ahead of them.
    if (
        time_limit is max_iterations is warm_start is progress is None  # type: ignore[comparison-overlap]
        and partial is exact is False
        and method == "auto"
        and gap == 0
        and (threads is None or (type(threads) is int and threads > 0))
        and (threshold is None or is_plain_threshold(threshold))
    ):
        maximize = bool(maximize)
        if answer := small.solve(costs, maximize, threshold):
            return small_result(answer, maximize, threshold)
        declined = type(costs) is np.ndarray
        if (
            type(costs).__name__ in _COMPRESSED_ROWS
            and len(costs.data) <= _FEW_ENTRIES
            and costs.ndim == 2
        ):
            rows = costs.indptr, costs.indices, costs.data, costs.shape
            if isinstance(found := small.solve_sparse(*rows, maximize, threshold), tuple):
                return small_result(found, maximize, threshold)
    if method not in ("auto", "bp"):
        raise ValueError(f"method must be 'auto' or 'bp', not {method!r}")
    if partial and threshold is not None:
        raise ValueError("partial=True and threshold each decide the number of pairs; give one")
    if not isinstance(warm_start, Result | None):
        raise TypeError(f"warm_start must be a Result, not {type(warm_start).__name__}")
    if max_iterations is not None:
        max_iterations = whole_number("max_iterations", max_iterations, least=0)
    options = Options(
        maximize=bool(maximize),
        threshold=checked_threshold(threshold),
        partial=bool(partial),
        gap=non_negative("gap", gap),
        time_limit=None if time_limit is None else non_negative("time_limit", time_limit),
        max_iterations=max_iterations,
        warm_start=warm_start,
        exact=bool(exact),
        threads=thread_count(threads),
    )
    known = as_costs(costs, maximize=options.maximize)
    if warm_start is not None and warm_start.shape != known.shape:
        options = options._replace(warm_start=None)  # its duals belong to other nodes
    with reporting(progress) as report:
        options = options._replace(progress=report)
        if declined and isinstance(known, Dense) and known.values is costs:
            result = solve_auto(known, options)
        else:
            result = _dispatch(known, method, options)
        if report:
            report("done", result.total, result.bound)
    return result


def _dispatch(costs: Costs, method: str, options: Options) -> Result:
    if method == "bp":
        return solve_bp(bp_problem(costs, options))
    if isinstance(costs, PointCosts):
        return solve_points(costs, options)
    if isinstance(costs, Blocks):
        return solve_blocks(costs, options)
    maximize, limit = options.maximize, options.threshold
    found: Answer | Array | None = None
    if (costs.integral or not options.exact) and is_plain_threshold(limit):
        if isinstance(costs, Dense):
            found = small.solve(costs.values, maximize, limit)
        elif (
            isinstance(costs, Sparse)
            and len(costs.data) <= max(_FEW_ENTRIES, _SHORT_ROW * costs.shape[0])
            and not (options.gap or options.warm_start or options.time_limit is not None)
        ):
            rows = costs.starts, costs.indices, costs.data, costs.shape
            found = small.solve_sparse(*rows, maximize, limit)
    if isinstance(found, tuple):
        return small_result(found, maximize, limit, options.partial, costs.labels)
    return solve_auto(costs, options, None if found is None else (found[:0], found))
