"""A table as an edge list: a row's name, a column's name and a cost on each line."""

import re
import unicodedata
from collections.abc import Hashable

import numpy as np

from .._base.types import Indices
from .._costs import Costs
from ._cells import SEP, decimal_mark, read_numbers
from ._grid import Grid, is_text
from ._options import FileError, ReadOptions, counted, quoted
from ._pairs import Pairs, is_whole

_COST_HEADING = re.compile(
    r"(?:cost|weight|score|value|distance|price|profit|affinity|similarity)s?\b.*", re.IGNORECASE
)
_NODE_HEADING = re.compile(
    r"(?:col|column|j|v|to|target|dst|dest|destination|right|task|job)(?:[ _]?id)?", re.IGNORECASE
)
_SAMPLE_ROWS = 100
# From this many rows on, three columns are an unlikely shape for a matrix.
_TALL = 12


def is_edge_list(table: Grid, options: ReadOptions) -> bool:
    """Whether the table lists pairs. Raises if its numbers could be read either way."""
    if options.format in ("edges", "matrix"):
        return options.format == "edges"
    top = table.cells(0)
    if len(top) != 3 or not top[0] or options.row_names is not None:
        return False
    priced = _COST_HEADING.fullmatch(top[2]) and not _COST_HEADING.fullmatch(top[1])
    if priced and _NODE_HEADING.fullmatch(top[1]):
        return True
    body = table.below(_has_header(table, options))
    sample = [body.cells(row)[1] for row in range(min(len(body), _SAMPLE_ROWS))]
    if sample and all(is_text(cell, options) for cell in sample):
        return True
    firsts, seconds = body.column(0), body.column(1)
    if priced and len(set(firsts)) < len(firsts) and all(map(is_whole, seconds)):
        return True
    if firsts and (priced or (len(body) > 3 and _could_be_pairs(firsts, seconds))):
        raise FileError(
            f"{body.line(0)} and those after it could be 'row, column, cost' or a matrix of three "
            "columns; pass --format edges or --format matrix"
        )
    return False


def read_edges(table: Grid, options: ReadOptions, notes: list[str]) -> tuple[Costs, int]:
    """The costs, and the number of empty cells among them."""
    if (width := table.rows[0].count(SEP) + 1) != 3:
        raise FileError(
            f"{table.line(0)} has {counted(width, 'cell')}; an edge list has row, column and cost"
        )
    body = table.below(_has_header(table, options))
    if not body.rows:
        raise FileError(f"{table.line(0)}: there is a header but no pairs")
    (row_names, rows), (col_names, cols) = _nodes(body, 0), _nodes(body, 1)
    notes += filter(None, map(_lookalikes, (row_names, col_names)))
    cells = body.column(2)

    def place(row: int) -> str:
        return body.place(row, 2)

    mark = decimal_mark(cells, place, options, table.delimiter, notes)
    pairs = Pairs(rows, cols, read_numbers(cells, place, options, mark), body.lines)
    shape, labels = (len(row_names), len(col_names)), (row_names, col_names)
    return pairs.sparse(shape, labels, options.duplicates, options.maximize), pairs.costs.empty


def _has_header(table: Grid, options: ReadOptions) -> bool:
    if options.header is not None:
        return options.header
    top = table.cells(0)
    if not all(is_text(cell, options) for cell in top):
        return False
    # A first pair with a mistyped cost is no header: its names come up again, or it has digits.
    body = table.below(1)
    return bool(_COST_HEADING.fullmatch(top[2])) or not (
        top[0] in body.column(0) or top[1] in body.column(1) or top[2][0].isdigit()
    )


def _could_be_pairs(firsts: list[str], seconds: list[str]) -> bool:
    """Whether these are distinct pairs of node numbers, as few matrices' columns would be."""
    if not all(map(is_whole, firsts + seconds)):
        return False
    if len(set(zip(firsts, seconds, strict=True))) < len(firsts):
        return False
    sides = [set(map(int, cells)) for cells in (firsts, seconds)]
    if any(len(ids) == len(firsts) for ids in sides):
        return False
    gapless = all(max(ids) - min(ids) < len(ids) for ids in sides)
    return gapless or (len(firsts) >= _TALL and all(2 * len(ids) <= len(firsts) for ids in sides))


def _lookalikes(names: list[Hashable]) -> str | None:
    """A note on the first two names that may be one name typed in two ways."""
    seen: dict[str, Hashable] = {}
    for name in names:
        key = " ".join(unicodedata.normalize("NFKC", str(name)).casefold().rstrip(".").split())
        if seen.setdefault(key, name) != name:
            return f"{quoted(seen[key])} and {quoted(name)} are taken as different names"
    return None


def _nodes(body: Grid, col: int) -> tuple[list[Hashable], Indices]:
    """One side's names, in order of appearance or of number, and each line's node."""
    cells = body.column(col)
    if "" in cells:
        raise FileError(f"{body.place(cells.index(''), col)}: the name is missing")
    distinct = list(dict.fromkeys(cells))
    numbered = all(is_whole(name) and str(int(name)) == name for name in distinct)
    if numbered:
        distinct.sort(key=int)
    index = {name: k for k, name in enumerate(distinct)}
    names: list[Hashable] = [int(name) if numbered else name for name in distinct]
    return names, np.array([index[cell] for cell in cells], np.int64)
