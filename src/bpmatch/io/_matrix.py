"""A table as a block of numbers, with or without names for its rows and columns."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._base.types import Array, Labels
from ._cells import SEP, CellError, Numbers, Place, decimal_mark, read_numbers
from ._grid import is_text
from ._names import checked_row_names, could_be_names, first_fault, is_series, row_names
from ._options import FileError, quoted, typed
from ._spelling import as_whole
from ._sums import MOST_COMPARED, Summary, find_summary, is_called_summary
from ._table import CLOCK, OUTER, Kind, Table
from ._words import CAPACITY, NAME, TRAIT, words

_MOST_MARKS = 3


class Block(NamedTuple):
    """The numbers in some columns of a table, with a row for each of its rows."""

    cols: list[int]
    values: Array
    allowed: Array
    empty: int
    place: Place

    @property
    def numbers(self) -> Numbers:
        """The same, flat."""
        return Numbers(self.values.ravel(), self.allowed.ravel(), self.empty)


def value_columns(table: Table, *, points: bool = False) -> list[int]:
    """The columns of costs or coordinates. Raises if one of them may be something else."""
    if table.used is not None:
        return table.used
    cols = table.of_kind(Kind.NUMBER, Kind.CLOCK, Kind.RANK, *([] if points else [Kind.EMPTY]))
    if not cols or not table.body.rows:
        texts = table.of_kind(Kind.TEXT)
        hint = "; if its rows list choices in order, pass --format choices"
        raise FileError(
            f"{table.whole.line(0)}: there are names but no numbers"
            + hint * (len(texts) > 1 and len(table.body) > 0 and not points)
        )
    if not table.headed:
        _doubt_first_row(table, cols, points)
    elif len(cols) > 1 and not holds_ranks(table, cols):
        for col in cols[0], cols[-1]:
            _doubt_column(table, col, cols, points)
    return cols


def read_block(table: Table, cols: list[int]) -> Block:
    """The numbers of these columns."""
    body, options = table.body, table.options
    if not body.rows:
        raise FileError(f"{table.whole.line(0)}: there are names but no numbers")
    rows = body.select(cols)

    def place(position: int) -> str:
        row, col = divmod(position, len(cols))
        heading = table.heading(cols[col])
        return body.place(row, cols[col]) + (f" ({quoted(heading)})" if heading else "")

    if {table.kinds[col] for col in cols} - {Kind.EMPTY} == {Kind.CLOCK}:
        rows = _as_minutes(rows, place, table)
        mark = "."
    else:
        mark = body.mark or decimal_mark(rows, place, options, body.delimiter, table.notes)
    try:
        values, allowed, empty = read_numbers(rows, place, options, mark)
    except CellError as error:
        row, col = divmod(error.position, len(cols))
        raise FileError(f"{error.fault}; {_remedy(table, row, cols[col], cols)}") from None
    return Block(cols, values.reshape(-1, len(cols)), allowed.reshape(-1, len(cols)), empty, place)


def read_matrix(table: Table, cols: list[int], *, points: bool = False) -> Block:
    """The numbers of these columns, less any outer rows and columns that summarise the others."""
    block = read_block(table, cols)
    dropped = [False, False]
    # Each pass may uncover the next, as a row of means above one of sums.
    for _ in range(2 * OUTER):
        for side in 0, 1:
            if (line := _summary_line(table, block, side, dropped[side])) is not None:
                block, dropped[side] = _without(table, block, side, line), True
                break
        else:
            break
    _doubt_outer_names(table, block.cols, points)
    return block


def labels_of(table: Table, cols: list[int], names: Sequence[str] | None = None) -> Labels:
    """Both sides' names, with numbers for a side that has none."""
    if table.headed:
        names = names or [table.heading(col) for col in cols]
        if fault := first_fault(names, "column", lambda k: table.whole.place(0, cols[k])):
            raise FileError(fault)
    rows = checked_row_names(table)
    if rows is None and not table.headed:
        return None
    return rows or range(len(table.body)), names or range(len(cols))


def asides_of(table: Table, cols: Sequence[int]) -> dict[tuple[str, int], Sequence[str]]:
    """The cells of the rows and columns that give a number for each node."""
    found: dict[tuple[str, int], Sequence[str]] = {}
    for aside, col in table.aside_columns.items():
        found[aside.name, 0] = table.column(col)
    for aside, cells in table.aside_rows.items():
        found[aside.name, 1] = [cells[col] for col in cols]
    return found


def _as_minutes(rows: list[str], place: Place, table: Table) -> list[str]:
    cells = [cell.strip() for cell in SEP.join(rows).split(SEP)]
    for k, cell in enumerate(cells):
        if match := CLOCK.fullmatch(cell):
            minutes, seconds = 60 * int(match[1]) + int(match[2]), float(match[3] or 0)
            cells[k] = repr(minutes + seconds / 60) if seconds else str(minutes)
        elif cell not in ("", "0", *table.options.forbidden) and not is_text(cell, table.options):
            raise FileError(f"{place(k)}: {quoted(cell)} has no unit, among durations such as 1:30")
    table.notes.append("durations are read as minutes, so that 1:30 is 90")
    return cells


def _remedy(table: Table, row: int, col: int, cols: list[int]) -> str:
    """The flags that would get past a cell that is not a number."""
    options = table.options
    across = [table.body.cells(row)[k] for k in cols]
    cell = table.body.cells(row)[col]
    down = {cell for cell in table.column(col) if is_text(cell, options)}
    texts = {cell for cell in across if is_text(cell, options)}
    heads = len(texts) > 1 or NAME.occurs_in(table.top[0]) or (table.names and len(cell) > 3)
    if heads and row == 0 and not table.headed and options.header is None:
        return f"if {table.body.line(0)} names the columns, pass --header"
    remedies = []
    if max(len(down), len(texts)) <= _MOST_MARKS and not CLOCK.fullmatch(cell):
        marks = [cell, *sorted((down | texts) - {cell})]
        flags = " ".join(f"--forbidden {typed(mark)}" for mark in marks)
        remedies.append(f"if it marks a forbidden pair, pass {flags}")
    if col == 0 and not table.names and len(table.top) > 1:
        remedies.append("if that column names the rows, pass --row-names")
    elif len(texts) > len(down):
        name = row_names(table)[row] or table.body.line(row)
        remedies.append(f"--ignore {typed(name)} leaves out the row")
    elif len(cols) > 1 and table.used is None:
        remedies.append(f"{table.flags('--ignore', [col])} leaves out the column")
    return "; ".join(remedies) or "the column must hold numbers"


def holds_ranks(table: Table, cols: list[int]) -> bool:
    """Whether each sampled row holds 1, 2, 3 and so on, once each."""
    for cells in zip(*(table.sample[col] for col in cols), strict=True):
        ranks = [as_whole(cell) for cell in cells if cell]
        if set(ranks) != set(range(1, len(ranks) + 1)):
            return False
    return True


def _inner(table: Table, col: int) -> list[str]:
    """A column's first cells, without those of any rows of sums."""
    rows = range(min(len(table.body), 1000))
    if not all(as_whole(cell) is not None for cell in table.sample[col]):
        return []
    return [
        table.body.cells(row)[col]
        for row in rows[: 1 + 10_000 // len(table.top)]
        if not table.seems_summary(row)
    ]


def _doubt_column(table: Table, col: int, cols: list[int], points: bool) -> None:
    first = col == 0 and not table.names
    if col == 0 and table.options.row_names is False:
        return
    others = [k for k in cols if k != col]
    if is_series([table.heading(k) for k in cols]):
        return
    cells = _inner(table, col)
    squares = len(others) == len(table.body) and not points
    beside = [table.sample[k] for k in others[:MOST_COMPARED]]
    heading = table.heading(col)
    if could_be_names(cells, heading, beside, only_names=first, squares=squares, points=points):
        if first:
            raise _doubt(table.body.line(0), cells, "rows", "--row-names", "--no-row-names")
        raise FileError(
            f"the column {quoted(table.label(col))} ({_start(cells)}) looks like identifiers; "
            f"pass {table.flags('--ignore', [col])} if so, or {table.use_flags(cols)} if not"
        )
    if first and squares and len(set(cells)) == len(table.body):
        table.notes.append(f"{quoted(heading)} is read as costs; --row-names makes it names")


def _doubt_first_row(table: Table, cols: list[int], points: bool) -> None:
    if table.options.header is not None:
        return
    corner, top = table.top[0], [table.top[col] for col in cols]
    rows = len(table.body) - 1
    if table.names:
        corner, *names = (*row_names(table)[:MOST_COMPARED],)
        beside = list(zip(*(table.sample[col][1:] for col in cols[:MOST_COMPARED]), strict=True))
        doubtful = bool(names) and not is_series([corner, *names])
        doubtful = doubtful and could_be_names(
            top, corner, beside, only_names=True, squares=rows == len(cols), points=points
        )
    elif corner:  # as pandas saves a square matrix without its index
        doubtful = rows > 2 and top == list(map(str, range(rows)))
    else:
        top = top[1:]
        doubtful = table.options.row_names is None and _could_frame(table, top)
    if doubtful:
        raise _doubt(table.body.line(0), top, "columns", "--header", "--no-header")


def _could_frame(table: Table, top: list[str]) -> bool:
    """Whether an empty corner in a table of numbers may mark names, not a forbidden pair."""
    body = table.body
    borders = [
        [whole for cell in cells if (whole := as_whole(cell)) is not None]
        for cells in (top, table.column(0)[1:])
    ]
    if [len(set(own)) for own in borders] != [len(top), len(body) - 1] or min(
        map(len, borders)
    ) < 2:
        return False
    if len(top) == len(body) - 1 and not any(body.cells(k)[k] for k in range(len(body))):
        return False  # the whole diagonal is forbidden
    rising = all(a < b for own in borders for a, b in pairwise(own))
    return rising or not any(SEP * 2 in row or row.endswith(SEP) for row in body.rows)


def _start(cells: Sequence[str]) -> str:
    return ", ".join(cells[:3]) + (", ..." if len(cells) > 3 else "")


def _doubt(line: str, cells: list[str], side: str, yes: str, no: str) -> FileError:
    return FileError(
        f"{line}: the numbers {_start(cells)} could be names of the {side} or values; "
        f"pass {yes} if they are names, or {no} if not"
    )


def _summary_line(table: Table, block: Block, side: int, follows: bool) -> int | None:
    """A row (side 0) or column that surely summarises the others. Raises if one only may."""
    if side == 1 and (table.used is not None or holds_ranks(table, block.cols)):
        return None
    values, allowed = (
        (block.values, block.allowed) if side == 0 else (block.values.T, block.allowed.T)
    )
    names = [table.heading(col) for col in block.cols] if side else list(row_names(table))
    if side == 0:
        for row in {0, *range(max(len(names) - OUTER, 0), len(names))}:
            if table.seems_summary(row):  # its label may stand in any column
                names[row] = next(filter(None, table.body.cells(row)))
    try:
        part = values[:, :MOST_COMPARED].astype(np.float64)
    except OverflowError:
        return None
    found = find_summary(part, allowed[:, :MOST_COMPARED], names)
    if found is None and follows and len(names) > 2 and is_called_summary(names[-1]):
        found = Summary(len(names) - 1, "a summary", sure=True)
    if found is None:
        return None
    line, noun = found.line, ("row", "column")[side]
    if side == 0 and table.body.lines[line] in table.kept_rows:
        return None
    name = table.label(block.cols[line]) if side else names[line] or table.body.line(line)
    reason = f"{found.what} of the other {noun}s"
    if not found.sure:
        keep = table.use_flags(block.cols) if side else f"--use {typed(name)}"
        raise FileError(
            f"the {noun} {quoted(name)} is {reason}; "
            f"pass --ignore {typed(name)} to leave it out, or {keep} to keep it"
        )
    if side:
        table.leave_out(block.cols[line], reason)
    else:
        table.drop_rows({line: name}, reason)
    return line


def _without(table: Table, block: Block, side: int, line: int) -> Block:
    return read_block(table, [col for k, col in enumerate(block.cols) if (side, k) != (1, line)])


def _doubt_outer_names(table: Table, cols: list[int], points: bool) -> None:
    """Raises for a row or column whose name says that it holds no costs."""
    options, names = table.options, row_names(table)
    for row in range(len(names)) if len(names) <= 10_000 else (0, len(names) - 1):
        name, outer = names[row], not OUTER <= row < len(names) - OUTER
        if not name or table.body.lines[row] in table.kept_rows or len(names) == 1:
            continue
        if (outer or "otal" in name) and is_called_summary(name) and not options.row_names:
            what, remedy = "seems to hold sums", ""
        elif outer and _is_capacity(name, names) and not points:
            what, remedy = "seems to hold capacities", f"--col-max {typed(name)} to apply them, "
        else:
            continue
        raise FileError(
            f"{table.body.line(row)}: the row {quoted(name)} {what}; pass {remedy}"
            f"--ignore {typed(name)} to leave it out, or --use {typed(name)} to keep it"
        )
    headings = [table.heading(col) for col in table.near_edge(cols)]
    for col in table.near_edge(cols) if table.used is None and len(cols) > 1 else ():
        name = table.heading(col)
        if is_called_summary(name) and not options.header:
            what, remedy = "seems to hold sums", ""
        elif _is_capacity(name, headings):
            what, remedy = "seems to hold capacities", f"--row-max {typed(name)} to apply them, "
        elif TRAIT.covers(name) and not points:
            what, remedy = "seems to hold no costs", ""
        else:
            continue
        raise FileError(
            f"the column {quoted(name)} {what}; pass {remedy}--ignore {typed(name)} to leave it "
            f"out, or {table.use_flags(cols)} to keep it"
        )


def _is_capacity(name: str, among: Sequence[str]) -> bool:
    found = words(name)
    if len(found) > 3 or any(word.isdigit() for word in found):
        return False
    if len(found) == 1 or not any(
        CAPACITY.occurs_in(n) for n in among[:MOST_COMPARED] if n != name
    ):
        last = found[-1:] if found[:1] != ["places"] else found[:1]
        limited = found[:1] in (["max"], ["min"], ["maximum"], ["minimum"]) and name[1:].islower()
        return any(word in CAPACITY for word in last) or (limited and len(found) > 1)
    return False
