"""The cells of a CSV file or a worksheet, and where among them the table lies."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace
from typing import Self

from ._cells import SEP
from ._input import occurrences
from ._options import FileError, ReadOptions, counted
from ._spelling import is_number

_PADDING = f"{SEP} \t\u00a0"


@dataclass(frozen=True)
class Grid:
    """Rows of cells, each as one string with SEP between its cells."""

    rows: list[str]
    lines: list[int]
    delimiter: str
    """The file's own; empty for a worksheet."""
    margin: int = 0
    """Columns cut off on the left."""

    def __len__(self) -> int:
        return len(self.rows)

    def cells(self, row: int) -> list[str]:
        """A row's cells, trimmed."""
        return [cell.strip() for cell in self.rows[row].split(SEP)]

    def column(self, col: int) -> list[str]:
        """A column's cells, trimmed."""
        return [row.split(SEP, col + 1)[col].strip() for row in self.rows]

    def line(self, row: int) -> str:
        """Words a row's place for a message."""
        return f"{'line' if self.delimiter else 'row'} {self.lines[row]}"

    def place(self, row: int, col: int) -> str:
        """Words a cell's place for a message."""
        return f"{self.line(row)}, column {self.margin + col + 1}"

    def below(self, count: int) -> Self:
        """Without the first rows."""
        return replace(self, rows=self.rows[count:], lines=self.lines[count:])

    def right_of(self, count: int) -> Self:
        """Without the first columns."""
        rows = [row.split(SEP, count)[count] for row in self.rows] if count else self.rows
        return replace(self, rows=rows, margin=self.margin + count)


def is_blank(row: str) -> bool:
    """Whether every cell of a row is empty."""
    return not row.lstrip(_PADDING)


def is_text(cell: str, options: ReadOptions) -> bool:
    """Whether a trimmed cell holds something that cannot be a cost."""
    return bool(cell) and cell != options.forbidden and not is_number(cell)


def find_table(grid: Grid, options: ReadOptions, notes: list[str]) -> Grid:
    """The table without its titles and empty margins, in rows of equal length."""
    filled = [k for k, row in enumerate(grid.rows) if not is_blank(row)]
    if not filled:
        raise FileError("there is no data")
    for row in grid.rows:
        if len(row) > options.max_rows:
            options.check_rows(_width(row), "the table has")
    if _is_bare_square(grid, options):
        return grid
    if hollow := len(grid) - filled[0] - len(filled):
        notes.append(f"skipped {counted(hollow, 'row')} of empty cells")
    # One name may come with its accents composed or, from macOS, apart.
    rows = [unicodedata.normalize("NFC", grid.rows[k]) for k in filled]
    grid = replace(grid, rows=rows, lines=[grid.lines[k] for k in filled])
    if titles := _count_titles(grid, options):
        more = f" to {grid.lines[titles - 1]}" if titles > 1 else ""
        notes.append(f"skipped {grid.line(0)}{more} as a title")
        grid = grid.below(titles)
    return _without_margins(_with_corner(grid, options), options, notes)


def _is_bare_square(grid: Grid, options: ReadOptions) -> bool:
    """In a square of numbers, an empty row or column is one whose pairs are all forbidden."""
    if options.header or options.row_names or options.format == "edges":
        return False
    if any(_width(row) != len(grid) for row in grid.rows):
        return False
    first = next(k for k, row in enumerate(grid.rows) if not is_blank(row))
    return not any(is_text(cell, options) for cell in grid.cells(first) + grid.column(0))


def _count_titles(grid: Grid, options: ReadOptions) -> int:
    """Titles are the rows of text above the header, or above the numbers if there is none."""
    texts: list[int] = []  # of each row above the first number, how many cells are filled
    for row in range(len(grid)):
        cells = [cell for cell in grid.cells(row) if cell]
        if not all(is_text(cell, options) for cell in cells):
            break
        if len(cells) == 1 and all(map(is_number, re.split(r"[\s,;|]+", cells[0]))):
            break  # numbers with the wrong delimiter
        texts.append(len(cells))
    else:
        return 0
    first = grid.cells(len(texts))
    if len(first) == 1:
        return max(0, len(texts) - bool(options.header))
    # A row that spans the table is its header, even if more text follows: that is then an error.
    width = _used(grid.rows[len(texts)])
    for row, filled in enumerate(texts):
        cornerless = grid.rows[row].lstrip(" ").startswith(SEP)
        if filled + cornerless >= max(2, width) and _used(grid.rows[row]) >= len(first):
            return row
    # Else the header is the last of the fullest rows, if it is wide enough and the numbers do not
    # start with one of their own, under an empty corner.
    most = max(texts, default=0)
    if most < max(2, width - 1) or (not first[0] and most < sum(map(bool, first))):
        return len(texts)
    return len(texts) - 1 - texts[::-1].index(most)


def _with_corner(grid: Grid, options: ReadOptions) -> Grid:
    """Puts back the corner cell, which R and aligned text leave out of a header."""
    if len(grid) < 2 or options.header is False or options.row_names is False:
        return grid
    header, body = grid.cells(0), grid.below(1)
    if not header[0] or max(map(_used, body.rows)) != len(header) + 1:
        return grid
    names = body.column(0)
    named = all(is_text(name, options) for name in names)
    counting = any(names == [str(k + start) for k in range(len(names))] for start in (0, 1))
    if options.row_names or (
        (named or counting) and (options.header or all(is_text(c, options) for c in header))
    ):
        return replace(grid, rows=[SEP + grid.rows[0], *body.rows])
    return grid


def _width(row: str) -> int:
    return occurrences(row, SEP) + 1


def _used(row: str) -> int:
    """The number of cells up to the last that is filled."""
    return row.rstrip(_PADDING).count(SEP) + 1


def _without_margins(grid: Grid, options: ReadOptions, notes: list[str]) -> Grid:
    widths = [_width(row) for row in grid.rows]
    used = [
        width - row.count(SEP, len(row.rstrip(_PADDING)))
        for row, width in zip(grid.rows, widths, strict=True)
    ]
    end = max(used)
    if min(widths) < end:
        raise _ragged(grid, widths, used)
    start = min(row.count(SEP, 0, len(row) - len(row.lstrip(_PADDING))) for row in grid.rows)
    if (start == 0 and max(widths) == end) or _is_bare_square(grid, options):
        return grid
    notes.append(f"skipped {counted(start + max(widths) - end, 'empty column')} at the sides")
    rows = [row.rsplit(SEP, width - end)[0] for row, width in zip(grid.rows, widths, strict=True)]
    return replace(grid, rows=rows).right_of(start)


def _ragged(grid: Grid, widths: list[int], used: list[int]) -> FileError:
    usual = Counter(widths).most_common(1)[0][0]
    odd = next(k for k in range(len(grid)) if used[k] > usual or widths[k] < min(usual, max(used)))
    message = (
        f"{grid.line(odd)} has {counted(widths[odd], 'cell')}, "
        f"but {grid.line(widths.index(usual))} has {widths[widths.index(usual)]}"
    )
    if 0 in (odd, widths.index(usual)) and (odd == 0 or len(grid) == 2):
        message += f"; if {grid.line(0)} is a title, pass --skip-rows {grid.lines[0]}"
    return FileError(message)
