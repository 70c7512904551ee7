"""Reading a number for each node of one side, such as a capacity or a mass."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._base.types import Array, Number
from .._errors import FileError, SheetError, Stop, listed, quoted
from .._formats.cells import SEP, CellError, Place, decimal_mark, read_numbers
from .._formats.detect import load
from .._formats.grid import Grid, is_text, used_width
from .._input import Source, naming_source
from .._options import ReadOptions
from .._tables.names import choose_names, mark_label_columns, row_names
from .._tables.table import Kind, Table
from .._vocabulary import CAPACITY, SUM, normalized, words
from .name_lists import column_question, name_key, side_options

# At most this many sheets of a workbook are searched for the numbers.
_MAX_SHEETS = 20


def parse_quantities(
    cells: Sequence[str], place: Place, options: ReadOptions, delimiter: str = ","
) -> Array:
    """Parses the cells as finite numbers. None may be missing."""
    plain = ReadOptions(exact=options.exact, decimal=options.decimal)
    try:
        numbers = read_numbers(
            cells, place, plain, decimal_mark(cells, place, plain, delimiter, [])
        )
    except CellError as error:
        raise FileError(error.question) from None
    if not numbers.allowed.all():
        raise FileError(f"{place(int(numbers.allowed.argmin()))}: a finite number is needed")
    return numbers.values


class Wanted(NamedTuple):
    """The numbers that a file is to give."""

    names: Sequence[Hashable]
    noun: str
    word: str
    """Of several numeric columns, the one whose heading starts with this is read. Unless it is
    "max", a number other than 0 under an unknown name is an error."""
    ordered: bool
    """Whether numbers without names may be taken in the order of the nodes."""
    heading: str | None
    """The column to read, if the user has named it."""


def read_quantities(
    source: Source,
    wanted: Wanted,
    options: ReadOptions,
    notes: list[str],
    spare: dict[str, Number],
) -> Array:
    """Reads a file with a column of numbers in the order of the nodes, or with names and numbers.

    Of several sheets, it reads the one that has every name. `spare` receives the numbers of the
    lines that name no node.
    """
    plain = side_options(options)
    with naming_source(source):
        try:
            return _read(source, wanted, plain, notes, spare)
        except SheetError as error:
            sheets = error
        except Stop as stop:
            # The decimal mark of the costs applies only where this file leaves its own in doubt.
            if not (options.decimal and any("decimal" in each.options for each in stop.answers)):
                raise
            return _read(source, wanted, replace(plain, decimal=options.decimal), notes, spare)
        found = []
        for title in sheets.titles[:_MAX_SHEETS]:
            own = [f"the numbers for each {wanted.noun} are from the sheet {quoted(title)}"]
            with suppress(FileError):
                sheet = replace(plain, sheet=title)
                found.append(
                    (_read(source, wanted._replace(ordered=False), sheet, own, spare), own)
                )
        if len(found) != 1:
            raise Stop(
                f"{len(found) or 'none'} of the sheets {listed(sheets.titles)} have each "
                f"{wanted.noun}'s name and one number",
                *sheets.answers,
            )
    notes += found[0][1]
    return found[0][0]


def _read(
    source: Source,
    wanted: Wanted,
    options: ReadOptions,
    notes: list[str],
    spare: dict[str, Number],
) -> Array:
    names, noun, word, ordered, heading = wanted
    _, content = load(source, options, [])
    if (
        isinstance(content, np.ndarray)
        and content.shape[1:] in ((), (1,))
        and ordered
        and not heading
    ):
        return content.reshape(-1)
    if not isinstance(content, Grid):
        raise FileError("expected one number per line, after any name")
    table = Table(_without_empty_last_columns(content), options, [])
    if heading:
        table.used, table.stated = [_headed(table, heading)], True
    keys = {normalized(name) for name in names}
    if (
        table.has_header
        and not heading
        and len(table.body) == 1
        and len(keys) > 1
        and keys <= set(map(name_key, table.first_row))
    ):
        across = [col for col, name in enumerate(table.first_row) if name_key(name) in keys]
        body, cells = table.body, table.body.cells(0)
        values = parse_quantities(
            [cells[col] for col in across], lambda k: body.place(0, across[k]), options
        )
        given = [table.first_row[col] for col in across]
        for col, name in enumerate(table.first_row):
            if name_key(name) not in keys:
                with suppress(FileError):  # a cell of text
                    value = parse_quantities([cells[col]], str, options)
                    _refuse_unknown([name], value, keys, noun, word)
        return values[
            _lines_of(names, given, noun, lambda k: table.grid.place(0, across[k]), notes)
        ]
    mark_label_columns(table)
    if len(table.first_row) > 1:
        # The names are in the column that matches the most nodes.
        hits = [
            len(keys & set(map(name_key, table.column(c)))) for c in table.near_sides(table.free)
        ]
        if max(hits):
            table.names = [table.free.pop(hits.index(max(hits)))]
        choose_names(table)
    if _starts_with_units(table, keys):
        notes.append(f"{table.body.line(0)} of the numbers for each {noun} is read as their units")
        table.drop_rows({0: ""}, "units")
    col, body = _column(table, word, noun), table.body
    values = parse_quantities(
        table.column(col), lambda row: body.place(row, col), options, body.delimiter
    )
    if table.names:
        given = row_names(table)
        lines = _lines_of(names, given, noun, body.line, notes)
        _refuse_unknown(given, values, {name_key(given[line]) for line in lines}, noun, word)
        others = sorted(set(range(len(given))).difference(lines))
        found = zip((given[k] for k in others), values[others].tolist(), strict=True)
        spare.update((name, value) for name, value in found if name and not SUM.covers(name))
        return values[lines]
    if not ordered:
        raise FileError(f"the {noun}s have no order; put each one's name before its number")
    return values


def _refuse_unknown(given: list[str], values: Array, keys: set[str], noun: str, word: str) -> None:
    """A maximum holds for a node that the table lacks, but a minimum or a mass would be lost."""
    pairs = zip(given, values.tolist(), strict=True)
    lost = [name for name, value in pairs if value and name_key(name) not in keys]
    if word != "max" and (lost := [name for name in lost if name and not SUM.covers(name)]):
        # Not a FileError, which would only rule out this sheet of a workbook.
        raise ValueError(f"a number is given for {listed(lost)}, but the table has no such {noun}")


def _without_empty_last_columns(grid: Grid) -> Grid:
    """Drops empty last columns, which can make a line of units pass for the header."""
    width = max(map(used_width, grid.rows), default=0)
    return replace(grid, rows=[SEP.join(row.split(SEP)[:width]) for row in grid.rows])


def _headed(table: Table, heading: str) -> int:
    """The column with this heading, which a unit from a second line may follow."""
    start = f"{normalized(heading)} "
    found = table.matches(heading) or [
        col for col in table.free if normalized(table.heading(col)).startswith(start)
    ]
    if len(found) != 1:
        labels = listed([table.label(col) for col in table.free])
        count = "more than one" if found else "no"
        raise FileError(f"there is {count} column {quoted(heading)} among {labels}")
    return found[0]


def _starts_with_units(table: Table, keys: set[str]) -> bool:
    """Whether the line below the header has no digit, and names no node."""
    if not (table.has_header and table.names and len(table.body) > len(keys)):
        return False
    cells = table.body.cells(0)
    return keys.isdisjoint(map(name_key, cells)) and not any(map(str.isdecimal, "".join(cells)))


def _column(table: Table, word: str, noun: str) -> int:
    if table.used:
        return table.used[0]
    cols = table.of_kind(Kind.NUMBER) or [
        col for col in table.free if not all(is_text(c, table.options) for c in table.sample[col])
    ]
    for fits in (
        lambda heading: True,
        lambda heading: word and any(part.startswith(word) for part in words(heading)),
        lambda heading: word != "min" and CAPACITY.occurs_in(heading),
    ):
        if len(found := [col for col in cols if fits(table.heading(col))]) == 1:  # type: ignore[no-untyped-call]
            return found[0]
    seen = f", not {listed([table.label(col) for col in cols])}" if cols else ""
    question = f"expected one number per line, after any name{seen}"
    raise column_question(question, table.named(*table.near_sides(cols)), f"number of each {noun}")


def _lines_of(
    names: Sequence[Hashable], given: list[str], noun: str, place: Place, notes: list[str]
) -> list[int]:
    """For each node, the index of its name in `given`."""
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for row, name in enumerate(given):
        exact.setdefault(name, []).append(row)
        loose.setdefault(name_key(name), []).append(row)
    lines = []
    for name in map(str, names):
        rows = exact.get(name) or loose.get(name_key(name))
        if not rows:
            raise FileError(f"there is no line for the {noun} {quoted(name)}")
        if len(rows) > 1:
            raise FileError(f"{place(rows[1])}: {quoted(name)} is also at {place(rows[0])}")
        lines.append(rows[0])
    spare = [given[row] for row in sorted(set(range(len(given))) - set(lines))]
    if spare := [name for name in spare if not SUM.covers(name)]:
        notes.append(f"a number is given for {listed(spare)}, but the table has no such {noun}")
    return lines
