"""Points on a line, against SciPy on the whole matrix."""

from fractions import Fraction

import numpy as np
import pytest
from oracles import by_scipy
from scipy.spatial.distance import cdist

from bpmatch import Points, solve, verify

SPREADS = {
    "uniform": lambda rng, n, side: rng.random(n),
    "skewed": lambda rng, n, side: rng.beta(4 - 2 * side, 4 + 2 * side, n),
    "apart": lambda rng, n, side: rng.random(n) + 2 * side,
    "eighths": lambda rng, n, side: rng.integers(0, 12, n) / 8,
    "distant": lambda rng, n, side: 1e9 + rng.random(n),
    "equal": lambda rng, n, side: np.ones(n),
}


def checked(x, y, metric, **options):
    points = Points(x[:, None], y[:, None], metric)
    result = solve(points, **options)
    verify(points, result)
    sign, threshold = -1 if result.maximize else 1, result.threshold
    best = by_scipy(sign * cdist(points.x, points.y, metric), threshold and sign * float(threshold))
    reached = result.total - len(result.rows) * float(threshold or 0)
    assert result.optimal
    assert sign * reached == pytest.approx(best, rel=1e-10, abs=0)
    return result


@pytest.mark.parametrize(
    "options",
    [{}, {"maximize": True}, {"partial": True}, *({"threshold": t} for t in (-1, 0.004, 0.25, 9))],
    ids=str,
)
@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean"])
@pytest.mark.parametrize("spread", SPREADS)
def test_no_search_is_needed(spread, metric, options):
    rng, searches = np.random.default_rng(0), 0
    for most in [4] * 8 + [12] * 8 + [200] * 4:
        sizes = rng.integers(1, most, 2)[[0, min(rng.integers(4), 1)]]
        x, y = (SPREADS[spread](rng, n, side) for side, n in enumerate(sizes))
        searches += checked(x, y, metric, **options).stats.passes > 0
    # Tiny squares may ask for more precision than float64 has.
    assert searches <= (3 if metric == "sqeuclidean" else 0)


@pytest.mark.parametrize(
    "options",
    [{"exact": True}, {"threshold": Fraction(1, 30)}, {"threshold": 0.3, "maximize": True}],
    ids=str,
)
@pytest.mark.parametrize("metric", ["cityblock", "sqeuclidean"])
def test_what_the_sweep_cannot_prove_is_searched(metric, options):
    rng = np.random.default_rng(1)
    for sizes in (60, 60), (50, 90), (90, 50):
        assert checked(*map(rng.random, sizes), metric, **options).stats.passes > 0


@pytest.mark.parametrize("far", [1e-300, 1e-170, 1e-20, 1e20, 1e150])
@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "cityblock"])
def test_many_magnitudes(metric, far):
    rng = np.random.default_rng(2)
    for maximize in False, True:
        x, y = rng.random(30), rng.random(40)
        x[:3] *= far
        y[:2] *= far
        checked(x, y, metric, maximize=maximize)


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean"])
@pytest.mark.parametrize("threshold", [None, 0.125])
def test_long_chains_keep_their_precision(metric, threshold):
    rng = np.random.default_rng(3)
    points = Points(rng.beta(4, 4, (3000, 1)), rng.beta(2, 6, (5000, 1)), metric)
    result = solve(points, threshold=threshold)
    verify(points, result)
    assert result.stats.passes == 0
