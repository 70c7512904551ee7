import io
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import eye_array

import bpmatch
from bpmatch import theory

Figure = pytest.importorskip("matplotlib.figure").Figure


@pytest.fixture
def ax():
    figure = Figure(figsize=(3, 3))
    yield figure.subplots()
    figure.savefig(io.BytesIO(), dpi=30)  # whatever was drawn must render


def lines(collection):
    return [np.ravel(segment).tolist() for segment in collection.get_segments()]


@pytest.mark.parametrize("run", [theory.reference_bp, lambda w: bpmatch.propagate(-w)])
def test_beliefs_as_in_the_papers_first_panel(ax, run):
    bpmatch.plot.beliefs(next(run(theory.cycle_instance(5, 1, 0.01))), ax=ax)
    mutual, rows, cols = ax.collections
    assert lines(mutual) == [[0, 0, 1, 4], [0, 1, 1, 1], [0, 2, 1, 2], [0, 3, 1, 3]]
    arrows = {(text.xyann, text.xy) for text in ax.texts if text.arrow_patch}
    assert arrows == {((0, 4), (1, 4)), ((1, 0), (0, 0))}
    assert rows.get_facecolors()[:, 0].tolist() == [1, 1, 1, 1, 0]
    assert cols.get_facecolors()[:, 0].tolist() == [0, 1, 1, 1, 1]


def test_a_node_without_a_belief_has_no_arrow(ax):
    bpmatch.plot.beliefs(next(bpmatch.propagate([[1, np.inf, np.inf]])), ax=ax)
    assert not any(text.arrow_patch for text in ax.texts)


def test_conflict_graph(ax):
    bpmatch.plot.conflict_graph(next(bpmatch.propagate([[1, 9, 9], [2, 3, 9], [9, 9, 0]])), ax=ax)
    assert lines(ax.collections[0]) == [[0, 1, 1, 1]]
    assert [text.get_text() for text in ax.texts] == ["α2", "β2"]


def test_computation_tree(ax):
    tree = theory.computation_tree(theory.cycle_instance(3, 1, Fraction(1, 10)), 2, col=0)
    bpmatch.plot.computation_tree(tree, ax=ax)
    edges, matched, nodes = ax.collections
    assert (len(lines(edges)), len(lines(matched))) == (9, 3)
    assert len(np.unique(nodes.get_offsets(), axis=0)) == 10


def test_progress_ends_on_an_endless_run(ax):
    costs = np.random.default_rng(0).random((6, 6))
    bpmatch.plot.progress((step.complete() for step in bpmatch.propagate(costs)), limit=7, ax=ax)
    totals, bounds = ax.lines
    assert totals.get_xdata().tolist() == list(range(1, 8))
    assert max(bounds.get_ydata()) - 1e-9 <= bpmatch.solve(costs).total <= min(totals.get_ydata())


@pytest.mark.parametrize(
    "costs",
    [[[4, np.inf, 1], [2, 7, 5]], [[Fraction(1, 3), 0]], eye_array(3), eye_array(2000, 2001, k=1)],
)
def test_matching_over_a_matrix(ax, costs):
    result = bpmatch.solve(costs)
    bpmatch.plot.matching(costs, result, ax=ax)
    assert ax.collections[-1].get_offsets().tolist() == [[col, row] for row, col in result.pairs]


def test_matching_shows_labels_as_they_are(ax):
    costs = pytest.importorskip("pandas").DataFrame([[1, 2]], ["$\\x$"], ["a", "b"])
    bpmatch.plot.matching(costs, bpmatch.solve(costs), ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["$\\x$"]


@pytest.mark.parametrize(
    ("x", "y", "line"),
    [([[2]], [[9], [3]], [2, 0, 3, 1]), ([[1, 2, 0]], [[9, 9, 9], [3, 4, 0]], [1, 2, 3, 4])],
)
def test_matching_between_points(ax, x, y, line):
    points = bpmatch.Points(x, y)
    bpmatch.plot.matching(points, bpmatch.solve(points), ax=ax)
    assert lines(ax.collections[0]) == [line]


def test_matching_refuses_another_problems_result(ax):
    with pytest.raises(ValueError, match="shape"):
        bpmatch.plot.matching([[1, 2]], bpmatch.solve([[1]]), ax=ax)


def test_missing_matplotlib_names_the_extra():
    code = "import sys; sys.modules['matplotlib'] = None; import bpmatch.theory, bpmatch.plot"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "`plot` extra" in run.stderr


def test_a_plan_shows_its_amounts(ax):
    points = bpmatch.Points([[0, 0]], [[1, 0], [0, 1]])
    plan = bpmatch.transport(points, [4], [1, 3])
    thin, thick = bpmatch.plot.matching(points, plan, ax=ax).collections[0].get_linewidths()
    small, large = bpmatch.plot.matching([[1, 1]], plan, ax=ax).collections[-1].get_sizes()
    assert thick > 2 * thin
    assert large > 2 * small


@pytest.mark.parametrize(("east", "west", "drawn"), [(179, -178, [179, 182]), (1, -2, [1, -2])])
def test_a_pair_on_a_map_is_drawn_the_short_way(east, west, drawn):
    places = bpmatch.Points([[50, east]], [[51, west]], "haversine")
    ax = bpmatch.plot.matching(places, bpmatch.solve(places), ax=Figure().subplots())
    assert ax.collections[0].get_segments()[0][:, 0].tolist() == drawn
