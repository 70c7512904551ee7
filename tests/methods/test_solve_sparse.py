"""Sparse problems large enough for searches from both ends, and for ε-scaling."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial import KDTree

from bpmatch import InfeasibleError, solve, verify

DEGREE = 6


def nearest(rng, n):
    x = rng.random((n, 2))
    return KDTree(x + rng.normal(size=(n, 2)) / np.sqrt(n)).query(x, DEGREE)[1]


GRAPHS = {
    "random": lambda rng, n: rng.integers(0, n, (n, DEGREE)),
    "band": lambda rng, n: (np.arange(n)[:, None] + rng.integers(-9, 9, (n, DEGREE))) % n,
    "nearest": nearest,
}
WEIGHTS = {
    "uniform": lambda rng, size: 1 + rng.random(size),
    "ties": lambda rng, size: rng.integers(1, 4, size),
    "tenths": lambda rng, size: rng.integers(1, 50, size) / 10,
    "integers": lambda rng, size: rng.integers(1, 10**9, size),
    "single": lambda rng, size: 1 + rng.random(size, np.float32),
}


def problem(graph, weights, n):
    """A square problem whose diagonal makes it feasible."""
    rng = np.random.default_rng(n)
    cols = np.column_stack([GRAPHS[graph](rng, n), np.arange(n)]).ravel()
    rows = np.arange(n).repeat(DEGREE + 1)
    places = rows.astype(np.int32), cols.astype(np.int32)
    costs = sparse.csr_array((np.ones(len(rows)), places), (n, n))
    costs.sum_duplicates()  # SciPy 1.13.0 keeps them
    costs.data = WEIGHTS[weights](rng, costs.nnz)
    return costs


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("graph", GRAPHS)
def test_against_scipy(graph, weights):
    square = problem(graph, weights, 900)
    # SciPy's sparse solver can hang on tenths.
    whole = square.astype(float) if weights != "tenths" else (square * 10).rint()
    unit = 10 if weights == "tenths" else 1
    for part in (np.s_[:], np.s_[:870], np.s_[:, :870]):
        for maximize in (False, True):
            pairs = min_weight_full_bipartite_matching(whole[part], maximize=maximize)
            result = solve(square[part], maximize=maximize)
            verify(square[part], result)
            assert result.total * unit == pytest.approx(whole[part][pairs].sum(), rel=1e-12)


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("graph", GRAPHS)
def test_large_problems_are_proven_at_any_thread_count(graph, weights):
    costs = problem(graph, weights, 20_000)
    for limit in (None, float(np.quantile(costs.data, 0.8))):
        result = solve(costs, threshold=limit, threads=2)
        verify(costs, result)
        assert result.optimal
        assert np.array_equal(result.cols, solve(costs, threshold=limit, threads=1).cols)


@pytest.mark.parametrize("graph", GRAPHS)
def test_two_columns_left_to_one_row(graph):
    costs = problem(graph, "uniform", 20_000).tolil()
    costs[:, -2:] = 0
    costs[-1, -2:] = 1
    with pytest.raises(InfeasibleError) as caught:
        solve(costs.tocsr())
    assert set(costs.tocsr()[caught.value.rows].indices) <= set(caught.value.cols)
    assert len(caught.value.rows) > len(caught.value.cols)


def test_unsorted_and_repeated_columns_mean_what_they_do_in_scipy():
    data = np.array([5.0, 1, 1, 2, 2, 3])
    costs = sparse.csr_array((data, np.int32([1, 0, 0, 1, 1, 0]), np.int32([0, 3, 6])), (2, 2))
    assert solve(costs).total == 6


@pytest.mark.parametrize("part", [np.s_[:], np.s_[:-300]])
def test_a_shuffled_geometric_graph_has_the_same_optimum(part):
    costs = problem("nearest", "integers", 12_000)
    rng = np.random.default_rng(0)
    costs = costs[part]
    shuffled = costs[rng.permutation(costs.shape[0])][:, rng.permutation(12_000)].sorted_indices()
    result = solve(shuffled)
    verify(shuffled, result)
    assert result.total == solve(costs, time_limit=1000).total


@pytest.mark.parametrize("indices", [[0, 2, 0, 1], [-1, 1, 0, 1], [0, 1, 0, 2**31 - 1]])
def test_a_column_out_of_range_is_refused(indices):
    costs = sparse.csr_array(np.array([[2.0, 1], [2, 1]]))
    costs.indices[:] = indices
    with pytest.raises(ValueError, match="column"):
        solve(costs)
