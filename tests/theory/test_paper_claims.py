"""The experiments of docs/theory.md, at sizes that suit a test run."""

from functools import partial

import pytest

from experiments import completion, general, one_cycle, pools, prime_cycles, work

CLAIMS = [
    partial(general.engine_follows_reference, 10),
    partial(general.beliefs_are_root_edges, 20),
    partial(general.theorem_1, 40),
    partial(general.random_weights_are_easy, ((100, 21), (1000, 3))),
    partial(general.ties_stall, 1000, 50),
    partial(one_cycle.convergence_times),
    partial(one_cycle.tightness),
    partial(one_cycle.tightness_when_embedded),
    partial(one_cycle.nibbling_lemma, one_cycle.CASES[:3]),
    partial(one_cycle.proposition_1, 40),
    partial(one_cycle.example_1),
    partial(one_cycle.example_2),
    partial(one_cycle.period),
    partial(one_cycle.light_edges),
    partial(prime_cycles.proposition_2, 22),
    *(partial(prime_cycles.failing_cycles, *union) for union in prime_cycles.UNIONS),
    *(partial(prime_cycles.completion_ratio, *union) for union in prime_cycles.UNIONS),
    partial(completion.conflict_figure),
    partial(completion.at_most_one_cycle, 200),
    partial(completion.forest_step, 100),
    partial(pools.engine_runs_on_the_general_graph, 5),
    partial(pools.right_if_integral, 8),
    partial(pools.unproven_if_fractional, 3, 40),
    partial(pools.odd_cycles_defeat_bp, (3, 5), 100),
    partial(pools.cycle_is_as_slow, one_cycle.CASES[:3]),
    partial(work.plain_bp, range(2, 4)),
    partial(work.solver_passes),
]


@pytest.mark.parametrize("experiment", CLAIMS, ids=lambda experiment: experiment.func.__name__)
def test_claim(experiment):
    row = experiment()
    assert row.holds, row
