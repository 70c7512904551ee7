"""A number for each node of one side, such as a capacity: from a file, or from the table itself."""

from collections.abc import Hashable, Sequence

import numpy as np

from .._base.types import Array
from ._cells import CellError, Place, decimal_mark, read_numbers
from ._grid import Grid, is_text
from ._input import Source, naming
from ._names import choose_names, row_names, set_apart_labels
from ._options import FileError, ReadOptions, listed, quoted
from ._read import load
from ._table import Kind, Table
from ._words import CAPACITY, SUM, folded, words


def parse_quantities(
    cells: Sequence[str], place: Place, options: ReadOptions, delimiter: str = ","
) -> Array:
    """The cells as numbers, of which none may be missing."""
    plain = ReadOptions(exact=options.exact, decimal=options.decimal)
    try:
        numbers = read_numbers(
            cells, place, plain, decimal_mark(cells, place, plain, delimiter, [])
        )
    except CellError as error:
        raise FileError(error.fault) from None
    if not numbers.allowed.all():
        raise FileError(f"{place(int(numbers.allowed.argmin()))}: a finite number is needed")
    return numbers.values


def read_quantities(
    source: Source,
    names: Sequence[Hashable],
    noun: str,
    options: ReadOptions,
    notes: list[str],
    word: str = "",
) -> Array:
    """A column of numbers in the order of the nodes, or lines of a name and a number.

    Of several columns of numbers, the one whose heading starts with `word` is read.
    """
    options = ReadOptions(
        format="matrix",
        exact=options.exact,
        encoding=options.encoding,
        max_bytes=options.max_bytes,
        max_rows=options.max_rows,
    )
    with naming(source):
        _, content = load(source, options, [])
        if isinstance(content, np.ndarray) and content.shape[1:] in ((), (1,)):
            return content.reshape(-1)
        if not isinstance(content, Grid):
            raise FileError("expected one number a line, after any name")
        table = Table(content, options, [])
        set_apart_labels(table)
        keys = {folded(name) for name in names}
        if len(table.top) > 1:
            # The column of names is the one that has the most of them.
            hits = [
                len(keys & set(map(_key, table.column(c)))) for c in table.near_edge(table.free)
            ]
            if max(hits):
                table.names = [table.free.pop(hits.index(max(hits)))]
            choose_names(table)
        col = _column(table, word)
        body = table.body
        values = parse_quantities(
            table.column(col), lambda row: body.place(row, col), options, body.delimiter
        )
        if not table.names:
            return values
        return values[_lines_of(names, row_names(table), noun, body, notes)]


def _key(cell: str) -> str:
    return folded(cell).removesuffix(".0")


def _column(table: Table, word: str) -> int:
    cols = table.of_kind(Kind.NUMBER) or [
        col for col in table.free if not all(is_text(c, table.options) for c in table.sample[col])
    ]
    for fits in (
        lambda heading: True,
        lambda heading: word and any(own.startswith(word) for own in words(heading)),
        lambda heading: word != "min" and CAPACITY.occurs_in(heading),
    ):
        if len(found := [col for col in cols if fits(table.heading(col))]) == 1:  # type: ignore[no-untyped-call]
            return found[0]
    seen = f", not {listed([table.label(col) for col in cols])}" if cols else ""
    raise FileError(f"expected one number a line, after any name{seen}")


def _lines_of(
    names: Sequence[Hashable], given: list[str], noun: str, body: Grid, notes: list[str]
) -> list[int]:
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for row, name in enumerate(given):
        exact.setdefault(name, []).append(row)
        loose.setdefault(_key(name), []).append(row)
    lines = []
    for name in map(str, names):
        rows = exact.get(name) or loose.get(_key(name))
        if not rows:
            raise FileError(f"there is no line for the {noun} {quoted(name)}")
        if len(rows) > 1:
            raise FileError(f"{body.line(rows[1])}: {quoted(name)} is also at {body.line(rows[0])}")
        lines.append(rows[0])
    spare = [given[row] for row in sorted(set(range(len(given))) - set(lines))]
    if spare := [name for name in spare if not SUM.covers(name)]:
        notes.append(f"a number is given for {listed(spare)}, but the table has no such {noun}")
    return lines
