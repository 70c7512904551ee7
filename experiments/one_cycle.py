"""Theorem 2, and the lemma, proposition and examples on its cycle. Here wmax = 1."""

import math
from fractions import Fraction
from itertools import islice

import numpy as np

from bpmatch import theory

from .claim import Claim, counted, iterations, listed, same_beliefs

CASES = (
    (3, Fraction(2, 21)),
    (4, Fraction(10, 119)),
    (5, Fraction(1, 101)),
    (7, Fraction(3, 200)),
    (10, Fraction(3, 1000)),
)
C10 = theory.cycle_instance(5, 1, Fraction(1, 100))


def convergence_times():
    predicted = [n * (math.ceil(1 / (2 * epsilon)) - 1) + 2 for n, epsilon in CASES]
    measured = [theory.convergence_time(theory.cycle_instance(n, 1, eps)) for n, eps in CASES]
    return Claim(
        f"Theorem 2, for (n, ε) = {listed(f'({n}, {epsilon})' for n, epsilon in CASES)}",
        f"n·(⌈wmax/2ε⌉ − 1) + 2 = {listed(predicted)}",
        f"convergence times {listed(measured)}",
        measured == predicted,
    )


def bound_over_time(*, bare):
    instances = [theory.cycle_instance(n, 1, epsilon, bare=bare) for n, epsilon in CASES]
    return [float(theory.iteration_bound(w) / theory.convergence_time(w)) for w in instances]


def tightness():
    ratios = bound_over_time(bare=True)
    claim = "Theorem 1's bound over those times, on the bare cycle"
    return Claim(claim, "about 4", listed(ratios, ".2f"), all(3.5 < r < 4.5 for r in ratios))


def tightness_when_embedded():
    ratios = bound_over_time(bare=False)
    claim = "Slip 4: the same in K(n,n), whose light edges double the largest magnitude"
    return Claim(claim, "about 8", listed(ratios, ".2f"), all(7 < r < 9 for r in ratios))


def suboptimal_lead(tree):
    """The weight of a tree's edges off the diagonal, less that of its edges on it."""
    optimal = (tree.nodes == tree.nodes[tree.parents])[1:]
    return sum(tree.weights[1:][~optimal]) - sum(tree.weights[1:][optimal])


def nibbling_lemma(cases=CASES):
    outcomes = []
    for n, epsilon in cases:
        weights = theory.cycle_instance(n, 1, epsilon, bare=True)
        roots = [{side: node} for side in ("row", "col") for node in range(n)]
        for k, ell in np.ndindex(4, n):
            if ell:
                trees = (theory.computation_tree(weights, k * n + ell, **root) for root in roots)
                delta = theory.nibbling_delta(n, 1, epsilon, ell)
                lead = max(map(suboptimal_lead, trees))
                outcomes.append(lead == delta - k * epsilon and delta > Fraction(1, 4 * (n - 1)))
    predicted = "W(sub) − W(opt) = Δ(ℓ) − kε, exactly"
    return counted("The Nibbling Lemma", predicted, outcomes, "choices of n, k and ℓ")


def embedding_keeps_beliefs(instance, count):
    """For each iteration, whether the bare, embedded and shifted weights give equal beliefs."""
    forms = instance(bare=True), instance(), instance(shift=True)
    for bare, embedded, shifted in islice(
        zip(*map(theory.reference_bp, forms), strict=True), count
    ):
        yield same_beliefs(bare, embedded) and same_beliefs(bare, shifted)


def proposition_1(count=300):
    outcomes = []
    for n, epsilon in CASES:
        outcomes += embedding_keeps_beliefs(
            lambda n=n, epsilon=epsilon, **form: theory.cycle_instance(n, 1, epsilon, **form), count
        )
    claim = "Proposition 1: embedding the cycle in K(n,n), shifted or not"
    return counted(claim, "no belief changes", outcomes, "iterations")


def example_trees():
    weights = theory.cycle_instance(3, 1, Fraction(1, 10), bare=True)
    return [theory.computation_tree(weights, 4, row=row) for row in (0, 1)]


def example_1():
    first, second = (tree.best_matching() for tree in example_trees())
    return Claim(
        "Example 1: C6 at t = 4",
        "α1 believes in β1, at weight 2; α2 wrongly in β1",
        f"α1 in β{first.belief + 1}, at weight {first.weight}; α2 in β{second.belief + 1}",
        (first.belief, first.weight, second.belief) == (0, 2, 0),
    )


def example_2():
    steps = list(iterations(C10, 5))
    sizes = [len(step.partial_matching()[0]) for step in steps]
    right = [int(np.equal(*step.partial_matching()).sum()) for step in steps]
    return Claim(
        "Example 2: C10 at t = 1 to 5",
        "4, 4, 4, 4, 5 pairs, of which 3, 3, 1, 1, 5 are optimal",
        f"{listed(sizes)} pairs; {listed(right)} optimal",
        (sizes, right) == ([4, 4, 4, 4, 5], [3, 3, 1, 1, 5]),
    )


def period():
    first, *later = iterations(C10, 30)
    repeats = [step.t for step in later if same_beliefs(first, step)]
    claim = "Slip 1: iterations up to 30 that repeat C10's first beliefs"
    return Claim(claim, "period 2n: 11, 21", listed(repeats), repeats == [11, 21])


def light_edges():
    outcomes = []
    for n in (5, 7, 11, 13):
        weights = theory.cycle_instance(n, 1, Fraction(1, 10_000))
        for step in iterations(weights, 6 * n):
            result = step.complete()
            avoided = min(weights[result.rows, result.cols]) > 0
            outcomes.append(avoided == (step.t % (2 * n) in (n, n + 1, 2 * n - 1, 0)))
    return counted(
        "Slip 2: completions without a light edge, for n = 5, 7, 11, 13",
        "just at t ≡ n, n + 1, 2n − 1, 0 (mod 2n)",
        outcomes,
        "iterations",
    )
