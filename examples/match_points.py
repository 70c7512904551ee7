"""Matches a blob of points to a ring, with no cost matrix. Needs the `plot` extra.

Writes matching.png into the current folder.
"""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import bpmatch

rng = np.random.default_rng(0)
blob = rng.normal(0, 0.3, (600, 2))
angles = rng.uniform(0, 2 * np.pi, 600)
ring = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.normal(2, 0.1, (600, 1))

result = bpmatch.solve(bpmatch.Points(blob, ring, metric="sqeuclidean"))
print(f"{len(result.rows)} pairs, total {result.total:.6f}, proven optimal: {result.optimal}")

figure = Figure(figsize=(6, 6), layout="constrained")
axes = figure.subplots(subplot_kw={"aspect": "equal"})
links = np.stack([blob[result.rows], ring[result.cols]], axis=1)
axes.add_collection(LineCollection(links, colors="lightgrey", linewidths=0.5, zorder=0))
axes.scatter(*blob.T, s=6)
axes.scatter(*ring.T, s=6)
figure.savefig("matching.png")
