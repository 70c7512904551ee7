"""A table as a matrix, with or without names for its rows and columns."""

import re
from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import NamedTuple

from .._base.types import Labels
from ._cells import SEP, Numbers, Place, decimal_mark, read_numbers
from ._grid import Grid, is_text
from ._options import FileError, ReadOptions, quoted
from ._pairs import is_whole

# What people write in the corner, above the names of the rows.
_CORNER = re.compile(
    r"(?:.*[ _-])?(?:id|no\.?|nr\.?|number|name)|.*[/\\].*|#|index|row|unnamed: 0|costs?"
    r"|(?:worker|agent|employee|driver|student|reviewer|machine)s?|person|people|staff",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"(?:grand )?totals?:?|sum", re.IGNORECASE)


class Matrix(NamedTuple):
    """A table's numbers, and its names where it has any."""

    numbers: Numbers
    shape: tuple[int, int]
    row_names: list[str] | None
    col_names: list[str] | None
    place: Place

    @property
    def labels(self) -> Labels:
        """Both sides' names, with numbers for a side that has none."""
        if self.row_names is None and self.col_names is None:
            return None
        return self.row_names or range(self.shape[0]), self.col_names or range(self.shape[1])


def read_matrix(table: Grid, options: ReadOptions, notes: list[str]) -> Matrix:
    """The table's names and numbers."""
    header, named = _find_names(table, options)
    top = table.cells(0)
    width = len(top) - named
    body = table.below(header)
    if not body.rows or width == 0:
        raise FileError(f"{table.line(0)}: there are names but no numbers")
    row_names = col_names = None
    if header:
        col_names = top[named:]
        _check_names(col_names, "column", lambda k: table.place(0, k + named), options.header)
    if named:
        row_names = body.column(0)
        _check_names(row_names, "row", body.line, options.row_names)
    values = body.right_of(named)

    def place(position: int) -> str:
        row, col = divmod(position, width)
        return values.place(row, col) + (f" ({quoted(col_names[col])})" if col_names else "")

    mark = decimal_mark(values.rows, place, options, table.delimiter, notes)
    try:
        numbers = read_numbers(values.rows, place, options, mark)
    except FileError as error:
        mostly_text = 2 * sum(is_text(cell, options) for cell in top) >= len(top)
        if mostly_text and options.header is None and not header:
            raise FileError(
                f"{error}; if {table.line(0)} names the columns, pass --header"
            ) from None
        raise
    dead = ~numbers.allowed.reshape(-1, width).any(axis=0)
    if col_names and dead.any():
        notes.append(f"the column {quoted(col_names[dead.argmax()])} has no allowed pair")
    return Matrix(numbers, (len(values), width), row_names, col_names, place)


def _find_names(table: Grid, options: ReadOptions) -> tuple[bool, bool]:
    """Whether the first row names the columns, and whether the first column names the rows."""
    corner, *top = table.cells(0)
    side = table.column(0)[1:]
    header, named = options.header, options.row_names
    top_texts = sum(is_text(cell, options) for cell in top)
    side_texts = sum(is_text(cell, options) for cell in side)

    if header is None and top_texts and top_texts == sum(map(bool, top)):
        header = bool(not corner or named or is_text(corner, options)) or None
    if header is None and not corner and (named or side_texts or 2 * top_texts > len(top)):
        header = True
    if named is None and top:
        if header and not corner:
            named = True
        elif side_texts == sum(map(bool, side)) and (header or is_text(corner, options)):
            named = bool(side_texts or not side) or None
        elif header and 2 * side_texts > len(side):
            named = True
        elif side_texts:
            row = 1 + next(k for k, cell in enumerate(side) if is_text(cell, options))
            raise FileError(
                f"{table.place(row, 0)}: {quoted(side[row - 1])} is not a number, though other "
                "cells of the first column are; if that column names the rows, pass --row-names"
            )

    _refuse_doubts(table, [corner, *top], side, header, named)
    return bool(header), bool(named)


def _refuse_doubts(
    table: Grid, first: list[str], side: list[str], header: bool | None, named: bool | None
) -> None:
    """Raises where numbers on an undecided border could be names."""
    corner, *top = first
    if header and named is None and _could_name(side, corner, top):
        raise _doubt(table.line(1), side, "rows", "--row-names", "--no-row-names")
    if header is not None:
        return
    if named:
        doubtful = _could_name(top, corner, side)
    elif corner:  # as pandas saves a square matrix without its index
        doubtful = len(side) > 2 and first == list(map(str, range(len(side))))
    else:
        doubtful = named is None and _could_frame(table, top, side)
    if doubtful:
        numbers = top if named or not corner else first
        raise _doubt(table.line(0), numbers, "columns", "--header", "--no-header")


def _are_ids(cells: list[str]) -> bool:
    return len(cells) > 1 and all(map(is_whole, cells)) and len(set(cells)) == len(cells)


def _is_series(names: list[str]) -> bool:
    """Whether the names run as "x, y, z" or "task 1, task 2" do."""
    if all(len(name) == 1 for name in names):
        return all(ord(b) - ord(a) == 1 for a, b in pairwise(names))
    return len({name.rstrip("0123456789") for name in names}) == 1


def _could_name(cells: list[str], corner: str, names: list[str]) -> bool:
    """Whether the numbers on one border may well be names, as those on the other are."""
    if not names or not _are_ids(cells) or _is_series([corner, *names]):
        return False
    square = len(cells) == len(names)
    counting = len(cells) > 2 and all(int(b) - int(a) == 1 for a, b in pairwise(cells))
    padded = any(len(cell) > 1 and cell.startswith("0") for cell in cells)
    return square or counting or padded or _CORNER.fullmatch(corner) is not None


def _could_frame(table: Grid, top: list[str], side: list[str]) -> bool:
    """Whether an empty corner in a table of numbers may mark names, not a forbidden pair."""
    if not (_are_ids(top) and _are_ids(side)):
        return False
    if len(top) == len(side) and not any(table.cells(k)[k] for k in range(len(table))):
        return False  # the whole diagonal is forbidden
    rising = all(int(a) < int(b) for cells in (top, side) for a, b in pairwise(cells))
    return rising or not any(SEP * 2 in row or row.endswith(SEP) for row in table.rows)


def _doubt(line: str, cells: list[str], side: str, yes: str, no: str) -> FileError:
    shown = ", ".join(cells[:3]) + (", ..." if len(cells) > 3 else "")
    return FileError(
        f"{line}: the numbers {shown} could be names of the {side} or values; "
        f"pass {yes} if they are names, or {no} if not"
    )


def _check_names(names: Sequence[str], noun: str, place: Place, stated: bool | None) -> None:
    seen: dict[Hashable, int] = {}
    for k, name in enumerate(names):
        if not name:
            raise FileError(f"{place(k)}: the {noun} has no name")
        if seen.setdefault(name, k) != k:
            hint = "; if each line is one pair, pass --format edges" if noun == "row" else ""
            raise FileError(
                f"{place(k)}: the {noun} name {quoted(name)} is also at {place(seen[name])}{hint}"
            )
    if not stated and _TOTAL.fullmatch(names[-1]):
        flag = "--row-names" if noun == "row" else "--header"
        raise FileError(
            f"{place(len(names) - 1)}: the {noun} {quoted(names[-1])} seems to hold sums; "
            f"remove it, or pass {flag} to take it as it is"
        )
