"""Reading the files that hold only names: each node's group, and lists of pairs."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from .._errors import FileError, Stop, answer, listed, quoted
from .._formats.cells import SEP
from .._formats.detect import load
from .._formats.grid import Grid, is_blank
from .._input import Loaded, Source, name_of, naming_source
from .._numbers import is_number
from .._options import ReadOptions
from .._output import formula_safe
from .._vocabulary import normalized


class NameIndex:
    """Finds a node by its name: as it is, or else in another case, spacing or quoting."""

    def __init__(self, names: Sequence[Hashable]) -> None:
        self._exact = {str(name): node for node, name in enumerate(names)}
        self._loose: dict[str, int | None] = {}

    def find(self, text: str) -> int | None:
        """The node's index, or None if no node has the name, or several do."""
        if text in self._exact:
            return self._exact[text]
        if not self._loose:
            for name, node in self._exact.items():
                for key in {name_key(name), name_key(formula_safe(name))}:
                    self._loose[key] = None if key in self._loose else node
        return self._loose.get(name_key(text))


def name_key(text: str) -> str:
    """The form in which names are compared, if they do not match exactly."""
    return normalized(text).removesuffix(".0")


def side_options(options: ReadOptions) -> ReadOptions:
    """Those of the options for the costs that also apply to a file beside them."""
    return ReadOptions(
        format="matrix",
        exact=options.exact,
        encoding=options.encoding,
        max_bytes=options.max_bytes,
        max_rows=options.max_rows,
    )


def chosen_sheet(source: Source, part: str, options: ReadOptions) -> tuple[Source, str | None]:
    """Reads `part` as [SHEET:]HEADING or SHEET. Returns that sheet, or else the whole source."""
    title, _, heading = part.partition(":")  # no sheet has a colon in its title
    if title and name_of(source).lower().endswith((".xlsx", ".xlsm")):
        with suppress(FileError):  # there is no such sheet
            kind, grid = load(source, replace(side_options(options), sheet=title), [])
            return Loaded(name_of(source), kind, grid), heading or None
    return source, part or None


def column_question(question: str, headings: Sequence[str], what: str) -> Stop:
    """Asks which column of a file beside the costs is meant."""
    return Stop(question, *(answer(f"{quoted(h)} holds the {what}", column=h) for h in headings))


def read_cells(source: Source, options: ReadOptions) -> Grid:
    """The filled lines of a table, all of one width."""
    _, grid = load(source, side_options(options), [])
    if not isinstance(grid, Grid):
        raise FileError("expected a table: CSV, TSV or xlsx")
    grid.refuse_uncomputed(range(2**31))
    grid = grid.without({row for row, text in enumerate(grid.rows) if is_blank(text)})
    if not grid.rows:
        raise FileError("there is no data")
    width = max(row.count(SEP) for row in grid.rows)
    options.check_bytes(width * len(grid), "the table's cells take")
    rows = [row + SEP * (width - row.count(SEP)) for row in grid.rows]
    return Grid(rows, grid.lines, grid.delimiter, grid.margin)


def read_groups(
    source: Source,
    names: Sequence[Hashable],
    noun: str,
    options: ReadOptions,
    notes: list[str],
    *,
    ordered: bool,
    heading: str | None = None,
) -> dict[str, str]:
    """The group of each node, and of the file's other names, by name. It is empty for no group.

    The file has names and groups in any order, or one group per line if the nodes are `ordered`.
    `heading` picks the column of groups where several could hold them.
    """
    with naming_source(source):
        grid = read_cells(source, options)
        columns = list(zip(*map(grid.cells, range(len(grid))), strict=True))
        if len(columns) == 1:
            if not ordered or len(grid) - len(names) not in (0, 1):
                raise FileError(f"expected each {noun}'s name, and then its group")
            return dict(zip(map(str, names), columns[0][-len(names) :], strict=True))
        index = NameIndex(names)
        found = [list(map(index.find, cells)) for cells in columns]
        key = max(range(len(columns)), key=lambda col: len(set(found[col]) - {None}))
        if missing := sorted(set(range(len(names))).difference(found[key])):
            raise FileError(f"there is no line for the {noun} {quoted(names[missing[0]])}")
        # The header is the fullest line above the first node's, and any titles are above that.
        above = range(next(row for row, node in enumerate(found[key]) if node is not None))
        top = max(above, key=lambda row: sum(map(bool, grid.cells(row))), default=None)
        first = 0 if top is None else top + 1
        others = {
            col: ("" if top is None else cells[top]) or f"column {grid.margin + col + 1}"
            for col, cells in enumerate(columns)
            if col != key and any(cells[first:])
        }
        col = _group_column({col: columns[col][first:] for col in others}, others, heading)
        if len(others) > 1 and heading is None:
            notes.append(f"the groups are from the column {quoted(others[col])}")
        cells = columns[col]
        groups: dict[str, str] = {}
        for row in range(first, len(grid)):
            node = found[key][row]
            name = columns[key][row] if node is None else str(names[node])
            if groups.setdefault(name, cells[row]) != cells[row] and node is not None:
                raise FileError(
                    f"{grid.line(row)}: {quoted(name)} is in {quoted(cells[row])} here, and in "
                    f"{quoted(groups[name])} above; a {noun} has one group"
                )
        return groups


def _group_column(
    columns: Mapping[int, Sequence[str]], headings: Mapping[int, str], heading: str | None
) -> int:
    """The column with this heading; or the only one; or the only one of text that repeats."""
    if not columns:
        raise FileError("there are names but no groups")
    shown = listed(list(headings.values()))
    if heading is not None:
        for col, text in headings.items():
            if normalized(text) == normalized(heading):
                return col
        raise FileError(f"there is no column {quoted(heading)}, only {shown}")
    cols = list(columns)
    if len(cols) > 1:
        filled = {col: list(filter(None, cells)) for col, cells in columns.items()}
        cols = [col for col, cells in filled.items() if 2 * sum(map(is_number, cells)) < len(cells)]
        cols = [col for col in cols if len(set(filled[col])) < len(filled[col])]
    if len(cols) != 1:
        # Text is likelier to hold groups than numbers are.
        likeliest = [headings[col] for col in dict.fromkeys([*cols, *columns])]
        raise column_question(f"the groups could be in any of {shown}", likeliest, "groups")
    return cols[0]
