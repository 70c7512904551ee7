"""Points in many dimensions, which are solved on a matrix of bounds."""

import numpy as np
import pytest

import bpmatch
from bpmatch._methods.switch import shortcuts_off

DIMS = 515


def normal(rng, n, m):
    return rng.normal(size=(n, DIMS)), rng.normal(0.3, 1, size=(m, DIMS))


def on_a_plane(rng, n, m):
    axes = rng.normal(size=(2, DIMS))
    return rng.random((n, 2)) @ axes, rng.random((m, 2)) @ axes


def far_clusters(rng, n, m):
    """Single precision cannot tell the points of one cluster apart."""
    centres = 1e6 * rng.normal(size=(2, DIMS))
    return [side + centres[np.arange(len(side)) % 2] for side in normal(rng, n, m)]


FAMILIES = {
    "normal": normal,
    "plane": on_a_plane,
    "far clusters": far_clusters,
    "bits": lambda rng, n, m: [side > 0 for side in normal(rng, n, m)],
    "tiny": lambda rng, n, m: [side * 1e-100 for side in normal(rng, n, m)],
    "with itself": lambda rng, n, m: [normal(rng, n, m)[0]] * 2,
}


def solved_both_ways(points, **options):
    result = bpmatch.solve(points, **options)
    bpmatch.verify(points, result)
    with shortcuts_off("bound_matrix"):
        other = bpmatch.solve(points, **options)
    assert result.optimal
    assert result.total == pytest.approx(other.total, rel=1e-12, abs=0)
    return result


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "cosine"])
@pytest.mark.parametrize(
    ("n", "m", "maximize"), [(260, 260, False), (257, 301, True), (301, 257, False)]
)
def test_the_bounds_give_the_optimum(family, metric, n, m, maximize):
    points = bpmatch.Points(*FAMILIES[family](np.random.default_rng(n), n, m), metric)
    result = solved_both_ways(points, maximize=maximize)
    if family in ("normal", "bits", "tiny"):
        assert result.path[0] == "bound_matrix"


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("exact", [False, True])
def test_a_threshold_is_compared_with_the_true_cost(maximize, exact):
    points = bpmatch.Points(*normal(np.random.default_rng(1), 260, 270))
    chosen = np.sort(bpmatch.solve(points, maximize=maximize).to_frame().cost)
    result = solved_both_ways(points, maximize=maximize, threshold=chosen[130], exact=exact)
    assert result.path[0] == "bound_matrix"
    assert 0 < len(result.rows) < 260


@pytest.mark.parametrize("options", [{"gap": 0.01}, {"time_limit": 0}], ids=str)
def test_an_early_stop_reports_true_costs(options):
    x, y = normal(np.random.default_rng(2), 300, 300)
    result = bpmatch.solve(bpmatch.Points(x, y), **options)
    lengths = np.linalg.norm(x[result.rows] - y[result.cols], axis=1)
    assert result.total == pytest.approx(lengths.sum(), rel=1e-12)
    assert result.bound <= bpmatch.solve(bpmatch.Points(x, y)).total * (1 + 1e-12)


@pytest.mark.parametrize(("family", "metric"), [(far_clusters, "euclidean"), (normal, "cityblock")])
def test_without_useful_bounds_all_costs_are_computed(family, metric):
    points = bpmatch.Points(*family(np.random.default_rng(3), 260, 260), metric)
    assert solved_both_ways(points).path[0] == "distance_matrix"
