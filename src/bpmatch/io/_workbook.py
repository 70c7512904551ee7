"""Writing a workbook, in which names stay text."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from .._result import Result
from ._options import FileError
from ._output import FilePath, printable, replacing
from ._spelling import spell_number

Sheets = Mapping[str, Sequence[Sequence[object]]]

_LAST_ROW = 2**20  # Excel's own limits
_MOST_DIGITS = 15
_WIDEST = 60


def require_openpyxl() -> Any:
    """The library, or an error that says how to get it."""
    try:
        import openpyxl
    except ImportError:
        raise FileError("writing xlsx needs openpyxl: pip install openpyxl") from None
    return openpyxl


def result_sheets(results: Sequence[Result], columns: Mapping[str, Iterable[object]]) -> Sheets:
    """The pairs, with any further `columns`, and the unmatched. The k best have their ranks."""
    pairs: list[list[object]] = [["row", "col", "cost"]]
    unmatched: list[list[object]] = [["side", "name"]]
    ranked = len(results) > 1
    for rank, result in enumerate(results, 1):
        costs = [None] * len(result.rows) if result._costs is None else result._costs.tolist()
        last = [rank] * ranked
        pairs += [[*pair, cost, *last] for pair, cost in zip(result.pairs, costs, strict=True)]
        sides = result._labels or map(range, result.shape)
        alone = result.unmatched_rows, result.unmatched_cols
        nouns = ("row", "col") if result.blossoms is None else ("node",)
        for noun, names, nodes in zip(nouns, sides, alone, strict=False):
            unmatched += [[noun, names[node], *last] for node in nodes.tolist()]
    for table in pairs, unmatched:
        table[0] += ["rank"] * ranked
    if (amounts := results[0].amounts) is not None:
        columns = {"amount": amounts.tolist(), **columns}
    for title, cells in columns.items():
        for row, cell in zip(pairs, [title, *cells], strict=True):
            row.append(cell)
    return {"Pairs": pairs, "Unmatched": unmatched}


def write_workbook(path: FilePath, sheets: Sheets) -> None:
    """Saves tables whose first rows are their headers, atomically."""
    openpyxl = require_openpyxl()
    if (most := max(map(len, sheets.values()))) > _LAST_ROW:
        raise FileError(f"{path}: a sheet holds {_LAST_ROW:,} rows, not {most:,}; save as .csv")
    book = openpyxl.Workbook(write_only=True)
    bold = openpyxl.styles.Font(bold=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for k, cells in enumerate(zip(*rows[:1000], strict=True), 1):
            width = min(max(len(str(cell)) for cell in cells) + 2, _WIDEST)
            sheet.column_dimensions[openpyxl.utils.get_column_letter(k)].width = max(width, 10)
        for number, row in enumerate(rows):
            cells = tuple(openpyxl.cell.WriteOnlyCell(sheet, _stored(value)) for value in row)
            for cell in cells:
                if isinstance(cell.value, str):
                    cell.data_type = "s"  # even if it starts with "=" or spells an error
                if number == 0:
                    cell.font = bold
            sheet.append(cells)
    with replacing(path) as file:
        book.save(file)


def _stored(value: object) -> object:
    """A number that a spreadsheet would round is kept as text."""
    if isinstance(value, int | Fraction):
        text = spell_number(value)
        if "/" in text or len(text.replace(".", "").lstrip("-0")) > _MOST_DIGITS:
            return text
        return value if isinstance(value, int) else float(value)
    if value is None or isinstance(value, float):
        return value
    return printable(value).replace("\ufffe", "\\ufffe").replace("\uffff", "\\uffff")
