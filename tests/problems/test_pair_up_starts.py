"""How `pair_up` starts: the fractional matching, regions, and candidates among dummy nodes."""

import numpy as np
import pytest
from general_graphs import (
    FAMILIES,
    INF,
    as_triangle,
    by_networkx,
    exact_total,
    mirrored,
    solved,
    some_pairs,
)
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from bpmatch import InfeasibleError, Points, pair_up
from bpmatch._methods.switch import shortcuts_off


def bipartite(rng, n, share):
    side = rng.permutation(n) < share * n
    return some_pairs(rng, n, 10 / n) & (side[:, None] != side)


def with_perfect_matching(rng, n):
    allowed = some_pairs(rng, n, 5 / n)
    order = rng.permutation(n)
    allowed[order[:-1:2], order[1::2]] = True
    return allowed | allowed.T


PATTERNS = {
    "feasible": with_perfect_matching,
    "thin": lambda rng, n: some_pairs(rng, n, 2.5 / n),
    "bipartite": lambda rng, n: bipartite(rng, n, 0.5),
    "unequal sides": lambda rng, n: bipartite(rng, n, 0.3),
}


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("family", ["uniform", "signed", "ties", "product", "offsets"])
@pytest.mark.parametrize("n", [150, 151])
def test_the_fractional_start_agrees_with_networkx(pattern, family, n):
    rng = np.random.default_rng(n)
    values, allowed = FAMILIES[family](rng, n), PATTERNS[pattern](rng, n)
    costs, limit = as_triangle(values, allowed), int(np.quantile(values, 0.7)) + 1
    size, total = by_networkx(values, allowed)
    with shortcuts_off("greedy_matching"):  # whose success would make the other start needless
        most = solved(costs, partial=True)
        free = solved(-costs, maximize=True, threshold=-limit)
    assert "fractional_matching" in most.path
    assert (len(most.rows), most.total) == (size, total)
    count, cost = by_networkx(values, allowed, limit)
    assert -free.total - limit * len(free.rows) == cost - limit * count
    if size < n // 2:
        with pytest.raises(InfeasibleError):
            pair_up(costs)


NUMBERS = {
    "integers": lambda values: values,
    "floats": lambda values: values / 7,
    "beyond doubles": lambda values: values * (2**50 + 1),
    "big M": lambda values: np.where(values % 5, values, 1e18),
    "huge": lambda values: values * 1e300,
}


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("numbers", NUMBERS)
def test_the_fractional_start_runs_and_keeps_the_total(pattern, numbers):
    rng, n = np.random.default_rng(3), 1200
    values = NUMBERS[numbers](FAMILIES["offsets"](rng, n))
    costs = as_triangle(values, PATTERNS[pattern](rng, n))
    with shortcuts_off("greedy_matching"):
        found = solved(costs, partial=True, exact=True)
        assert pair_up(costs, partial=True, exact=True, threads=1).pairs == found.pairs
    with shortcuts_off("fractional_matching"):
        other = pair_up(costs, partial=True, exact=True)
    assert "fractional_matching" in found.path
    assert "fractional_matching" not in other.path
    assert exact_total(values, found) == exact_total(values, other)
    solved(costs, partial=True)
    solved(costs, threshold=np.median(values).item())


@pytest.mark.parametrize(
    ("n", "kind", "expected"),
    [
        (1000, "sums", True),
        (10_000, "random", True),
        (17_000, "random", True),
        (10_000, "equal", False),
    ],
)
def test_the_fractional_start_is_taken_where_the_greedy_one_is_poor(n, kind, expected):
    rng = np.random.default_rng(5)
    ends = np.vstack([rng.permutation(n).reshape(-1, 2), rng.integers(n, size=(5 * n, 2))])
    rows, cols = np.unique(np.sort(ends), axis=0).T
    own = rng.integers(10**6, size=n)
    values = {"sums": own[rows] + own[cols], "random": rng.integers(10**6, size=len(rows))}
    costs = coo_array((values.get(kind, np.ones(len(rows))), (rows, cols)), shape=(n, n))
    result = solved(costs, threads=2)
    assert ("fractional_matching" in result.path) == expected
    assert pair_up(costs, threads=1).pairs == result.pairs


def nearest_neighbours(rng, n, dims, count):
    """The ends of the edges from each point to its nearest ones, and their whole lengths."""
    points = rng.random((n, dims))
    nearest = KDTree(points).query(points, count + 1)[1]
    rows, cols = np.divmod(np.unique(np.arange(n)[:, None] * n + nearest), n)
    return rows, cols, (1e6 * np.linalg.norm(points[rows] - points[cols], axis=1)).astype(int)


@pytest.mark.parametrize(("dims", "count"), [(1, 5), (2, 3), (2, 10), (3, 6)])
@pytest.mark.parametrize("numbers", ["integers", "floats", "beyond doubles", "big M", "ties"])
def test_runs_by_regions_keep_the_optimum(dims, count, numbers):
    n = 17_001
    rows, cols, lengths = nearest_neighbours(np.random.default_rng(dims), n, dims, count)
    if numbers == "beyond doubles":
        values = (lengths % 4000) * (2**50 + 1)
    else:
        values = lengths % 3 + 1 if numbers == "ties" else NUMBERS[numbers](lengths)
    costs = coo_array((values, (rows, cols)), shape=(n, n))
    found = solved(costs, partial=True)
    assert "regions" in found.path
    solved(costs, threshold=np.quantile(values, 0.7, method="lower").item())


def test_runs_by_regions_start_a_complete_graph():
    points = Points(np.random.default_rng(0).random((17_000, 2)))
    found = solved(points)
    assert "regions" in found.path
    with shortcuts_off("regions"):
        assert pair_up(points).total == pytest.approx(found.total, rel=1e-12)


@pytest.mark.parametrize("options", [{}, {"partial": True}, {"threshold": 9000}], ids=str)
def test_a_large_mesh(options):
    n = 12_001
    rows, cols, lengths = nearest_neighbours(np.random.default_rng(4), n, 2, 3)
    costs = coo_array((lengths, (rows, cols)), shape=(n, n))
    if not options:
        with pytest.raises(InfeasibleError) as caught:
            pair_up(costs)
        kept = ~np.isin(rows, caught.value.cols) & ~np.isin(cols, caught.value.cols)
        rest = coo_array((np.ones(kept.sum()), (rows[kept], cols[kept])), shape=(n, n))
        labels = connected_components(rest, directed=False)[1]
        odd = np.unique(labels[caught.value.rows])
        assert len(odd) > len(caught.value.cols) + 1
        assert (np.bincount(labels)[odd] % 2).all()
        return
    found = solved(costs, **options)
    with shortcuts_off("fractional_matching", "regions"):
        other = pair_up(costs, **options)
    shift = options.get("threshold", 0)
    assert found.total - shift * len(found.rows) == other.total - shift * len(other.rows)


def with_dummies(rng, n, dummies, between, own):
    points = rng.random((n, 2))
    costs = np.pad(np.floor(1e4 * cdist(points, points)), (0, dummies))
    costs[:n, n:] = rng.integers(0, own + 1, (n, 1))
    costs[n:, n:] = between
    return mirrored(costs)


@pytest.mark.parametrize(("n", "dummies"), [(200, 200), (300, 100), (361, 40)])
@pytest.mark.parametrize("between", [0, INF])
@pytest.mark.parametrize("own", [0, 300])
@pytest.mark.parametrize("shuffled", [False, True])
def test_dummy_nodes_take_few_rounds(n, dummies, between, own, shuffled):
    rng = np.random.default_rng(n)
    costs = with_dummies(rng, n, dummies, between, own)
    if shuffled:
        order = rng.permutation(len(costs))
        costs = costs[order][:, order]
    result = solved(costs)
    assert result.total == pair_up(as_triangle(costs, costs < INF)).total
    assert result.stats.rounds <= 8
