"""The best worst pair and then the best total, against enumeration and SciPy."""

import dataclasses
import itertools
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from certificates import with_certificate
from oracles import FAMILIES, INF, as_sparse, by_scipy, exact_total, forbidding, partial_by_scipy
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from bpmatch import InfeasibleError, Points, allocate, solve, solve_batch, verify
from bpmatch._result import AssignmentCertificate, Cover

KINDS = {
    "floats": lambda k: k / 7,
    "integers": lambda k: k,
    "beyond doubles": lambda k: 2**60 + k,
    "beyond int64": lambda k: -(2**70) + k,
    "fractions": lambda k: 1 + Fraction(k, 3**50),
    "huge and tiny": lambda k: k * 10.0 ** (60 * k),
}


def solutions(costs, row_min=0, row_max=1, col_min=0, col_max=1):
    """Each set of pairs within the bounds, as (-size, worst, total, pairs)."""
    allowed = [place for place, cost in np.ndenumerate(costs) if cost != INF]
    picks = np.array(list(itertools.product((0, 1), repeat=len(allowed))), int)
    for side, least, most in (0, row_min, row_max), (1, col_min, col_max):
        used = picks @ np.eye(costs.shape[side], dtype=int)[[place[side] for place in allowed]]
        picks = picks[((least <= used) & (used <= most)).all(axis=1)]
    for pick in picks[picks.sum(axis=1) == picks.sum(axis=1).max(initial=0)]:
        pairs = list(itertools.compress(allowed, pick))
        values = [Fraction(costs[place]) for place in pairs]
        yield -len(pairs), max(values, default=0), sum(values), pairs


def small_case(rng, kind):
    """Costs to minimise, what is passed for them, and whether that is to be maximised."""
    shape = rng.integers(1, 4), rng.integers(1, 5)
    steps = rng.integers(-4, 5, shape[:: rng.choice([-1, 1])]).astype(object)
    costs = np.vectorize(KINDS[kind], [object])(steps)
    forbidden, maximize = rng.random(costs.shape) < rng.choice([0, 0.3]), rng.random() < 0.5
    given = np.ma.array(np.array((-costs if maximize else costs).tolist()), mask=forbidden)
    return np.where(forbidden, INF, costs), given if forbidden.any() else given.data, maximize


def outcome(costs, result):
    values = [Fraction(costs[pair]) for pair in result.pairs]
    return -len(values), max(values, default=0), sum(values)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.usefixtures("with_and_without_shortcuts")
def test_solve_against_enumeration(kind):
    rng = np.random.default_rng(0)
    for _ in range(60):
        costs, given, maximize = small_case(rng, kind)
        best = min(solutions(costs))[:3]
        if partial := -best[0] < min(costs.shape):
            with pytest.raises(InfeasibleError):
                solve(given, maximize=maximize, bottleneck=True)
        result = solve(given, maximize=maximize, partial=partial, bottleneck=True, exact=True)
        verify(given, result)
        assert outcome(costs, result) == best
        assert result.bottleneck and result.optimal


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.usefixtures("with_and_without_shortcuts")
def test_allocate_against_enumeration(kind):
    rng = np.random.default_rng(1)
    for _ in range(80):
        costs, given, maximize = small_case(rng, kind)
        bounds = {}
        for side, count in zip(("row", "col"), costs.shape, strict=True):
            bounds[f"{side}_min"] = least = rng.choice(3, count, p=(0.7, 0.25, 0.05))
            bounds[f"{side}_max"] = least + rng.integers(0, 3, count)
        best = min(solutions(costs, **bounds), default=None)
        if best is None:
            with pytest.raises(InfeasibleError):
                allocate(given, maximize=maximize, bottleneck=True, **bounds)
            continue
        result = allocate(given, maximize=maximize, bottleneck=True, **bounds)
        verify(given, result)
        size, worst, total = outcome(costs, result)
        assert (size, worst) == best[:2]
        assert abs(total - best[2]) <= (
            0 if result._certificate.exact else 1e-12 * max(1, abs(total))
        )


def assert_best(costs, result):
    """SciPy finds too few pairs below the worst, and no better total up to it."""
    worst = costs[result.rows, result.cols].max()
    below = maximum_bipartite_matching(csr_array(costs < worst))
    assert np.count_nonzero(below >= 0) < len(result.rows)
    size, total = partial_by_scipy(np.where(costs <= worst, costs, INF))
    assert size == len(result.rows)
    assert float(exact_total(costs, result)) == pytest.approx(total, rel=1e-9)


@pytest.mark.parametrize("family", FAMILIES)
def test_families(family):
    rng = np.random.default_rng(2)
    for shape, pattern in ((130, 130), None), ((150, 90), "half"), ((90, 110), "thin"):
        costs = FAMILIES[family](rng, *shape)
        costs = forbidding(costs, pattern, rng) if pattern else costs
        for given in costs, np.asfortranarray(costs), as_sparse(costs):
            for result in (
                solve(given, bottleneck=True, partial=True),
                allocate(given, bottleneck=True),
            ):
                verify(given, result)
                assert_best(costs, result)


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize(
    ("metric", "dims", "shape", "shift"),
    [
        ("euclidean", 2, (200, 200), 0),
        ("euclidean", 1, (90, 70), 1),
        ("cityblock", 3, (150, 170), 0.5),
        ("cosine", 20, (120, 100), 0),
        ("mahalanobis", 5, (100, 100), 0.3),
        ("haversine", 2, (110, 1050), 1),
        ("sqeuclidean", 2, (2050, 120), 0.5),
    ],
)
def test_points(metric, dims, shape, shift, maximize):
    rng = np.random.default_rng(3)
    points = Points(
        40 * rng.random((shape[0], dims)), 40 * (rng.random((shape[1], dims)) + shift), metric
    )
    costs = points._as_costs().at(*np.indices(shape)) * (-1 if maximize else 1)
    for call in solve, allocate:
        result = call(points, maximize=maximize, bottleneck=True)
        verify(points, result)
        assert_best(costs, result)
    verify(points, solve(points, maximize=maximize, bottleneck=True, exact=True))


def test_the_tree_agrees_with_the_matrix_on_repeated_points():
    x, y = np.random.default_rng(4).integers(0, 40, (2, 2000, 2))
    points = Points(x, y, "sqeuclidean")
    costs = np.square(x[:, None] - y).sum(axis=2)
    result, expected = solve(points, bottleneck=True), solve(costs, bottleneck=True)
    verify(points, result)
    assert "bottleneck_tree" in result.path
    assert (result._costs.max(), result.total) == (expected._costs.max(), expected.total)


def test_a_matrix_is_searched_as_a_list_of_its_cheap_pairs():
    costs = np.random.default_rng(8).random((200, 200))
    for call, search in (solve, "bottleneck_by_matchings"), (allocate, "bottleneck_by_flows"):
        result = call(costs, bottleneck=True)
        steps = {"bottleneck_sparse_pairs", search, "bottleneck_mean_bound", "restricted_sum"}
        assert steps <= set(result.path)
        assert_best(costs, result)


def test_the_first_optimum_is_kept_if_its_worst_pair_is_best():
    costs = np.random.default_rng(9).integers(1, 6, (60, 60))
    for call in solve, allocate:
        result = call(costs, bottleneck=True)
        assert result.path[-1] == "first_optimum_kept"
        verify(costs, result)
        assert_best(costs, result)


def test_files_and_dask(tmp_path, monkeypatch):
    monkeypatch.setattr("bpmatch._costs._LARGE_FILE_BYTES", 0)
    costs = FAMILIES["euclid"](np.random.default_rng(5), 60, 70)
    np.save(tmp_path / "costs.npy", costs)
    chunked = pytest.importorskip("dask.array").from_array(costs, chunks=40)
    for given in np.load(tmp_path / "costs.npy", mmap_mode="r"), chunked:
        for call in solve, allocate:
            result = call(given, bottleneck=True)
            verify(given, result)
            assert_best(costs, result)


def test_labels_batches_gaps_and_pickles():
    frame = pd.DataFrame([[1, 6], [6, 9]], index=["Ann", "Bo"], columns=["cook", "wash"])
    for result in solve(frame, bottleneck=True, gap=0.5), *solve_batch([frame], bottleneck=True):
        copy = pickle.loads(pickle.dumps(result))
        assert (copy.bottleneck, copy.pairs) == (True, [("Ann", "wash"), ("Bo", "cook")])
        verify(frame, copy)
    batch = frame.to_numpy()[None]
    assert [solve_batch(batch, bottleneck=on)[0].total for on in (False, True)] == [10, 12]


@pytest.mark.parametrize(
    ("call", "option"),
    [(solve, "threshold"), (allocate, "threshold"), (solve, "time_limit"), (solve, "method")],
)
def test_options_that_do_not_combine(call, option):
    with pytest.raises(ValueError, match=f"bottleneck=True.*{option}"):
        call([[1]], bottleneck=True, **{option: "bp" if option == "method" else 0})


@pytest.mark.parametrize("bounds", [{}, {"row_min": [1, 0, 0]}, {"row_max": 2, "col_min": [0, 1]}])
def test_no_cover_proves_a_false_bottleneck(bounds):
    rng, refused = np.random.default_rng(6), 0
    subsets = [[np.flatnonzero(s) for s in itertools.product((0, 1), repeat=n)] for n in (3, 2)]
    for _ in range(60):
        costs = rng.integers(0, 30, (3, 2)) + np.array([[0, 30], [30, 50], [35, 50]])
        plain, best = allocate(costs, **bounds), allocate(costs, bottleneck=True, **bounds)
        for rows, cols in itertools.product(*subsets) if plain.total < best.total else ():
            with pytest.raises(ValueError, match="bottleneck is not proven"):
                claim = with_certificate(plain, cover=Cover(rows, cols))
                verify(costs, dataclasses.replace(claim, bottleneck=True))
            refused += 1
    assert refused or "row_max" in bounds


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"_certificate": AssignmentCertificate()}, "no cover"),
        (
            {"_certificate": AssignmentCertificate(cover=Cover(np.array([-1]), np.array([0])))},
            "cover is invalid",
        ),
        (
            {
                "_certificate": AssignmentCertificate(
                    cover=Cover(np.array([], int), np.array([], int))
                )
            },
            "bottleneck is not proven",
        ),
        ({"bottleneck": False}, "duals are infeasible"),
        ({"threshold": 99}, "cannot have a threshold"),
    ],
)
def test_tampered_results_are_refused(change, message):
    points = Points(*np.random.default_rng(7).random((2, 300, 2)))
    with pytest.raises(ValueError, match=message):
        verify(points, dataclasses.replace(solve(points, bottleneck=True), **change))


def test_a_better_total_at_the_same_worst_is_found():
    costs = np.array([[5, 9, 9], [9, 2, 3], [9, 3, 2]])
    result = solve(costs, bottleneck=True)
    costs[1, 2] = costs[2, 1] = 1
    with pytest.raises(ValueError, match="duals are infeasible"):
        verify(costs, result)


def test_project_bids(data):
    bids = pd.read_csv(data / "choices/project_bids.csv", index_col=0).to_numpy()
    ranks = np.full((len(bids), bids.max() + 1), INF)
    np.put_along_axis(ranks, bids, np.arange(1, 6), axis=1)
    result = solve(ranks, bottleneck=True)
    verify(ranks, result)
    assert result.to_frame().cost.max() == 3
    assert result.total == by_scipy(np.where(ranks <= 3, ranks, INF))


@pytest.mark.parametrize(("n", "m"), [(600, 600), (550, 700), (700, 550)])
@pytest.mark.parametrize("rules", [{}, {"max_distance": 1.5}], ids=str)
@pytest.mark.parametrize("solver", [solve, allocate])
def test_points_with_too_many_pairs_to_list_keep_their_tree(n, m, rules, solver):
    rng = np.random.default_rng(n)
    x, y = rng.random((n, 2)), rng.random((m, 2)) + 0.5
    points = Points(x, y, **rules)
    result = solver(points, bottleneck=True)
    verify(points, result)
    assert "restricted_tree" in result.path
    assert "bottleneck_sparse_pairs" not in result.path
    expected = solver(np.linalg.norm(x[:, None] - y, axis=2), bottleneck=True)
    assert result.total == pytest.approx(expected.total, rel=1e-12)


def test_the_least_feasible_distance_between_shifted_clouds_is_solved_in_doubles():
    """The last rows must find the few pairs that connect two parts of the graph."""
    rng = np.random.default_rng(1)
    x, y = rng.random((20_000, 2)), rng.random((20_000, 2)) + 0.1
    result = solve(Points(x, y, "sqeuclidean"), bottleneck=True)
    assert result.optimal
    assert "wide_integers" not in result.path
    assert result.stats.passes < 100


def test_a_stopped_run_completes_its_matching_within_the_least_feasible_distance():
    rng = np.random.default_rng(2)
    x, y = rng.random((1500, 2)), rng.random((1500, 2)) + 0.1
    worst = solve(Points(x, y), bottleneck=True).to_frame().cost.max()
    points = Points(x, y, max_distance=worst)
    stopped = solve(points, time_limit=0)
    verify(points, stopped)
    assert (len(stopped.rows), stopped.optimal) == (1500, False)
