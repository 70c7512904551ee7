from fractions import Fraction

import numpy as np
import pytest
from bp_cases import DRAWS, exact_value, matchings
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array

import bpmatch
from bpmatch._costs import Sparse

KINDS = {**DRAWS, "huge": lambda rng, shape: DRAWS["ties"](rng, shape).astype(object) + 10**90}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("threshold", [None, 1, 0.3, Fraction(2, 3)])
def test_against_brute_force(kind, threshold):
    rng = np.random.default_rng(8)
    for _ in range(10):
        shape = tuple(rng.integers(1, 6 if threshold is None else 5, size=2).tolist())
        values, allowed = KINDS[kind](rng, shape), rng.random(shape) < rng.choice([0.6, 1])
        costs = Sparse.from_allowed(values, allowed)
        if allowed.all():
            costs = np.array(values, order=rng.choice(["C", "F"]))
        sign, k = int(rng.choice([1, -1])), int(rng.choice([2, 7, 40, 10**30]))
        options = {"maximize": sign < 0, "threshold": threshold}
        every = [m for m in matchings(allowed) if threshold or len(m) == min(shape)]
        if not every:
            with pytest.raises(bpmatch.InfeasibleError):
                bpmatch.k_best(costs, k, **options)
            continue
        results = bpmatch.k_best(costs, k, **options)
        expected = sorted(sign * exact_value(values, pairs, threshold) for pairs in every)[:k]
        assert [sign * exact_value(values, r.pairs, threshold) for r in results] == expected
        assert len({tuple(r.pairs) for r in results}) == len(results)
        assert all(r.pairs in every for r in results)
        assert [r.optimal for r in results] == [value == expected[0] for value in expected]
        for result in results[:2] + results[-1:]:
            bpmatch.verify(costs, result)


def murty_from_scratch(costs, k):
    """The k best totals, solving every subproblem anew with SciPy."""

    def solved(matrix):
        try:
            rows, cols = linear_sum_assignment(matrix)
        except ValueError:
            return []
        return [(matrix[rows, cols].sum(), cols, matrix)]

    totals, queue = [], solved(costs.copy())
    while queue and len(totals) < k:
        queue.sort(key=lambda entry: -entry[0])
        total, cols, matrix = queue.pop()
        totals.append(total)
        for row, col in enumerate(cols):
            cost, matrix[row, col] = matrix[row, col], np.inf
            queue += solved(matrix.copy())
            matrix[row] = np.inf
            matrix[row, col] = cost
    return totals


@pytest.mark.parametrize("shape", [(40, 40), (30, 37), (12, 90)])
@pytest.mark.parametrize("allowed", [1, 0.15])
@pytest.mark.parametrize("values", [30, None])
def test_larger_problems_against_scipy(shape, allowed, values):
    rng = np.random.default_rng(9)
    kept = (rng.random(shape) < allowed) | np.eye(*shape, dtype=bool)
    costs = rng.random(shape) if values is None else rng.integers(values, size=shape)
    dense = np.where(kept, costs, np.inf)
    expected = murty_from_scratch(dense, 60)
    for given in dense, dense.T, csr_array((costs[kept], np.nonzero(kept)), shape=shape):
        results = bpmatch.k_best(given, 60)
        assert [r.total for r in results] == pytest.approx(expected, rel=1e-12)
        assert len({tuple(r.pairs) for r in results}) == 60


def test_exact_ranks_what_float_totals_cannot_tell_apart():
    costs = np.random.default_rng(10).integers(1, 5, size=(5, 5)) / 10
    found = [exact_value(costs, r.pairs) for r in bpmatch.k_best(costs, 200, exact=True)]
    every = [pairs for pairs in matchings(costs > 0) if len(pairs) == 5]
    assert found == sorted(exact_value(costs, pairs) for pairs in every)


def test_constant_matrix():
    results = bpmatch.k_best(np.ones((200, 200), int), 50)
    assert len({tuple(r.pairs) for r in results}) == 50
    assert all(r.optimal and r.total == 200 for r in results)


def test_edges_of_the_arguments():
    assert [r.pairs for r in bpmatch.k_best(np.zeros((0, 3)), 4)] == [[]]
    assert bpmatch.k_best([[1]], 0) == []
    with pytest.raises(ValueError, match="k must be"):
        bpmatch.k_best([[1]], -1)
    with pytest.raises(TypeError, match="k must be"):
        bpmatch.k_best([[1]], 2.0)
    with pytest.raises(ValueError, match=r"\(0, 1\) is NaN"):
        bpmatch.k_best([[1, np.nan]], 2)
