"""The exact solvers of POT, for NumPy and SciPy input."""

from typing import Any

import numpy as np

from .._base.arrays import is_a
from .._base.errors import warn
from .._base.types import Array
from .._problems.transport import transport
from .._result import Result

# POT's test of the two totals, and its code for an optimum.
_MOST_APART, _OPTIMAL = 1.5e-6, 1


def emd(
    a: Any,
    b: Any,
    M: Any,
    numItermax: int = 100000,
    log: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: Any = None,
) -> Any:
    """The optimal plan, as `ot.emd` gives it.

    Parameters
    ----------
    a, b : array_like
        The masses of the rows and of the columns; uniform if empty. `b` is scaled to `a`'s total.
    M : array_like or sparse matrix
        The costs.
    numItermax, numThreads, potentials_init
        Ignored: the answer is always the optimum.
    log : bool
        Also return a dict of `cost`, the duals `u` and `v`, `warning` and `result_code`.
    center_dual : bool
        Shift the duals so that both sides' weighted sums are equal.
    check_marginals : bool
        Raise AssertionError if the totals differ in their first six decimals.

    Returns
    -------
    ndarray, or a `coo_array` for sparse costs
        With the type of `a`.

    Examples
    --------
    >>> from bpmatch.compat import emd
    >>> emd([0.5, 0.5], [0.25, 0.75], [[0, 1], [1, 0]])
    array([[0.25, 0.25],
           [0.  , 0.5 ]])
    """
    result, dtype = _solved(a, b, M, check_marginals)
    plan = _plan(result, M, dtype)
    return (plan, _log(result, dtype, center_dual)) if log else plan


def emd2(
    a: Any,
    b: Any,
    M: Any,
    processes: int = 1,
    numItermax: int = 100000,
    log: bool = False,
    return_matrix: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: Any = None,
) -> Any:
    """The optimal total, as `ot.emd2` gives it.

    The arguments are those of `emd`, and `processes` is ignored too. With `log` or `return_matrix`
    the answer is a list of the total and a dict, in which `return_matrix` puts the plan as `G`.
    If `b` is a matrix, the answer is a list with one for each of its columns.

    Examples
    --------
    >>> from bpmatch.compat import emd2
    >>> emd2([0.5, 0.5], [0.25, 0.75], [[0, 1], [1, 0]])
    0.25
    """

    def answer(demand: Any) -> Any:
        result, dtype = _solved(a, demand, M, check_marginals)
        total = float(result.total)
        if not (log or return_matrix):
            return total
        plan = {"G": _plan(result, M, dtype)} if return_matrix else {}
        return [total, _log(result, dtype, center_dual) | plan]

    return list(map(answer, np.transpose(b))) if np.ndim(b) == 2 else answer(b)


def _is_sparse(costs: Any) -> bool:
    return is_a(costs, "scipy.sparse", "sparray", "spmatrix")


def _solved(a: Any, b: Any, costs: Any, check_marginals: bool) -> tuple[Result, np.dtype[Any]]:
    """The optimum, and the type in which to return it."""
    costs = costs if _is_sparse(costs) else np.asarray(costs)
    if costs.ndim != 2:
        raise ValueError(f"M must be a matrix, not of shape {costs.shape}")
    given = [np.asarray([] if side is None else side) for side in (a, b)]
    dtype = next((side.dtype for side in given if side.size), np.dtype(np.float64))
    supply, demand = (
        side.astype(np.float64) if side.size else np.full(count, 1 / max(count, 1))
        for side, count in zip(given, costs.shape, strict=True)
    )
    if (supply.shape[:1], demand.shape[:1]) != (costs.shape[:1], costs.shape[1:]):
        raise AssertionError("Dimension mismatch, check dimensions of M with a and b")
    totals = supply.sum(), demand.sum()
    if check_marginals and abs(totals[0] - totals[1]) >= _MOST_APART:
        raise AssertionError(f"a and b vector must have the same sum: {totals[0]} != {totals[1]}")
    if dtype.kind != "f":
        warn("Input histogram consists of integer. The plan is rounded towards zero to match.")
    if totals[1] > 0 and 0 <= totals[0] < np.inf:
        demand *= totals[0] / totals[1]
    return transport(costs, supply, demand), dtype


def _plan(result: Result, costs: Any, dtype: np.dtype[Any]) -> Any:
    if _is_sparse(costs):
        return result.to_sparse().astype(dtype).tocoo()
    plan = np.zeros(result.shape, dtype)
    plan[result.rows, result.cols] = result.amounts
    return plan


def _log(result: Result, dtype: np.dtype[Any], centred: bool) -> dict[str, Any]:
    u: Array = result.row_duals.astype(np.float64)
    v: Array = result.col_duals.astype(np.float64)
    if centred and result._masses is not None and len(result.rows):
        a, b = result._masses
        shift = (b @ v - a @ u) / (a.sum() + b.sum())
        u, v = u + shift, v - shift
    duals = {"u": u.astype(dtype), "v": v.astype(dtype)}
    return {"cost": float(result.total), **duals, "warning": None, "result_code": _OPTIMAL}
