"""The DIMACS assignment format: `p asn NODES ARCS`, `n ID` for each row, `a ROW COLUMN COST`."""

import re

import numpy as np

from .._costs import Costs
from ._cells import read_numbers
from ._input import numbered_lines
from ._options import FileError, ReadOptions, counted, quoted
from ._pairs import Pairs, columns, indices, whole

_PROBLEM_LINE = re.compile(r"^[ \t]*p[ \t]+[a-z]+[ \t]+[0-9]+[ \t]+[0-9]+[ \t]*$", re.MULTILINE)


def is_dimacs(text: str) -> bool:
    """Whether the text opens as DIMACS does and has a problem line."""
    return re.match(r"\s*(?:c|p[ \t])", text) is not None and (
        re.match(r"\s*p[ \t]+asn\s", text) is not None or _PROBLEM_LINE.search(text) is not None
    )


def read_dimacs(text: str, options: ReadOptions) -> Costs:
    """The costs, with the nodes' numbers as their names. Of parallel arcs the best counts."""
    records: dict[str, list[tuple[int, str]]] = {"p": [], "n": [], "a": []}
    for number, line in numbered_lines(text, options.skip_rows):
        kind = line.lstrip()[0]
        if kind in records and line.split(None, 1)[0] == kind:
            records[kind].append((number, line))
        elif kind != "c":
            raise FileError(f"line {number}: {quoted(line)} is not a DIMACS c, p, n or a line")
    nodes = _node_count(records["p"], len(records["a"]), options)

    lines, (_, ids) = columns(records["n"], "n ID")
    is_row = np.zeros(nodes, bool)
    is_row[indices(ids, lines, nodes, "the node")] = True
    lines, (_, tails, heads, words) = columns(records["a"], "a ROW COLUMN COST")
    rows, cols = (indices(ends, lines, nodes, "the node") for ends in (tails, heads))
    astray = ~is_row[rows] | is_row[cols]
    if astray.any():
        raise FileError(
            f"line {lines[int(astray.argmax())]}: an arc must lead from a node that has an "
            "'n' line to one that has none"
        )
    left, right = np.flatnonzero(is_row), np.flatnonzero(~is_row)
    costs = read_numbers(words, lambda k: f"line {lines[k]}", options, options.decimal or ".")
    pairs = Pairs(np.searchsorted(left, rows), np.searchsorted(right, cols), costs, lines)
    labels = (left + 1).tolist(), (right + 1).tolist()
    shape = len(left), len(right)
    return pairs.sparse(shape, labels, options.duplicates or "best", options.maximize)


def _node_count(problems: list[tuple[int, str]], arcs: int, options: ReadOptions) -> int:
    if not problems:
        raise FileError("there is no 'p asn NODES ARCS' line")
    if len(problems) > 1:
        raise FileError(f"line {problems[1][0]} is a second 'p' line")
    (line,), (_, (kind,), (nodes,), (promised,)) = columns(problems, "p asn NODES ARCS")
    if kind != "asn":
        raise FileError(f"line {line}: the problem is {quoted(kind)}, and only 'asn' is read")
    options.check_rows(whole(nodes, line, "NODES"), f"line {line} claims", "nodes")
    if whole(promised, line, "ARCS") != arcs:
        raise FileError(
            f"line {line} promises {counted(int(promised), 'arc')}, but the file has {arcs:,}"
        )
    return int(nodes)
