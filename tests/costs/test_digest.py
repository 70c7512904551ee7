"""Matrices large enough that their rows are scanned again from 16-bit levels."""

import numpy as np
import pytest
from oracles import FAMILIES

from bpmatch import solve, verify

FORMS = {
    "plain": lambda costs, rng: costs,
    "float32": lambda costs, rng: costs.astype(np.float32),
    "fortran": lambda costs, rng: np.asfortranarray(costs),
    "reversed": lambda costs, rng: costs[::-1, ::-1],
    "integers": lambda costs, rng: (costs * (2**40 / costs.max())).astype(np.int64),
    "on a huge constant": lambda costs, rng: (costs * (1e5 / costs.max())).astype(np.int64) + 2**48,
    "forbidden": lambda costs, rng: np.where(rng.random(costs.shape) < 0.6, np.inf, costs),
    "stand-ins": lambda costs, rng: np.where(rng.random(costs.shape) < 0.6, 1e18, costs),
    "uneven rows": lambda costs, rng: costs * rng.lognormal(0, 3, (len(costs), 1)),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "family, shape", [("shifted", (1031, 1031)), ("euclid", (1040, 1030)), ("product", (980, 1100))]
)
def test_the_duals_hold_for_every_pair(family, shape, form):
    rng = np.random.default_rng(0)
    costs = FORMS[form](FAMILIES[family](rng, *shape), rng)
    results = solve(costs), solve(-costs, maximize=True)
    for signed, result in zip((costs, -costs), results, strict=True):
        verify(signed, result)
        assert result.optimal
    assert results[0].total == -results[1].total


def test_scaling_changes_no_pair():
    costs = FAMILIES["euclid"](np.random.default_rng(1), 1100, 1100)
    result = solve(costs)
    assert result.stats.passes > 5
    for scale in 2.0**-200, 2.0**200:
        scaled = solve(costs * scale)
        assert (scaled.pairs, scaled.stats.passes) == (result.pairs, result.stats.passes)
