"""Problems of a few hundred rows, where the shortcuts have rules of their own."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from bpmatch import solve, verify


def assert_optimal(costs, maximize):
    result = solve(costs, maximize=maximize)
    verify(costs, result)
    best = costs[linear_sum_assignment(costs, maximize=maximize)]
    assert result.total == pytest.approx(sum(best.tolist()), rel=1e-14)


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("dtype", [np.int32, np.uint32, np.int64, np.uint64])
@pytest.mark.parametrize("low", [0, 2**24 - 200, 2**24 - 100, 2**32, -(2**24), -(2**24) - 100])
def test_integers_around_the_last_that_a_float32_holds(low, dtype, maximize):
    low = max(min(low, np.iinfo(dtype).max - 200), np.iinfo(dtype).min)
    costs = np.random.default_rng(0).integers(low, low + 200, (190, 190), dtype)
    assert_optimal(costs, maximize)


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("cols", [3, *range(200, 208), 901])
def test_float32_rows_of_every_last_vector(cols, maximize):
    whole = np.random.default_rng(cols).random((200, cols + 3), np.float32)
    whole[:, cols:] = np.nan
    assert_optimal(whole[:, :cols], maximize)


@pytest.mark.parametrize("n", [64, 67, 130, 257])
@pytest.mark.parametrize("values", [2, 10, 40])
def test_tied_best_columns(n, values):
    rng = np.random.default_rng(n)
    costs = rng.integers(values, size=(n, n))
    scarce = costs + (np.arange(n) > n // 2) * rng.integers(2, size=(n, 1))
    for matrix in costs, scarce, scarce / 10, (scarce + rng.integers(9, size=n)).astype(np.float32):
        assert_optimal(matrix, maximize=False)
        assert_optimal(matrix, maximize=True)


@pytest.mark.parametrize("degree", [31, 33, 70, 150])
@pytest.mark.parametrize("values", [3, 10**6])
@pytest.mark.usefixtures("either_solver")
def test_long_sparse_rows(degree, values):
    rng = np.random.default_rng(degree)
    costs = rng.integers(1, values, (400, 400)) + rng.integers(values, size=400)
    allowed = rng.random(costs.shape).argsort().argsort() < degree
    dense, edges = np.where(allowed, costs, np.inf), sparse.csr_array(costs * allowed)
    result = solve(edges)
    verify(edges, result)
    assert result.total == dense[linear_sum_assignment(dense)].sum()


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int32])
@pytest.mark.parametrize("shape", [(730, 730), (700, 811), (811, 700)])
@pytest.mark.parametrize("noise", [2, 9, 40])
def test_large_matrices_in_which_few_rows_clash(shape, noise, dtype):
    """Most points have a close partner. The others are beyond the cap from every point."""
    rng = np.random.default_rng(noise)
    points = rng.random((max(shape), 2)) * 1000
    moved = rng.permutation(points + rng.normal(0, noise, points.shape))
    points[::9] += 5000
    costs = np.minimum(cdist(points[: shape[0]], moved[: shape[1]]), 60).astype(dtype)
    assert_optimal(costs, maximize=False)
    assert_optimal(-costs, maximize=True)
    gated = solve(costs, threshold=25)
    verify(costs, gated)
    best = np.minimum(costs[linear_sum_assignment(np.minimum(costs, 25))], 25).tolist()
    assert gated.total + 25 * (min(shape) - len(gated.rows)) == pytest.approx(sum(best), rel=1e-13)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("cols", [1, 3, 4, 7, 8, 9, 16, 17, 35])
def test_nan_is_found_in_every_place_of_a_row(cols, dtype):
    for col in range(cols):
        costs = np.arange(cols, dtype=dtype)[None]
        costs[0, col] = np.nan
        with pytest.raises(ValueError, match=rf"\(0, {col}\)"):
            solve(costs)


def test_a_sum_that_overflows_is_not_taken_for_nan():
    """Whether it overflows depends on the instruction set, and the choice of solver must not."""
    costs = np.full((1, 64), -3e38, np.float32)
    costs[0, 0] = np.inf
    result = solve(costs)
    assert result.pairs == [(0, 1)]
    assert list(result.stats.seconds) == ["finish"]
