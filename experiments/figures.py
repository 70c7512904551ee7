"""The figures of docs/theory.md and the README."""

import numpy as np
from matplotlib.figure import Figure

import bpmatch
from bpmatch import plot, theory
from bpmatch.plot._style import BLUE, GREY, RED

from . import completion, one_cycle, prime_cycles, work
from .claim import iterations, listed


def canvas(width, height, *grid, **options):
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(*grid, **options)


def work_against_epsilon():
    figure, (left, right) = canvas(9, 3.8, 1, 2)
    epsilons = 10.0 ** -np.array(work.EXPONENTS)
    left.loglog(epsilons, work.N / (2 * epsilons), ":", color=RED, label="Theorem 2: n·wmax/2ε")
    for label, style, color, runs in (
        ("plain BP", "o-", RED, map(work.of_bp, work.BP_EXPONENTS)),
        ("solve", "s-", BLUE, work.of_solve()),
    ):
        passes, seconds = np.transpose(list(runs))
        left.loglog(epsilons[: len(passes)], passes, style, color=color, label=label)
        right.loglog(epsilons[: len(passes)], seconds / seconds[0], style, color=color)
    for ax, name in ((left, "passes over the matrix"), (right, "CPU time over that at ε = 0.01")):
        ax.invert_xaxis()
        ax.set(xlabel="uniqueness gap ε", ylabel=name)
    figure.suptitle(f"Work to reach the optimum of the hard cycle, n = {work.N}")
    left.legend()
    return figure


def cycle_beliefs():
    figure, axes = canvas(9, 3.8, 2, 6)
    for ax, step in zip(axes.flat, iterations(one_cycle.C10, 12), strict=True):
        plot.beliefs(step, ax=ax)
    return figure


def computation_trees():
    figure, axes = canvas(9, 3.8, 1, 3, width_ratios=[1, 1, 2.6])
    embedded = theory.computation_tree(theory.cycle_instance(3, 1, 0.1), 3, row=0)
    for ax, tree in zip(axes, [*one_cycle.example_trees(), embedded], strict=True):
        plot.computation_tree(tree, ax=ax)
    return figure


def completion_ratio():
    figure, axes = canvas(9, 3.4, 1, 2)
    for ax, (n, primes) in zip(axes, prime_cycles.UNIONS, strict=True):
        last = prime_cycles.horizon(n, primes)
        ratios = prime_cycles.history(n, primes, 2 * last)[1]
        ax.plot(np.arange(len(ratios)) + 1, ratios, color=BLUE, lw=1, label="best completion")
        ax.axhline(1 - 2 * len(primes) / n, color=RED, linestyle="--", label="1 − 2c/n")
        ax.axvline(last, color=GREY, linestyle=":", label="horizon")
        ax.set(xlabel="iteration", title=f"n = {n}, cycles {listed(primes)}")
        ax.set_ylim(top=1)
    axes[0].set_ylabel("weight over the optimum")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def conflict_graph():
    figure, (left, right) = canvas(5, 2.8, 1, 2)
    step = completion.figure_beliefs()
    plot.beliefs(step, ax=left).set_title("beliefs")
    plot.conflict_graph(step, ax=right).set_title("conflict graph")
    return figure


def gallery():
    figure, axes = canvas(10, 3.1, 1, 3)
    rng = np.random.default_rng(6)
    completions = (step.complete() for step in iterations(rng.random((100, 100)), 40))
    plot.progress(completions, ax=axes[0]).set_title("uniform weights, n = 100")
    costs = (rng.integers(1, 100, (8, 12)), bpmatch.Points(*rng.random((2, 30, 2))))
    for ax, problem in zip(axes[1:], costs, strict=True):
        plot.matching(problem, bpmatch.solve(problem), ax=ax)
    return figure


def problems():
    """The README's picture."""
    figure, axes = canvas(10, 3.3, 1, 3)
    rng = np.random.default_rng(3)
    angles = rng.uniform(0, 2 * np.pi, 150)
    ring = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.normal(2, 0.1, (150, 1))
    sets = bpmatch.Points(rng.normal(0, 0.4, (150, 2)), ring, "sqeuclidean")
    depots = bpmatch.Points(rng.uniform(0.15, 0.85, (6, 2)), rng.random((120, 2)), "sqeuclidean")
    pool = bpmatch.Points(rng.random((160, 2)))
    for ax, (title, costs, result) in zip(
        axes,
        [
            ("solve: match two sets", sets, bpmatch.solve(sets)),
            ("transport: move mass", depots, bpmatch.transport(depots)),
            ("pair_up: pair one pool", pool, bpmatch.pair_up(pool)),
        ],
        strict=True,
    ):
        plot.matching(costs, result, ax=ax).set(title=title, xticks=[], yticks=[])
        if legend := ax.get_legend():
            legend.remove()
    return figure


FIGURES = (
    work_against_epsilon,
    cycle_beliefs,
    computation_trees,
    completion_ratio,
    conflict_graph,
    gallery,
    problems,
)
