import math
from decimal import Decimal
from fractions import Fraction as F
from itertools import combinations, islice, permutations

import numpy as np
import pytest
from scipy.sparse import csr_array

import bpmatch
from bpmatch import theory

C10 = {
    1: ("52345", "12341", F(1, 2)),
    2: ("52344", "22341", F(1, 2)),
    3: ("51344", "22351", F(49, 200)),
    4: ("51334", "23351", F(49, 200)),
    5: ("12345", "12345", F(5, 2)),
    6: ("12245", "12445", F(5, 2)),
    9: ("11234", "23455", F(249, 100)),
    11: ("52345", "12341", F(1, 2)),
}


def beliefs(step):
    return step.row_beliefs.tolist(), step.col_beliefs.tolist()


def ranked(weights):
    """Every perfect matching's exact weight and columns, best first."""
    orders = permutations(range(len(weights)))
    chosen = ((weights[range(len(weights)), cols].tolist(), cols) for cols in orders)
    return sorted((sum(map(F, w)), cols) for w, cols in chosen if -np.inf not in w)[::-1]


@pytest.mark.parametrize("form", [{}, {"bare": True}, {"shift": True}])
@pytest.mark.parametrize("epsilon", [F(1, 100), 0.01])
def test_beliefs_on_c10(form, epsilon):
    steps = list(islice(theory.reference_bp(theory.cycle_instance(5, 1, epsilon, **form)), 11))
    for t, (rows, cols, _) in C10.items():
        assert beliefs(steps[t - 1]) == ([int(k) - 1 for k in rows], [int(k) - 1 for k in cols])


def test_completions_on_c10():
    run = bpmatch.propagate(theory.cycle_instance(5, 1, F(1, 100)), maximize=True)
    totals = {step.t: step.complete().total for step in islice(run, 11) if step.t in C10}
    assert totals == {t: total for t, (_, _, total) in C10.items()}


def test_reference_keeps_a_tiny_epsilon():
    epsilon = F(1, 10**40)
    steps = list(islice(theory.reference_bp(theory.cycle_instance(3, 1, epsilon, bare=True)), 3))
    assert steps[2].to_rows[0, 0] - steps[2].to_rows[0, 2] == epsilon


@pytest.mark.parametrize("density", [0.1, 0.3, 1])
@pytest.mark.parametrize("integral", [True, False])
def test_engine_agrees_with_reference_even_without_a_perfect_matching(density, integral):
    rng = np.random.default_rng(0)
    for n in (1, 2, 7, 20, 45):
        values = rng.integers(1, 9, (n, n)) if integral else rng.normal(size=(n, n))
        weights = csr_array(values * (rng.random((n, n)) < density))
        runs = zip(
            bpmatch.propagate(weights, maximize=True), theory.reference_bp(weights), strict=True
        )
        for native, reference in islice(runs, 30):
            assert (native.t, beliefs(native)) == (reference.t, beliefs(reference))


def test_t_matchings_against_brute_force():
    rng = np.random.default_rng(1)
    found = refused = 0
    for _ in range(200):
        weights = np.where(rng.random((3, 3)) < 0.6, rng.integers(-9, 9, (3, 3)), -np.inf)
        tree = theory.computation_tree(weights, rng.integers(1, 4), col=rng.integers(3))
        if len(tree.nodes) > 12:
            continue
        inner = set(np.flatnonzero(tree.depths < tree.t))
        options = {
            edges: tree.weights[list(edges)].sum()
            for size in range(7)
            for edges in combinations(range(1, len(tree.nodes)), size)
            if len(ends := {*edges, *tree.parents[list(edges)]}) == 2 * size and inner <= ends
        }
        if options:
            best = tree.best_matching()
            assert best.weight == options[tuple(sorted(best.edges))] == max(options.values())
            found += 1
        else:
            with pytest.raises(ValueError, match="no T-matching"):
                tree.best_matching()
            refused += 1
    assert found > 100 and refused > 5


def test_tree_size_and_its_limit():
    weights = np.ones((4, 4))
    assert len(theory.computation_tree(weights, 3, row=0, max_nodes=53).nodes) == 1 + 4 + 12 + 36
    with pytest.raises(ValueError, match="max_nodes = 52"):
        theory.computation_tree(weights, 10**9, row=0, max_nodes=52)


@pytest.mark.parametrize("kind", [int, float, lambda k: F(int(k), 7)])
def test_gap_against_brute_force(kind):
    rng = np.random.default_rng(2)
    for n in [2, 3, 4, 5] * 10:
        weights = np.array([[kind(k) for k in row] for row in rng.integers(-9, 9, (n, n))])
        (best, _), (second, _), *_ = ranked(weights)
        assert theory.uniqueness_gap(weights) == best - second


@pytest.mark.parametrize("epsilon", [F(1, 10**40), 1e-9, 1e-14])
@pytest.mark.parametrize("bare", [False, True])
def test_tiny_gaps_are_exact(epsilon, bare):
    weights = theory.cycle_instance(5, 1, epsilon, bare=bare)
    (best, cols), (second, _), *_ = ranked(weights)
    assert cols == (0, 1, 2, 3, 4)
    assert theory.uniqueness_gap(weights) == best - second
    assert best - second == pytest.approx(epsilon, rel=0.02, abs=0)


def test_bound_is_the_formula():
    assert theory.iteration_bound(theory.cycle_instance(5, 1, F(1, 100), bare=True)) == 1000
    assert theory.iteration_bound([[-7, 1], [2, 2]]) == 2 * 2 * 7 / 8


@pytest.mark.parametrize(
    ("n", "epsilon", "last_wrong"),
    [
        (3, F(2, 21), 16),
        (4, F(10, 119), 21),
        (5, F(1, 101), 251),
        (7, F(3, 200), 232),
        (10, F(3, 1000), 1661),
    ],
)
def test_convergence_time_of_the_cycle(n, epsilon, last_wrong):
    for given, form in ((epsilon, {}), (float(epsilon), {"bare": True})):
        assert theory.convergence_time(theory.cycle_instance(n, 1, given, **form)) == last_wrong + 1


def test_convergence_time_against_a_run_to_the_bound():
    rng = np.random.default_rng(3)
    for n in [2, 3, 4, 5] * 20:
        weights = rng.integers(-15, 16, (n, n))
        (best, cols), (second, _), *_ = ranked(weights)
        if best > second:
            right = list(cols), np.argsort(cols).tolist()
            run = islice(bpmatch.propagate(weights, maximize=True), 2 * n * 15 + 20)
            last_wrong = max((step.t for step in run if beliefs(step) != right), default=0)
            assert theory.convergence_time(weights) == last_wrong + 1
            assert theory.convergence_time(weights.astype(object) * 10**30) == last_wrong + 1


def test_ties_get_a_clear_answer():
    tied = [[1, 2], [3, 4]]
    assert (theory.uniqueness_gap(tied), theory.iteration_bound(tied)) == (0, math.inf)
    for weights in (tied, [[0.1, 0.3], [0, 0.2]]):
        with pytest.raises(ValueError, match="tied"):
            theory.convergence_time(weights)


def test_a_long_run_stops_at_its_limit():
    with pytest.raises(RuntimeError, match="max_iterations = 500"):
        theory.convergence_time(theory.cycle_instance(5, 1, 1e-9), max_iterations=500)


@pytest.mark.parametrize("n", [1, 2, 6])
def test_a_single_matching(n):
    weights = np.where(np.tri(n), np.tri(n, k=-1) * 9, -np.inf)
    assert theory.uniqueness_gap(weights) == math.inf
    assert theory.convergence_time(weights) <= theory.iteration_bound(weights) == n


def test_cycle_weights():
    weights = theory.cycle_instance(3, Decimal(2), Decimal("0.1"))
    assert weights.tolist() == [[1, -4, 2], [F(9, 20), 1, -4], [-4, F(9, 20), 1]]
    assert {type(weight) for weight in weights.flat} == {F}
    assert (theory.cycle_instance(3, 2, F(1, 10), shift=True) == weights + 4).all()


def test_union_is_cycles_and_padding():
    epsilon = F(1, 100)
    expected = np.where(np.eye(10), F(1, 2), F(-2))
    expected[:3, :3] = theory.cycle_instance(3, 1, epsilon)
    expected[3:8, 3:8] = theory.cycle_instance(5, 1, epsilon)
    weights = theory.union_instance(10, primes=[5, 3], epsilon=epsilon)
    assert (weights == expected).all()
    assert theory.uniqueness_gap(weights) == epsilon
    assert (theory.union_instance(200, 3) == theory.union_instance(200, primes=[53, 59, 61])).all()


def test_every_allowed_n_has_its_primes():
    for n in range(9, 1500):
        primes = theory.union_primes(n)
        c = int(math.sqrt(n / math.log(n)) / 2)
        assert len(set(primes)) == c
        assert all(n / (2 * c) < p < n / c and (p % np.arange(2, p)).all() for p in primes)


def test_horizon_is_the_smaller_of_its_two_terms():
    assert theory.approximation_horizon(200, 3, 1, F(1, 1000)) == 1000 // 24
    assert theory.approximation_horizon(800, 4, 1, 1e-9) == 100**2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.cycle_instance(2, 1, 0.01), "n must be at least 3"),
        (lambda: theory.cycle_instance(5, 0, 0.01), "wmax > 0"),
        (lambda: theory.cycle_instance(5, math.inf, 0.01), "wmax > 0"),
        (lambda: theory.cycle_instance(5, 1, 0), "0 < epsilon < "),
        (lambda: theory.cycle_instance(5, 1, math.nan), "0 < epsilon < "),
        (lambda: theory.cycle_instance(5, 1, 1 / 12), "which is 0.08333"),
        (lambda: theory.cycle_instance(5, 1, F(1, 12)), "which is 1/12"),
        (lambda: theory.cycle_instance(5, 1, 1e-30), "give a Fraction"),
        (lambda: theory.cycle_instance(5, 1e308, 1e300), "too large"),
        (lambda: theory.cycle_instance(10**6, 1, 1e-9), "the limit is"),
        (lambda: theory.union_instance(), "give n"),
        (lambda: theory.union_instance(100, 3), "1 ≤ c ≤ 2"),
        (lambda: theory.union_instance(primes=[5, 9]), "distinct primes"),
        (lambda: theory.union_instance(primes=[5, 5]), "distinct primes"),
        (lambda: theory.union_instance(11, primes=[5, 7]), "at least 12"),
        (lambda: theory.union_instance(c=3, primes=[5, 7]), "2 primes"),
        (lambda: theory.nibbling_delta(5, 1, 0.01, 5), "1 ≤ ell ≤"),
        (lambda: theory.reference_bp(np.ones((2, 3))), "n×n"),
        (lambda: theory.reference_bp([[1, math.nan], [1, 1]]), r"\(0, 1\)"),
        (lambda: theory.computation_tree([[1]], 1), "either row or col"),
        (lambda: theory.computation_tree([[1]], 1, col=1), "0 ≤ col < 1"),
    ],
)
def test_bad_parameters_state_the_range(call, message):
    with pytest.raises(ValueError, match=message):
        call()
