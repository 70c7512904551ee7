"""Pickles that commit e2f911d wrote, which every release must open whole."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import bpmatch
from bpmatch import InfeasibleError, Result, verify

STORED = Path(__file__).parent / "fixtures" / "v1_results.pickle"


@pytest.fixture(scope="module", params=["as stored", "stored again"])
def stored(request):
    """By name, the costs and what was made of them."""
    found = pickle.loads(STORED.read_bytes())
    return found if request.param == "as stored" else pickle.loads(pickle.dumps(found))


@pytest.mark.parametrize(
    ("name", "total"), [("plain", 5), ("exact", 1.25), ("allocated", 3), ("ranked", 6), ("bp", 5)]
)
def test_a_result_keeps_its_proof(stored, name, total):
    costs, result = stored[name]
    assert isinstance(result, Result)
    assert result.total == total == result.to_frame()["cost"].sum()
    assert result.stats.passes > 0
    verify(costs, result)


def test_labels_are_kept(stored):
    assert stored["labelled"][1].pairs == [("Ann", "drive"), ("Bo", "cook"), ("Cy", "wash")]


def test_a_batch_is_whole(stored):
    problems, results = stored["batch"]
    assert [result.total for result in results] == [5, 1.25, 5]
    for costs, result in zip(problems, results, strict=True):
        verify(costs, result)


def test_marginals_are_whole(stored):
    found = stored["marginals"][1]
    assert (found.converged, found.exact) == (True, False)
    assert np.allclose(found, [[0.5, 0.5]])


def test_an_error_keeps_its_witness(stored):
    error = stored["error"][1]
    assert isinstance(error, InfeasibleError)
    assert (error.rows.tolist(), error.cols.tolist()) == ([0, 1], [0])


@pytest.mark.parametrize("name", ["allocate", "k_best", "marginals", "propagate", "solve"])
def test_a_function_is_found_where_it_was(name):
    assert pickle.loads(f"cbpmatch._{name}\n{name}\n.".encode()) is getattr(bpmatch, name)


def test_a_conflict_graph_is_found_where_it_was():
    graph = next(bpmatch.propagate([[1]])).conflict_graph()
    assert pickle.loads(b"cbpmatch._propagate\nConflictGraph\n.") is type(graph)
