"""Prints the error of `marginals` against enumeration, on small dense matrices of U(0,1) costs."""

from itertools import combinations, permutations

import numpy as np

import bpmatch

PROBLEMS = [((2, 2), None), ((4, 4), None), ((7, 7), None), ((4, 7), None), ((5, 5), 0.5)]
TEMPERATURES = [1, 0.1, 0.01]
MATRICES = 200


def indicators(shape, any_size):
    """A 0/1 matrix for each matching of a problem with no more rows than columns."""
    rows, cols = shape
    found = []
    for size in range(0 if any_size else rows, rows + 1):
        for chosen in combinations(range(rows), size):
            for partners in permutations(range(cols), size):
                found.append(np.zeros(shape))
                found[-1][list(chosen), list(partners)] = 1
    return np.array(found)


def errors(shape, threshold, temperature):
    """For each matrix: the mean and the largest error of a pair, and whether it converged."""
    matchings = indicators(shape, threshold is not None)
    for costs in np.random.default_rng(0).random((MATRICES, *shape)):
        totals = np.tensordot(matchings, costs - (threshold or 0))
        weights = np.exp((totals.min() - totals) / temperature)
        truth = np.tensordot(weights / weights.sum(), matchings, axes=1)
        found = bpmatch.marginals(costs, temperature=temperature, threshold=threshold)
        error = np.abs(found.probabilities - truth)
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
