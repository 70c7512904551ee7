"""Max-product in general graphs, which the paper leaves open."""

from itertools import islice

import numpy as np
from scipy.optimize import linprog

import bpmatch
from bpmatch import theory

from .claim import Claim, counted, iterations, listed
from .one_cycle import CASES


def random_pool(rng, n):
    """Distinct weights on a complete graph, so that optima are unique."""
    upper = np.triu(rng.integers(10**6, size=(n, n)), 1)
    return np.where(np.eye(n), -np.inf, upper + upper.T)


def plain_beliefs(weights):
    """The update rule on the general graph itself, with one message for each directed edge."""
    others = [np.flatnonzero(row > -np.inf).tolist() for row in weights]
    sent = {(u, v): weights[u, v] for u, own in enumerate(others) for v in own}
    while True:
        yield [max(own, key=lambda u: sent[u, v]) for v, own in enumerate(others)]
        sent = {
            (u, v): weights[u, v] - max(sent[x, u] for x in others[u] if x != v) for u, v in sent
        }


def engine_runs_on_the_general_graph(graphs=30):
    rng = np.random.default_rng(5)
    outcomes = []
    for _ in range(graphs):
        weights = random_pool(rng, rng.integers(3, 10))
        steps = zip(iterations(weights, 30), plain_beliefs(weights), strict=False)
        outcomes += [step.row_beliefs.tolist() == beliefs for step, beliefs in steps]
    claim = "General graphs: BP on the symmetric matrix is max-product on the graph itself"
    return counted(claim, "equal beliefs", outcomes, "iterations")


def linear_program(weights):
    """The relaxation's optimum by HiGHS, and whether it is integral."""
    ends = np.triu_indices(len(weights), 1)
    incidence = sum(np.equal.outer(np.arange(len(weights)), end).astype(float) for end in ends)
    found = linprog(-weights[ends], A_eq=incidence, b_eq=np.ones(len(weights)))
    return -found.fun, np.allclose(found.x, found.x.round())


def pools_where(integral, count):
    rng = np.random.default_rng(6)
    drawn = (random_pool(rng, 2 * rng.integers(3, 8)) for _ in range(100 * count))
    return islice((w for w in drawn if linear_program(w)[1] == integral), count)


def right_if_integral(graphs=100):
    outcomes = []
    for weights in pools_where(True, graphs):
        best, time = bpmatch.pair_up(weights, maximize=True), theory.convergence_time(weights)
        beliefs = next(islice(iterations(weights, time), time - 1, None)).row_beliefs
        found = bpmatch.pair_up(weights, maximize=True, method="bp", max_iterations=time + 100)
        settled = np.array_equal(beliefs[best.rows], best.cols)
        outcomes.append(settled and found.optimal and found.pairs == best.pairs)
    claim = "General graphs whose LP relaxation has a unique, integral optimum"
    return counted(claim, "BP settles on it, and proves it", outcomes, "random graphs")


def unproven_if_fractional(graphs=30, count=200):
    outcomes = []
    for weights in pools_where(False, graphs):
        found = bpmatch.pair_up(weights, maximize=True, method="bp", max_iterations=count)
        relaxed = theory.relaxation(weights).total
        agrees = np.isclose(relaxed, linear_program(weights)[0], rtol=1e-9)
        outcomes.append(agrees and not found.optimal and found.bound >= relaxed)
    claim = "General graphs whose LP optimum is fractional"
    return counted(claim, "BP's bound never passes the LP's", outcomes, "random graphs")


def odd_cycles_defeat_bp(lengths=(3, 5, 7, 21), count=1000):
    right, gaps = 0, []
    for n in lengths:
        weights = theory.odd_cycles_instance(n)
        right += sum(step.row_beliefs[0] == n for step in iterations(weights, count))
        gaps.append(
            theory.relaxation(weights).total - bpmatch.pair_up(weights, maximize=True).total
        )
    return Claim(
        f"General graphs: two cycles of length {listed(lengths)}, and the bridge that both need",
        "the LP is 1 above the optimum, and BP never believes in the bridge",
        f"{listed(gaps, 'g')} above; believed in {right} of {count * len(lengths):,} iterations",
        right == 0 and set(gaps) == {1},
    )


def cycle_is_as_slow(cases=CASES):
    predicted, measured = (
        [theory.convergence_time(instance(n, 1, epsilon)) for n, epsilon in cases]
        for instance in (theory.cycle_instance, theory.pool_cycle_instance)
    )
    return Claim(
        "Theorem 2's cycles inside the complete general graph on 2n nodes",
        f"as in K(n,n): {listed(predicted)}",
        f"convergence times {listed(measured)}",
        measured == predicted,
    )
