"""Excel workbooks, through openpyxl."""

import io
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from ._cells import SEP
from ._grid import Grid, is_blank
from ._input import damaged_if_raising
from ._options import FileError, ReadOptions, quoted
from ._spelling import is_number

_LAST_ROW = 2**20  # Excel's own limit
# What a cell, filled or not, is taken to weigh against the size limit.
_CELL_BYTES = 8


def read_xlsx(data: bytes, options: ReadOptions) -> Grid:
    """The cells of the only sheet with numbers, or of the one that `sheet` names."""
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise FileError("reading xlsx needs openpyxl: pip install openpyxl") from None
    with damaged_if_raising("xlsx"):
        with closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
            sheet = _choose_sheet(book, options)
            grid, gaps = _read_cells(sheet, options)
        if gaps:
            with closing(load_workbook(io.BytesIO(data), read_only=True)) as book:
                _check_formulas(book[sheet.title], gaps, options)
    return grid


def _rows(sheet: Any, options: ReadOptions) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # the stated size is often wrong, and rows would be padded to it
    cells = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        if number > _LAST_ROW:
            raise FileError(f"the sheet claims more than the {_LAST_ROW:,} rows that xlsx allows")
        cells += len(row)
        options.check_bytes(cells * _CELL_BYTES, "the sheet's cells take")
        if row and number > options.skip_rows:
            yield number, row


def _choose_sheet(book: Any, options: ReadOptions) -> Any:
    sheets = book.worksheets
    if options.sheet is not None:
        chosen = [sheet for sheet in sheets if sheet.title == options.sheet]
    else:
        chosen = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        if len(chosen) > 1:
            chosen = [sheet for sheet in chosen if _has_numbers(sheet, options)]
    if len(chosen) != 1:
        listed = ", ".join(quoted(sheet.title) for sheet in sheets[:10])
        raise FileError(f"the workbook has the sheets {listed}; --sheet picks one")
    return chosen[0]


def _has_numbers(sheet: Any, options: ReadOptions) -> bool:
    cells = (cell for _, row in _rows(sheet, options) for cell in row)
    return any(cell.value is not None and is_number(str(cell.value)) for cell in cells)


def _read_cells(sheet: Any, options: ReadOptions) -> tuple[Grid, set[tuple[int, int]]]:
    """The grid, and the cells that are stored without a value, as a formula may be."""
    rows, lines, size = [], [], 0
    gaps: set[tuple[int, int]] = set()
    for number, cells in _rows(sheet, options):
        gaps.update(
            (number, cell.column)
            for cell in cells
            if cell.value is None and hasattr(cell, "column") and cell.data_type != "str"
        )
        texts = [_text(cell.value, options) for cell in cells]
        size += sum(map(len, texts))  # one stored string can fill any number of cells
        options.check_bytes(size, "the sheet's cells take")
        row = SEP.join(texts).rstrip(SEP)
        if not is_blank(row):
            rows.append(row)
            lines.append(number)
    last = max((row.count(SEP) for row in rows), default=0)
    options.check_rows(len(rows), "the sheet has")
    options.check_bytes(len(rows) * last * _CELL_BYTES, "the sheet's cells take")
    return Grid([row + SEP * (last - row.count(SEP)) for row in rows], lines, ""), gaps


def _text(value: object, options: ReadOptions) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", options.decimal or ".")
    return "" if value is None else str(value).replace(SEP, " ")


def _check_formulas(sheet: Any, gaps: set[tuple[int, int]], options: ReadOptions) -> None:
    """A formula that was never computed must not pass for an empty cell."""
    for number, cells in _rows(sheet, options):
        for cell in cells:
            if cell.data_type == "f" and (number, cell.column) in gaps:
                raise FileError(
                    f"row {number}, column {cell.column} holds a formula with no saved value; "
                    "open the workbook in a spreadsheet program and save it again"
                )
