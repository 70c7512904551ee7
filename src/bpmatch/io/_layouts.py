"""Telling a table's layout, and reading it so."""

import numpy as np

from .._costs.columns import geographic
from ._choices import find_choices, find_grid, item_names, read_grid
from ._doubts import doubt_ranks
from ._edges import find_edges, read_edges
from ._matrix import Block, asides_of, labels_of, read_matrix, value_columns
from ._names import choose_names, row_names, set_apart_labels
from ._options import FileError, quoted
from ._roles import Reading
from ._table import DEGREES, Kind, Table
from ._words import words


def read_table(table: Table) -> Reading:
    """The costs in a table of any layout."""
    options = table.options
    set_apart_labels(table)
    if ranks := find_choices(table):
        from ._choice_lists import read_choices

        return read_choices(table, ranks)
    grid = None if options.format == "edges" else find_grid(table)
    if grid is None and (cols := find_edges(table)):
        return read_edges(table, cols)
    choose_names(table)
    if grid is None and options.rank_costs is not None:
        grid = value_columns(table)
    if grid and (options.rank_costs or any(table.kinds[col] is Kind.RANK for col in grid)):
        return read_grid(table, grid)
    cols = grid or value_columns(table)
    if options.format != "matrix" and _holds_places(table, cols):
        raise FileError(
            "the table holds places, not costs; give a second file of places to pair them with, "
            "or pass --format matrix"
        )
    block = read_matrix(table, cols)
    cols, shape = block.cols, block.allowed.shape
    doubt_ranks(table, cols, block.values)
    ranked = not options.maximize and _are_ranks(block)
    is_form = ranked or len(table.of_kind(Kind.TEXT)) > 0
    labels = labels_of(table, cols, item_names(table, cols) if is_form else None)
    dead = ~block.allowed.any(axis=0)
    if table.headed and dead.any():
        table.notes.append(
            f"the column {quoted(table.label(cols[dead.argmax()]))} has no allowed pair"
        )
    if table.names and (idle := ~block.allowed.any(axis=1)).any():
        table.notes.append(f"the row {quoted(row_names(table)[idle.argmax()])} has no allowed pair")
    costs = block.numbers.matrix(shape, labels, maximize=options.maximize)
    roles = table.roles("ranks" if ranked else "matrix", cols)
    return Reading(costs, roles, block.empty, asides_of(table, cols), costs if ranked else None)


def _holds_places(table: Table, cols: list[int]) -> bool:
    """By the headings alone if they are single words, as "Long jump" is no longitude."""
    found = geographic([table.heading(col) for col in cols[:32]])
    places = [cols[own[0]] for own in found or ()]
    if all(len(words(table.heading(col))) == 1 for col in places):
        return bool(places)
    return all(any(DEGREES.fullmatch(cell) for cell in table.sample[col]) for col in places)


def _are_ranks(block: Block) -> bool:
    """Whether each row holds 1, 2, 3 and so on, once each."""
    height, width = block.values.shape
    if min(height, width) < 3 or block.values.dtype.kind == "O":
        return False
    for rows in slice(3), slice(None):
        ordered = np.sort(np.where(block.allowed[rows], block.values[rows], np.inf), axis=1)
        if not ((ordered == np.arange(1, width + 1)) | (ordered == np.inf)).all():
            return False
    return True
