"""Prints a digest of each solver's pairs on seeded problems. Every build must print the same.

Most of the problems have many optima, so that a different order of work shows. They are made with
correctly rounded arithmetic alone, which gives the same costs on any processor.
"""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

import bpmatch

Answers = Iterator[tuple[str, Any]]
rng = np.random.default_rng(0)


def matrices(n: int, m: int) -> Iterator[tuple[str, np.ndarray]]:
    x, y = rng.integers(0, 40, (n, 1, 2)), rng.integers(10, 30, (m, 2))
    uniform = rng.random((n, m))
    cube = uniform * uniform * uniform
    yield "uniform", uniform
    yield "float32", (uniform * 300).round().astype(np.float32)
    yield "ratings", rng.integers(1, 6, (n, m), dtype=np.int8)
    yield "grid", ((x - y) ** 2).sum(axis=2) / 10
    yield "blocks", np.abs(x - y).sum(axis=2)
    yield "product", x[..., 0] * y[:, 0]
    yield "tails", cube * cube * cube
    yield "gated", np.where(uniform < 0.3, rng.integers(0, 50, (n, m)), np.inf)
    yield "huge", rng.integers(0, 9, (n, m)) * 2**59 + rng.integers(0, 3, (n, m))


def dense() -> Answers:
    for shape in (30, 30), (200, 260), (1100, 1100), (1500, 700):
        for name, costs in matrices(*shape):
            yield f"{name} {shape}", bpmatch.solve(costs, partial=True)
    courses = rng.random((700, 30)) + rng.random(30)
    yield "seats", bpmatch.solve(courses.repeat(25, axis=1))
    yield "few seats", bpmatch.solve(courses[:210].repeat(7, axis=1))
    yield "padded", bpmatch.solve(np.pad(courses, ((0, 0), (0, 670)), constant_values=1e9))
    for name, costs in matrices(120, 100):
        yield f"{name} exact", bpmatch.solve(costs, exact=True)
        yield f"{name} threshold", bpmatch.solve(costs, threshold=3)
        yield f"{name} bottleneck", bpmatch.solve(costs, bottleneck=True)
        yield f"{name} bp", bpmatch.solve(costs, method="bp", max_iterations=20)
        yield f"{name} allocate", bpmatch.allocate(costs, row_max=2, col_max=3)
        if name != "gated":
            yield f"{name} transport", bpmatch.transport(costs, 5, 6)
        yield f"{name} fifth best", list(bpmatch.k_best(costs, 5))[-1]
        yield f"{name} pair_up", bpmatch.pair_up(np.minimum(costs[:100], costs[:100].T))


def graphs() -> Answers:
    for n, degree in (2000, 4), (30_000, 8), (3000, 150):
        rows = np.arange(n).repeat(degree)
        places = rows, rng.integers(0, n, rows.size)
        for top in 5, 10**6:
            costs = sparse.csr_array((rng.integers(1, top, rows.size), places), (n, n))
            yield f"sparse {n} {top}", bpmatch.solve(costs, partial=True)
            yield f"pool {n} {top}", bpmatch.pair_up(sparse.triu(costs, 1), partial=True)


def points() -> Answers:
    for dims, m in (1, 5000), (2, 3000), (3, 4000), (20, 3000):
        x, y = rng.integers(0, 60, (3000, dims)) / 4, rng.integers(0, 50, (m, dims)) / 4
        for metric in "sqeuclidean", "euclidean", "cityblock":
            yield f"points {dims} {metric}", bpmatch.solve(bpmatch.Points(x, y, metric=metric))
        yield f"points {dims} transport", bpmatch.transport(bpmatch.Points(x[:700], y[:900]))
        yield f"points {dims} pair_up", bpmatch.pair_up(bpmatch.Points(x[:1000]))


if __name__ == "__main__":
    for answers in dense, graphs, points:
        for name, result in answers():
            print(hashlib.sha256(repr(result.pairs).encode()).hexdigest()[:16], name)
