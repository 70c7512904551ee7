"""Prints the error of `marginals` where it estimates, on dense matrices of U(0,1) costs.

The truth comes from its exact sums, with their budget lifted; the tests hold those to enumeration.
"""

from unittest.mock import patch

import numpy as np

import bpmatch

PROBLEMS = [((16, 16), None), ((15, 40), None), ((16, 16), 0.5)]
TEMPERATURES = [1, 0.1, 0.01]
MATRICES = 50


def errors(shape, threshold, temperature):
    """For each matrix: the mean and the largest error of a pair, and whether it converged."""
    for costs in np.random.default_rng(0).random((MATRICES, *shape)):
        found = bpmatch.marginals(costs, temperature=temperature, threshold=threshold)
        with patch("bpmatch._problems.marginals._MOST_EXACT_WORK", np.inf):
            truth = bpmatch.marginals(costs, temperature=temperature, threshold=threshold)
        assert truth.exact and not found.exact
        error = np.abs(found.probabilities - truth.probabilities)
        yield error.mean(), error.max(), found.converged


def main():
    print("| costs | temperature | mean error | worst pair, median | worst of all | converged |")
    print("|---|---|---|---|---|---|")
    for shape, threshold in PROBLEMS:
        name = f"{shape[0]}×{shape[1]}" + ("" if threshold is None else f", threshold {threshold}")
        for temperature in TEMPERATURES:
            mean, worst, converged = np.array([*errors(shape, threshold, temperature)]).T
            figures = f"{mean.mean():.4f} | {np.median(worst):.4f} | {worst.max():.4f}"
            print(f"| {name} | {temperature} | {figures} | {converged.mean():.1%} |")


if __name__ == "__main__":
    main()
