"""Each pair's probability: exact in small components, and by sum-product in the others.

A matching's probability is proportional to exp(-total / temperature). Taking the optimal duals off
the costs changes no probability, but puts every weight in [0, 1] and the optimum's at 1. So no
temperature overflows, and the messages start near their fixed point when it is low.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._base.options import non_negative, thread_count, whole_number
from .._base.types import Array, Indices
from .._costs import Costs, Dense, Sparse, within_reach
from .._costs.edges import Pairs, is_graph
from .._methods.bp.problem import as_double
from .._native import sum_product
from .._result import Result
from .solve import solve

# For the exact sums of one component; see native/bp/exact_sums.hpp. It allows 15×15.
_MOST_EXACT_WORK = 2**24
_SAMPLE_PER_NODE = 8
_BLOCK_ENTRIES = 2**16  # weighed in one step, so that the temporary arrays stay in the cache
_EXACT_BELOW = 2**51  # integer duals this small leave every likely pair's reduced cost unrounded
# Duals up to this many temperatures round a weight by about 2^-36, if held in one double or in two.
_ONE_DOUBLE, _TWO_DOUBLES = 2.0**16, 2.0**68
# Gives the reduced costs of entries, from their rows, columns and costs.
_Reduce = Callable[[Array, Array, Array], Array]


@dataclass(frozen=True, eq=False)
class Marginals:
    """What `marginals` returns. `numpy.asarray` gives its probabilities as a dense array.

    Attributes
    ----------
    probabilities : ndarray or scipy.sparse.csr_array
        Of the costs' shape; sparse, with the same entries, if the costs were.
    converged : bool
        Whether the row and the column of every pair agree on its probability. If not, these are
        the rows' last beliefs.
    iterations : int
        Of sum-product; 0 if none was needed.
    exact : bool
        Whether every probability was computed exactly, but for rounding.
    """

    probabilities: Any
    converged: bool
    iterations: int
    exact: bool = False  # also for pickles that predate it

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if isinstance(self.probabilities, np.ndarray):
            return np.array(self.probabilities, dtype=dtype, copy=copy)
        if copy is False:
            raise ValueError("sparse probabilities cannot become a dense array without a copy")
        return np.asarray(self.probabilities.toarray(), dtype=dtype)


class _Weights(NamedTuple):
    """Compressed rows of the pairs' weights, and the weight of leaving each node unmatched."""

    starts: Indices
    cols: Array | None  # None if every row has every column
    pairs: Array
    rows_alone: Array
    cols_alone: Array

    def ends(self, places: Array) -> tuple[Array, Array]:
        """The rows and the columns of these entries."""
        rows = np.searchsorted(self.starts, places, side="right") - 1
        return rows, places - self.starts[rows] if self.cols is None else self.cols[places]


def marginals(
    costs: Any,
    *,
    temperature: float = 1.0,
    threshold: Any = None,
    maximize: bool = False,
    tolerance: float = 1e-10,
    max_iterations: int = 2000,
) -> Marginals:
    """Find each pair's probability of being chosen.

    An assignment's probability is proportional to ``exp(-total / temperature)``. The allowed pairs
    are split into connected components. Those with up to about 14 nodes on their smaller side are
    computed exactly. The others are estimated by sum-product belief propagation, which is right on
    a tree, and otherwise tends to be too confident.

    Parameters
    ----------
    costs : array-like, sparse matrix, DataFrame or Points
        As in `solve`.
    temperature : float
        Positive, in the units of the costs. As it falls, the optimum takes all the probability.
    threshold : number, optional
        Count matchings of every size, each by its sum of ``cost - threshold``. What a row or column
        lacks of 1 is then its probability of staying unmatched.
    maximize : bool
        Use ``exp(+total / temperature)``.
    tolerance : float
        Stop sum-product when the row and the column of every pair agree this closely.
    max_iterations : int
        Stop after this many, converged or not.

    Returns
    -------
    Marginals
        With `probabilities`, `exact`, `converged` and `iterations`.

    Raises
    ------
    InfeasibleError
        If there is no threshold and the smaller side cannot be matched.

    Examples
    --------
    >>> import bpmatch
    >>> inf = float("inf")
    >>> found = bpmatch.marginals([[0, 1, inf], [inf, 0, 0]])
    >>> found.exact
    True
    >>> found.probabilities.round(2)
    array([[0.84, 0.16, 0.  ],
           [0.  , 0.42, 0.58]])
    """
    temperature = non_negative("temperature", temperature)
    if not 0 < temperature < math.inf:
        raise ValueError(f"temperature must be positive and finite, not {temperature}")
    tolerance = non_negative("tolerance", tolerance)
    most = min(whole_number("max_iterations", max_iterations, least=1), 2**62)
    checked = within_reach(costs, maximize=maximize)
    best = solve(checked, maximize=maximize, threshold=threshold)
    in_fractions = _needs_fractions(checked, best, temperature)
    if best.row_duals.dtype.kind == "f" and _largest_dual(best) > _ONE_DOUBLE * temperature:
        best = solve(checked, maximize=maximize, threshold=threshold, exact=True, warm_start=best)
    weights = _weights(checked, best, temperature, in_fractions)
    if threshold is None and (weights.cols is not None or not weights.pairs.all()):
        _drop_impossible(weights, best)
    found = _by_entry(weights, tolerance, most)
    beliefs = found.probabilities
    if weights.cols is None:
        return replace(found, probabilities=beliefs.reshape(checked.shape))
    from scipy.sparse import csr_array, issparse

    matrix = csr_array((beliefs, weights.cols, weights.starts), shape=checked.shape, copy=True)
    given_sparse = issparse(costs) or isinstance(costs, Sparse | Pairs) or is_graph(costs)
    return replace(found, probabilities=matrix if given_sparse else matrix.toarray())


def _by_entry(weights: _Weights, tolerance: float, max_iterations: int) -> Marginals:
    """A probability for each entry. Uses the weights up."""
    threads = thread_count(None)
    places, probabilities, exact = sum_product.exactly(*weights, _MOST_EXACT_WORK, threads)
    beliefs = np.zeros(len(weights.pairs))
    iterations, converged = 0, True
    if not exact:
        # To the messages, the nodes that are done have no partner and need none.
        rows, cols = weights.ends(places)
        weights.pairs[places], weights.rows_alone[rows], weights.cols_alone[cols] = 0.0, 1.0, 1.0
        run = sum_product.run(*weights, tolerance, max_iterations, threads, beliefs)
        iterations, converged = run
    beliefs[places] = probabilities
    return Marginals(beliefs, converged, iterations, exact)


def _weights(costs: Costs, best: Result, temperature: float, in_fractions: bool) -> _Weights:
    """exp(-reduced cost / temperature) for every pair and every unmatched node."""
    rows, cols = costs.shape
    sign = -1 if best.maximize else 1
    shift: Any = best.threshold or 0
    u, v = best.row_duals, best.col_duals
    reduce: _Reduce
    if in_fractions or _largest_dual(best) > _ONE_DOUBLE * temperature:
        u, v = _fractions(u), _fractions(v)
        reduce = (_in_fractions if in_fractions else _in_two_doubles)(u + Fraction(shift), v)
    else:
        u, v = u.astype(np.float64), v.astype(np.float64)
        reduce = _in_doubles(u + float(shift), v)

    def weigh(reduced: Array) -> Array:
        weights = np.exp(np.minimum(_doubles(reduced) / (-sign * temperature), 0.0))
        weights *= weights >= sum_product.least_weight
        return np.asarray(weights)

    indices = costs.indices if isinstance(costs, Sparse) else None
    starts = costs.starts if isinstance(costs, Sparse) else np.arange(rows + 1) * cols
    pairs = np.empty(starts[-1])
    partner = np.full(rows, -1)
    partner[best.rows] = best.cols
    step = max(1, _BLOCK_ENTRIES * rows // max(1, len(pairs)))
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        for first in range(0, rows, step):
            last = min(first + step, rows)
            i, j, values = _entries(costs, first, last)
            block = weigh(reduce(i, j, values))
            block[partner[i] == j] = 1.0  # whatever the duals' rounding
            pairs[starts[first] : starts[last]] = block.ravel()
        rows_alone, cols_alone = weigh(-u), weigh(-v)
    rows_alone[best.unmatched_rows] = cols_alone[best.unmatched_cols] = 1.0
    if best.threshold is None:
        rows_alone *= rows > cols
        cols_alone *= cols > rows
    return _Weights(starts, indices, pairs, rows_alone, cols_alone)


def _largest_dual(best: Result) -> float:
    """In magnitude, with the threshold among them."""
    sides = (_doubles(side) for side in (best.row_duals, best.col_duals))
    return max(abs(as_double(best.threshold or 0)), *(float(abs(s).max(initial=0)) for s in sides))


def _needs_fractions(costs: Costs, best: Result, temperature: float) -> bool:
    """Whether even two doubles would round the reduced costs of the pairs that matter."""
    if isinstance(costs, Sparse) and costs.data.dtype == object:
        return True
    if costs.integral:
        return _largest_dual(best) > _EXACT_BELOW
    return best._exact and _largest_dual(best) > _TWO_DOUBLES * temperature


def _in_doubles(u: Array, v: Array) -> _Reduce:
    return lambda i, j, values: values - u[i] - v[j]


def _in_two_doubles(u: Array, v: Array) -> _Reduce:
    u_high, v_high = _doubles(u), _doubles(v)
    u_low, v_low = _doubles(u - _fractions(u_high)), _doubles(v - _fractions(v_high))

    def reduce(i: Array, j: Array, values: Array) -> Array:
        # Knuth's two-sum finds what the first difference loses. The second is small if it matters.
        first = values - u_high[i]
        taken = values - first
        lost = np.nan_to_num((values - (first + taken)) + (taken - u_high[i]), copy=False)
        return np.asarray((first - v_high[j]) + (lost - u_low[i] - v_low[j]))

    return reduce


def _in_fractions(u: Array, v: Array) -> _Reduce:
    def reduce(i: Array, j: Array, values: Array) -> Array:
        reduced = _doubles(_fractions(values) - u[i] - v[j])
        return np.where(np.isinf(values), values, reduced) if values.dtype.kind == "f" else reduced

    return reduce


def _doubles(values: Array) -> Array:
    if values.dtype == object:
        return np.asarray(np.vectorize(as_double, otypes=[float])(values))
    return values.astype(np.float64, copy=False)


def _fractions(values: Array) -> Array:
    """The values as Fractions, with zero for infinity."""
    finite = np.nan_to_num(values, posinf=0, neginf=0) if values.dtype.kind == "f" else values
    return np.array([*map(Fraction, finite.ravel().tolist())], dtype=object).reshape(values.shape)


def _entries(costs: Costs, first: int, last: int) -> tuple[Array, Array, Array]:
    """The row, column and cost of each entry of these rows, in arrays that broadcast together."""
    rows = np.arange(first, last)
    if isinstance(costs, Sparse):
        span = slice(costs.starts[first], costs.starts[last])
        sizes = np.diff(costs.starts[first : last + 1])
        return np.repeat(rows, sizes), costs.indices[span], costs.data[span]
    cols = np.arange(costs.shape[1])
    if isinstance(costs, Dense):
        return rows[:, None], cols, costs.values[first:last]
    values = costs.at(np.repeat(rows, len(cols)), np.tile(cols, len(rows)))
    return rows[:, None], cols, values.reshape(len(rows), len(cols))


def _drop_impossible(weights: _Weights, best: Result) -> None:
    """Zeroes the weights of what no assignment does, which the messages would be slow to learn.

    Any other assignment differs from the best by alternating cycles, if a hub joins the nodes that
    may be unmatched. So a pair is possible just if its ends are strongly connected.
    """
    rows, cols = best.shape
    hub = rows + cols
    to_hub = np.concatenate([np.flatnonzero(weights.rows_alone), rows + best.unmatched_cols])
    from_hub = np.concatenate([rows + np.flatnonzero(weights.cols_alone), best.unmatched_rows])
    tails = [rows + best.cols, to_hub, np.full(len(from_hub), hub)]
    heads = [best.rows, np.full(len(to_hub), hub), from_hub]

    def components_with(places: Array) -> Array:
        of_rows, of_cols = weights.ends(places)
        tails.append(of_rows)
        heads.append(rows + of_cols)
        return _strong_components(np.concatenate(tails), np.concatenate(heads), hub + 1)

    def crossing(component: Array) -> Array:
        of_rows, of_cols = component[:rows], component[rows:hub]
        if weights.cols is None:
            apart = (of_rows[:, None] != of_cols).ravel()
        else:
            apart = np.repeat(of_rows, np.diff(weights.starts)) != of_cols[weights.cols]
        return np.flatnonzero(apart & (weights.pairs > 0))

    # A sample joins most nodes, and a pair within one of its components joins no more.
    entries = len(weights.pairs)
    sample = np.random.default_rng(0).integers(entries, size=min(entries, _SAMPLE_PER_NODE * hub))
    component = components_with(sample[weights.pairs[sample] > 0])
    if len(places := crossing(component)):
        component = components_with(places)
        weights.pairs[crossing(component)] = 0.0
    weights.rows_alone[component[:rows] != component[hub]] = 0.0
    weights.cols_alone[component[rows:hub] != component[hub]] = 0.0


def _strong_components(tails: Array, heads: Array, nodes: int) -> Array:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    graph = csr_array((np.ones(len(tails)), (tails, heads)), shape=(nodes, nodes))
    graph.sum_duplicates()  # SciPy 1.13.0 keeps them, and its search then never ends
    component: Array = connected_components(graph, connection="strong")[1]
    return component
