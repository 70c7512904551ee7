"""Drop-ins for the assignment functions of SciPy and lap.

They keep the originals' signatures, return types and errors. Where several matchings are optimal,
the one chosen may differ.
"""

import math
import warnings
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arrays import as_array
from .._base.errors import InfeasibleError
from .._base.types import Array, Indices
from .._costs import as_costs
from .._native.direct import pairs as _direct_pairs
from .._problems.solve import solve

__all__ = ["lapjv", "linear_sum_assignment", "min_weight_full_bipartite_matching"]

_Partners = NDArray[np.int32]


def linear_sum_assignment(
    cost_matrix: ArrayLike, maximize: bool = False
) -> tuple[Indices, Indices]:
    """Solves a dense problem, as `scipy.optimize.linear_sum_assignment` does.

    Parameters
    ----------
    cost_matrix : array_like
        A matrix of costs. `inf` forbids a pair, or `-inf` when maximising.
    maximize : bool
        Whether to find the largest total.

    Returns
    -------
    row_ind, col_ind : ndarray of int64
        The pairs, sorted by row. A constant matrix gives the identity.

    Raises
    ------
    ValueError
        If the input is no matrix, holds an invalid entry, or is infeasible.

    Examples
    --------
    >>> from bpmatch.compat import linear_sum_assignment
    >>> linear_sum_assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    (array([0, 1, 2]), array([1, 0, 2]))
    """
    return _direct_pairs(cost_matrix, maximize) or _dense_pairs(cost_matrix, bool(maximize))


def _dense_pairs(cost_matrix: ArrayLike, maximize: bool) -> tuple[Indices, Indices]:
    costs = _real_array(cost_matrix)
    if costs.ndim != 2:
        raise ValueError(f"expected a matrix (2-D array), got a {costs.ndim} array")
    try:
        result = solve(costs, maximize=maximize)
    except InfeasibleError as error:
        raise _reworded(error, "cost matrix is infeasible") from None
    except ValueError as error:
        raise ValueError(f"matrix contains invalid numeric entries: {error}") from None
    if np.array_equal(costs.diagonal(), costs[result.rows, result.cols]):
        # The identity is optimal too, and callers count on it for a constant matrix.
        identity = np.arange(min(costs.shape), dtype=np.int64)
        return identity, identity.copy()
    return result.rows.copy(), result.cols.copy()


def min_weight_full_bipartite_matching(
    biadjacency: Any, maximize: bool = False
) -> tuple[Array, Array]:
    """Solves a sparse problem, as the function of this name in `scipy.sparse.csgraph` does.

    Parameters
    ----------
    biadjacency : sparse array or matrix
        The edges' weights, in CSR, CSC or COO format. As in SciPy, a stored zero is dropped with a
        warning; `bpmatch.solve` keeps it as an edge.
    maximize : bool
        Whether to find the largest total.

    Returns
    -------
    row_ind, col_ind : ndarray of integers
        The pairs, sorted by row.

    Raises
    ------
    ValueError
        If no matching covers the smaller side, or a weight is invalid.

    Examples
    --------
    >>> from scipy.sparse import csr_array
    >>> from bpmatch.compat import min_weight_full_bipartite_matching
    >>> rows, cols = min_weight_full_bipartite_matching(csr_array([[3, 1, 0], [0, 2, 9]]))
    >>> rows.tolist(), cols.tolist()
    ([0, 1], [0, 1])
    """
    from scipy.sparse import issparse

    if not issparse(biadjacency):
        raise TypeError("graph must be sparse")
    if biadjacency.format not in ("csr", "csc", "coo"):
        raise TypeError("graph must be in CSC, CSR, or COO format.")
    if not biadjacency.data.all():
        # SciPy's own routines trust the structure, so it is checked before they see it.
        as_costs(biadjacency, maximize=bool(maximize))
        warnings.warn("explicit zero weights are removed before matching", stacklevel=2)
        biadjacency = biadjacency.copy()
        biadjacency.eliminate_zeros()
    try:
        result = solve(biadjacency, maximize=bool(maximize))
    except InfeasibleError as error:
        raise _reworded(error, "no full matching exists") from None
    # SciPy gives the longer side's indices in 32 bits.
    if result.shape[0] > result.shape[1]:
        return result.rows.astype(np.int32), result.cols.copy()
    return result.rows.copy(), result.cols.astype(np.int32)


@overload
def lapjv(
    cost: ArrayLike,
    extend_cost: bool = False,
    cost_limit: float = math.inf,
    return_cost: Literal[True] = True,
) -> tuple[float, _Partners, _Partners]: ...
@overload
def lapjv(
    cost: ArrayLike,
    extend_cost: bool = False,
    cost_limit: float = math.inf,
    return_cost: bool = True,
) -> tuple[Any, ...]: ...
def lapjv(
    cost: ArrayLike,
    extend_cost: bool = False,
    cost_limit: float = math.inf,
    return_cost: bool = True,
) -> tuple[Any, ...]:
    """Solves a dense problem, as `lap.lapjv` does.

    Parameters
    ----------
    cost : array_like
        A matrix of costs.
    extend_cost : bool
        Whether to accept a matrix that is not square.
    cost_limit : float
        If finite, minimise the sum of (cost − limit) over matchings of any size.
    return_cost : bool
        Whether to return the total.

    Returns
    -------
    opt : float
        The total, if `return_cost`. It is `inf` if the matching has to use an `inf` entry.
    x, y : ndarray of int32
        Each row's column and each column's row; −1 for none.

    Examples
    --------
    >>> from bpmatch.compat import lapjv
    >>> total, x, y = lapjv([[0.1, 0.9], [0.8, 0.7]], cost_limit=0.5)
    >>> total, x.tolist(), y.tolist()
    (0.1, [0, -1], [0, -1])
    """
    costs = as_array(cost)
    if costs.ndim != 2:
        raise ValueError("2-dimensional array expected")
    if costs.shape[0] != costs.shape[1] and not extend_cost:
        raise ValueError(
            "Square cost array expected. If cost is intentionally non-square, "
            "pass extend_cost=True."
        )
    if costs.dtype.kind not in "iufc":
        costs = costs.astype(np.float64)
    try:
        result = solve(costs, threshold=None if cost_limit == math.inf else cost_limit)
        total, rows, cols = float(result.total), result.rows, result.cols
    except InfeasibleError:
        total, (rows, cols) = math.inf, _fewest_infinities(costs)
    x, y = np.full(costs.shape[0], -1, np.int32), np.full(costs.shape[1], -1, np.int32)
    x[rows], y[cols] = cols, rows
    return (total, x, y) if return_cost else (x, y)


def _fewest_infinities(costs: Array) -> tuple[Indices, Indices]:
    """The best partial matching, filled up with forbidden pairs."""
    result = solve(costs, partial=True)
    missing = min(costs.shape) - len(result.rows)
    return (
        np.concatenate([result.rows, result.unmatched_rows[:missing]]),
        np.concatenate([result.cols, result.unmatched_cols[:missing]]),
    )


def _real_array(values: ArrayLike) -> Array:
    """Converts as SciPy does, but leaves integers and float32 as they are."""
    array = as_array(values)
    if array.dtype.kind in "biuf" and np.can_cast(array.dtype, np.float64):
        return array
    if isinstance(values, np.ndarray):
        return array.astype(np.float64, casting="safe")
    return np.asarray(values, dtype=np.float64)


def _reworded(error: InfeasibleError, opening: str) -> InfeasibleError:
    """The same witness, after the words that callers of SciPy look for."""
    return InfeasibleError(f"{opening}: {str(error).partition(': ')[2]}", error.rows, error.cols)
