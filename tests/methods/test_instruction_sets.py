"""Each build of the kernels gives the same bits, and the widest that the processor has is used."""

import functools
import sys
from pathlib import Path

import numpy as np
import pytest
from kernels import evaluate_with
from oracles import FAMILIES

from bpmatch import Points, _native, solve

SETS = ["baseline", "avx2", "avx512"]


def problems():
    rng = np.random.default_rng(0)
    for cols in *range(1, 19), *range(64, 72), 257:  # every length of a row's last vector
        for family, make in FAMILIES.items():
            costs = make(rng, cols, cols)
            yield f"{family} {cols}", costs, None
            yield f"{family} {cols} wide", costs[: cols * 3 // 4 + 1].astype(np.float32), None
            yield f"{family} {cols} gated", costs, float(np.median(costs))
    places = rng.uniform(-90, 90, (2, 1100, 2)) * (1, 2)
    for metric in "haversine", "mahalanobis":
        yield metric, Points(*places, metric), None
    x, y = rng.normal(size=(1103, 24)), rng.normal(size=(2507, 24))
    for metric in "euclidean", "sqeuclidean":
        yield metric, Points(x, y, metric), None


@functools.cache
def answers():
    results = {name: solve(costs, threshold=limit) for name, costs, limit in problems()}
    return {
        name: repr((r.pairs, r._costs.tolist(), r.col_duals.tolist(), r.stats.passes))
        for name, r in results.items()
    }


@pytest.mark.parametrize("asked", SETS[:-1])
def test_a_narrower_set_gives_the_same_bits(asked):
    if SETS.index(asked) >= SETS.index(_native.instruction_set):
        pytest.skip("no wider set is in use")
    found = evaluate_with(asked, __file__, "instruction_set, answers()")
    assert found == (asked, answers())


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's list of features")
@pytest.mark.parametrize("asked", ["", "avx512"])
def test_the_widest_set_is_chosen(asked):
    features = set(Path("/proc/cpuinfo").read_text().split())
    wide = {"avx512f", "avx512dq", "avx512vl", "avx512_vbmi2"} <= features
    expected = "avx512" if wide else "avx2" if "avx2" in features else "baseline"
    assert evaluate_with(asked, __file__, "instruction_set") == expected
