"""`emd` and `emd2` beside POT's."""

import numpy as np
import ot
import pytest
from scipy import sparse

from bpmatch import compat

RNG = np.random.default_rng(0)
COSTS = RNG.random((9, 7))
A, B = (side / side.sum() for side in (RNG.random(9), RNG.random(7)))


def assert_alike(ours, theirs):
    assert type(ours) is type(theirs)
    if isinstance(ours, dict):
        assert ours.keys() == theirs.keys()
        ours, theirs = list(ours.values()), [theirs[key] for key in ours]
    if isinstance(ours, list | tuple):
        for pair in zip(ours, theirs, strict=True):
            assert_alike(*pair)
    elif sparse.issparse(ours):
        assert_alike(ours.toarray(), theirs.toarray())
    elif ours is not None:
        assert np.asarray(ours).dtype == np.asarray(theirs).dtype
        assert ours == pytest.approx(theirs, abs=1e-6)


@pytest.mark.parametrize("name", ["emd", "emd2"])
@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ((A, B, COSTS), {}),
        ((A, B, COSTS), {"log": True}),
        ((A.tolist(), B.tolist(), COSTS.tolist()), {}),
        (([], [], COSTS), {}),
        ((A.astype(np.float32), B.astype(np.float32), COSTS.astype(np.float32)), {"log": True}),
        ((A, 3 * B, COSTS), {"check_marginals": False}),
        ((A, np.r_[B[:5], 0, B[5:].sum()], COSTS), {}),
        ((A, B, sparse.coo_matrix(COSTS)), {}),
    ],
)
def test_answers_are_alike(name, arguments, options):
    assert_alike(*(getattr(module, name)(*arguments, **options) for module in (compat, ot)))


def test_emd2_takes_many_targets_and_returns_the_plan():
    targets = np.column_stack([B, B[::-1]])
    for options in {}, {"return_matrix": True}:
        assert_alike(*(module.emd2(A, targets, COSTS, **options) for module in (compat, ot)))


@pytest.mark.parametrize("module", [compat, ot])
def test_errors_and_warnings_are_alike(module):
    with pytest.raises(AssertionError, match="same sum"):
        module.emd(A, 2 * B, COSTS)
    with pytest.raises(AssertionError, match="Dimension mismatch"):
        module.emd2(A, A, COSTS)
    with pytest.warns(UserWarning, match="consists of integer"):
        plan = module.emd(np.array([2, 1]), np.array([1, 2]), np.array([[0.0, 1], [1, 0]]))
    assert (plan.dtype.kind, plan.tolist()) == ("i", [[1, 1], [0, 1]])


def test_no_cap_on_iterations_and_no_harm_from_a_stand_in():
    costs = COSTS.copy()
    costs[compat.emd(A, B, COSTS) == 0] = 1e18
    assert compat.emd2(A, B, costs, numItermax=1) == pytest.approx(ot.emd2(A, B, COSTS))
