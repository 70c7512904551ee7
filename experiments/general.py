"""Claims about any weights, tried on random ones."""

from itertools import islice

import numpy as np

from bpmatch import theory

from .claim import Claim, counted, iterations, listed, same_beliefs


def random_graph(rng, n, density):
    """Small integer weights, so that messages tie, with a perfect matching among the edges."""
    allowed = rng.random((n, n)) < density
    allowed[np.arange(n), rng.permutation(n)] = True
    return np.where(allowed, rng.integers(-20, 20, (n, n)), -np.inf)


def engine_follows_reference(graphs=60):
    rng = np.random.default_rng(0)
    outcomes = []
    for density in np.resize([1, 0.3], graphs):
        weights = random_graph(rng, rng.integers(2, 40), density)
        outcomes += map(same_beliefs, iterations(weights, 50), theory.reference_bp(weights))
    claim = "The native engine follows the reference, on dense and sparse graphs"
    return counted(claim, "equal beliefs", outcomes, "iterations")


def beliefs_are_root_edges(graphs=60):
    rng = np.random.default_rng(1)
    outcomes = []
    for density in np.resize([1, 0.5], graphs):
        weights = random_graph(rng, rng.integers(2, 5), density)
        for step in iterations(weights, 5):
            for side, beliefs in (("row", step.row_beliefs), ("col", step.col_beliefs)):
                for node, belief in enumerate(beliefs):
                    tree = theory.computation_tree(weights, step.t, **{side: node})
                    outcomes.append(tree.best_matching().belief == belief)
    return counted("A belief is the root edge of a best T-matching", "always", outcomes, "trees")


def theorem_1(matrices=200):
    rng = np.random.default_rng(2)
    shares = []
    for _ in range(matrices):
        n = rng.integers(2, 13)
        weights = rng.uniform(-1, 1, (n, n))
        shares.append(theory.convergence_time(weights) / theory.iteration_bound(weights))
    return Claim(
        "Theorem 1, on random weights with n = 2 to 12",
        "convergence time ≤ 2n·wmax/ε",
        f"at most {max(shares):.2f} of the bound (median {np.median(shares):.2f}) "
        f"on {matrices} matrices",
        max(shares) <= 1,
    )


def iterations_to_match(weights, share, limit=1000):
    """The first iteration whose partial matching covers this share of the rows."""
    for step in iterations(weights, limit):
        if len(step.partial_matching()[0]) >= share * len(weights):
            return step.t
    return np.inf


def random_weights_are_easy(trials=((100, 41), (300, 21), (1000, 9), (2000, 5), (5000, 3))):
    rng = np.random.default_rng(3)
    medians = [
        np.median([iterations_to_match(rng.random((n, n)), 0.95) for _ in range(count)])
        for n, count in trials
    ]
    return Claim(
        f"Iterations to match 95% of the rows, uniform weights, n = {listed(dict(trials))}",
        "about flat",
        f"medians {listed(medians, 'g')}",
        max(medians) <= 2 * min(medians) < np.inf,
    )


def ties_stall(n=2000, count=300):
    weights = -np.random.default_rng(4).integers(0, 100, (n, n))
    last = next(islice(iterations(weights, count), count - 1, None))
    share = len(last.partial_matching()[0]) / n
    return Claim(
        f"Slip 8: tied optima, with integer costs 0 to 99 and n = {n}",
        "BP stalls",
        f"{share:.1%} of the rows matched at t = {count}",
        share < 0.5,
    )
