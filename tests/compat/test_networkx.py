"""The drop-ins for NetworkX, against the originals."""

import inspect

import networkx as nx
import numpy as np
import pytest

from bpmatch import compat

CALLS = [
    ("max_weight_matching", {}),
    ("max_weight_matching", {"maxcardinality": True}),
    ("max_weight_matching", {"weight": "length"}),
    ("max_weight_matching", {"weight": None}),
    ("min_weight_matching", {}),
    ("min_weight_matching", {"weight": "length"}),
]


@pytest.mark.parametrize(("name", "options"), CALLS, ids=str)
@pytest.mark.parametrize("n", [0, 1, 2, 9, 30])
def test_the_weight_is_that_of_the_original(name, options, n):
    rng = np.random.default_rng(n)
    graph = nx.relabel_nodes(nx.gnp_random_graph(n, 0.15, seed=n), {0: "1", 2: (2, None)})
    graph.add_edges_from((node, node) for node in list(graph)[:2])
    for *_, attributes in graph.edges(data=True):
        attributes["length"] = rng.random()
        if rng.random() < 0.9:
            attributes["weight"] = int(rng.integers(-3, 9))
    ours, theirs = (getattr(module, name)(graph, **options) for module in (compat, nx))
    assert type(ours) is set
    assert nx.is_matching(graph, ours)
    key = options.get("weight", "weight")
    totals = [sum(graph.edges[edge].get(key, 1) for edge in found) for found in (ours, theirs)]
    assert totals[0] == pytest.approx(totals[1])
    assert len(ours) == len(theirs) or (name == "max_weight_matching" and not options)


@pytest.mark.parametrize("name", ["max_weight_matching", "min_weight_matching"])
def test_signatures_and_errors(name):
    ours, theirs = getattr(compat, name), getattr(nx, name)
    for own in inspect.signature(ours).parameters.values():
        assert own.default == inspect.signature(theirs).parameters[own.name].default
    for kind in nx.DiGraph, nx.MultiGraph:
        with pytest.raises(nx.NetworkXNotImplemented):
            ours(kind([(1, 2)]))
