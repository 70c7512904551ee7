"""Points that repeat, against the same costs as a matrix."""

import numpy as np
import pytest

from bpmatch import Points, allocate, solve, transport, verify


def repeated(seed, n, m, metric="euclidean"):
    rng = np.random.default_rng(seed)
    x, y = rng.integers(0, 6, (n, 2)), rng.integers(2, 9, (m, 2))
    points = Points(x + 0.5, y + 0.5, metric)
    return points, points._as_costs().at(*np.indices((n, m)))


def agrees(solver, points, matrix, **options):
    result = solver(points, **options)
    verify(points, result)
    assert result.optimal
    assert np.all(np.diff(result.rows * result.shape[1] + result.cols) > 0)
    expected, limit = solver(matrix, **options), options.get("threshold", 0)
    gains = [float(found.total - limit * len(found.rows)) for found in (result, expected)]
    assert gains[0] == pytest.approx(gains[1], rel=1e-11)
    return result


@pytest.mark.parametrize("shape", [(230, 230), (180, 300), (300, 180)])
@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "haversine", "cosine"])
def test_solve_takes_the_flow(shape, metric):
    points, matrix = repeated(0, *shape, metric)
    limit = float(np.quantile(matrix, 0.2, method="lower"))
    for options in (
        {},
        {"maximize": True},
        {"partial": True},
        {"exact": True},
        {"threshold": limit},
        {"threshold": limit, "maximize": True},
        {"threshold": limit, "exact": True},
        {"threshold": -1},
    ):
        result = agrees(solve, points, matrix, **options)
        assert "flow" in result.stats.seconds
        assert result._exact or "exact" not in options
        assert (matrix[result.rows, result.cols] != options.get("threshold")).all()
    agrees(solve, points, matrix, bottleneck=True)


def test_masses_and_capacities_are_dealt_out():
    rng = np.random.default_rng(1)
    points, matrix = repeated(1, 210, 260)
    supply, demand = rng.integers(0, 5, 210), rng.integers(0, 5, 260)
    for masses in (None, None), (supply, demand), (supply * 2**38, demand), (supply / 7, demand):
        plan = agrees(transport, points, matrix, supply=masses[0], demand=masses[1])
        assert len(plan.rows) < 210 + 260
        assert (plan.amounts > 0).all()
    for bounds in (
        {"col_max": demand},
        {"row_max": supply},
        {"row_max": 2, "col_max": 3},
        {"col_min": demand // 4, "col_max": 4},
        {"col_max": demand, "threshold": 2},
    ):
        agrees(allocate, points, matrix, **bounds)


@pytest.mark.parametrize("solver", [solve, transport])
def test_copies_count_towards_the_ordinary_cost(solver):
    """Most distinct points lie far from their partners, but most copies very near."""
    rng = np.random.default_rng(2)
    ladder = np.column_stack([10.0 * np.arange(1, 9), 100.0 ** -np.arange(8)])
    near = np.repeat(ladder[-1:], 300, axis=0)
    x = np.r_[rng.random((30, 2)), ladder, near]
    y = np.r_[rng.random((30, 2)), ladder * [1, 0], near * [1, 0]]
    points = Points(x, y)
    assert agrees(solver, points, points._as_costs().at(*np.indices(points.shape)))._exact
