"""Runs belief propagation on the paper's hard cycle, where it needs about n·wmax/2ε iterations."""

from fractions import Fraction

import bpmatch
from bpmatch import theory

n = 5
for epsilon in Fraction(1, 21), Fraction(1, 101), Fraction(1, 501):
    weights = theory.cycle_instance(n, 1, epsilon)
    needed = theory.convergence_time(weights)
    print(f"epsilon {epsilon}: BP settles after {needed} iterations")

for t, step in zip(range(1, n + 1), bpmatch.propagate(weights, maximize=True), strict=False):
    print(f"iteration {t}: the beliefs complete to a total of {step.complete().total}")
print(f"solve proves {bpmatch.solve(weights, maximize=True).total}")
