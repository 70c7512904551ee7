"""The Wasserstein distance between two samples of unequal size, against its known limit."""

import numpy as np

import bpmatch

rng = np.random.default_rng(0)
shift, spread = np.array([3.0, 1.0]), 2.0
x = rng.normal(size=(1500, 2))
y = rng.normal(size=(1000, 2)) * spread + shift

# Every point of a sample has the same mass, which is the default. No matrix is built.
costs = bpmatch.Points(x, y, "sqeuclidean")
plan = bpmatch.transport(costs)
bpmatch.verify(costs, plan)

limit = np.sqrt(shift @ shift + 2 * (spread - 1) ** 2)  # between the two normal distributions
print(f"W2 = {plan.total**0.5:.3f} between the samples, and {limit:.3f} in the limit")
print(f"W1 = {bpmatch.transport(bpmatch.Points(x, y)).total:.3f}")

# Where the plan takes each point of x, on average.
images = plan.to_sparse() @ y * len(x)
print(f"{len(plan.amounts):,} pairs carry mass; the mean move is {(images - x).mean(0).round(2)}")
