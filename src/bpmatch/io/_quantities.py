"""A number for each node of one side, such as a capacity: from a file, or from the table itself."""

import re
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._base.types import Array
from ._cells import CellError, Place, decimal_mark, read_numbers
from ._grid import Grid, is_text
from ._input import Source, naming
from ._names import choose_names, row_names, set_apart_labels
from ._options import FileError, ReadOptions, SheetError, listed, quoted
from ._read import load
from ._table import Kind, Table
from ._words import CAPACITY, SUM, folded, words

_MOST_SHEETS = 20
_OTHER_HINTS = re.compile(r";[^;]* ?--(?!encoding|max-)[^;]*")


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
    ordered: bool = True,
) -> Array:
    """A column of numbers in the order of the nodes, or lines of a name and a number.

    Of several columns of numbers, the one whose heading starts with `word` is read, and of several
    sheets, the one that fits. Unless the nodes are `ordered`, the numbers need names.
    """
    options = ReadOptions(
        format="matrix",
        exact=options.exact,
        encoding=options.encoding,
        max_bytes=options.max_bytes,
        max_rows=options.max_rows,
    )
    with naming(source):
        try:
            return _read(source, names, noun, options, notes, word, ordered)
        except SheetError as error:
            titles = error.titles
        except FileError as error:
            # The flags for reading are the table's, and do not reach this file.
            raise FileError(_OTHER_HINTS.sub("", str(error))) from None
        found = []
        for title in titles[:_MOST_SHEETS]:
            own = [f"the numbers for each {noun} are from the sheet {quoted(title)}"]
            with suppress(FileError):
                sheet = replace(options, sheet=title)
                found.append((_read(source, names, noun, sheet, own, word, ordered=False), own))
        if len(found) != 1:
            raise FileError(
                f"{len(found) or 'none'} of the sheets {listed(titles)} have each {noun}'s name "
                "and one number; save the right one as a file of its own"
            )
    notes += found[0][1]
    return found[0][0]


def _read(
    source: Source,
    names: Sequence[Hashable],
    noun: str,
    options: ReadOptions,
    notes: list[str],
    word: str,
    ordered: bool,
) -> Array:
    _, content = load(source, options, [])
    if isinstance(content, np.ndarray) and content.shape[1:] in ((), (1,)) and ordered:
        return content.reshape(-1)
    if not isinstance(content, Grid):
        raise FileError("expected one number a line, after any name")
    table = Table(content, options, [])
    keys = {folded(name) for name in names}
    if (
        table.headed
        and len(table.body) == 1
        and len(keys) > 1
        and keys <= set(map(_key, table.top))
    ):
        across = [col for col, name in enumerate(table.top) if _key(name) in keys]
        body, cells = table.body, table.body.cells(0)
        values = parse_quantities(
            [cells[col] for col in across], lambda k: body.place(0, across[k]), options
        )
        given = [table.top[col] for col in across]
        return values[
            _lines_of(names, given, noun, lambda k: table.whole.place(0, across[k]), notes)
        ]
    set_apart_labels(table)
    if len(table.top) > 1:
        # The column of names is the one that has the most of them.
        hits = [len(keys & set(map(_key, table.column(c)))) for c in table.near_edge(table.free)]
        if max(hits):
            table.names = [table.free.pop(hits.index(max(hits)))]
        choose_names(table)
    col, body = _column(table, word), table.body
    values = parse_quantities(
        table.column(col), lambda row: body.place(row, col), options, body.delimiter
    )
    if table.names:
        return values[_lines_of(names, row_names(table), noun, body.line, notes)]
    if not ordered:
        raise FileError(f"the {noun}s have no order; put each one's name before its number")
    return values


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
    names: Sequence[Hashable], given: list[str], noun: str, place: Place, notes: list[str]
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
            raise FileError(f"{place(rows[1])}: {quoted(name)} is also at {place(rows[0])}")
        lines.append(rows[0])
    spare = [given[row] for row in sorted(set(range(len(given))) - set(lines))]
    if spare := [name for name in spare if not SUM.covers(name)]:
        notes.append(f"a number is given for {listed(spare)}, but the table has no such {noun}")
    return lines
