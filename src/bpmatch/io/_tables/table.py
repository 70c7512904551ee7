"""A table's header and rows, the kind of each column, and the role that each is given.

Every layout reads through `Table`. A column's kind is inferred from a sample of its cells, so that
the cost does not grow with the table. A cell that contradicts the sample is reported when the
column is parsed.
"""

import re
from bisect import bisect
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from .._cost_file import LeftOut, Roles
from .._errors import FileError, listed, quoted
from .._formats.cells import SEP, Place, decimal_mark
from .._formats.grid import Grid, is_blank, is_text
from .._numbers import as_float, is_number, parse_number, spell_number
from .._options import ReadOptions
from .._vocabulary import MAYBE_SUM, SUM, bracketed, normalized, spelled_rank
from .first_row import MAX_SAMPLE_ROWS, has_header
from .headers import find_table
from .sheet import Sheet

# The sample has about this many cells, and at least this many rows.
_SAMPLE_CELLS, _MIN_SAMPLE_ROWS = 4000, 4
# Headings are interpreted only for this many columns at either side. The others are taken for
# costs.
_SIDE_COLUMNS = 32
# Sums, capacities and the like are looked for among this many rows or columns at either end.
OUTER_LINES = 3
# A flag names more columns than this as a range.
MAX_LISTED_COLUMNS = 6
DURATION = re.compile(r"([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?")
DEGREES = re.compile(r"-?[0-9]{1,3}[.,][0-9]{3,}")
_LINE = re.compile("(?:line|row) ([0-9]{1,18})")
_IP_ADDRESS = re.compile(r"[0-9]{1,3}(?:\.[0-9]{1,3}){3}")
_DIGITS = re.compile(r"[-+.0-9eE]*")
# A placeholder such as "n/a", or a number with a unit or remark. A column of these counts as
# numbers, so that it is reported as an error instead of being left out as text.
_NEARLY_NUMBER = re.compile(
    r"[-–—?x*/.]+|n/?a|n\.a\.|null|none|tb[acd]|#[a-z/0]+[!?]?|err:[0-9]+|[~<>≈≤≥] ?[0-9][0-9.,]*"
    r"|[0-9][0-9., ]*(?:[?*]|h|hrs?|hours?|mins?|minutes?|s|secs?|days?|k?m|mi|miles?|kg|k"
    r"|pts?|points?|eur|usd|gbp|chf|kr|zł|std)\.?|(?:eur|usd|gbp|chf|r\$|kr) ?[0-9][0-9., ]*"
)


class Kind(Enum):
    """What the cells of a column hold."""

    EMPTY = auto()
    NUMBER = auto()
    """Numbers, or a mixture of numbers and text, which is an error if it is parsed."""
    DURATION = auto()
    RANK = auto()
    TEXT = auto()


class NodeAttribute(NamedTuple):
    """A row or column that gives a number for each node, such as its capacity."""

    name: str
    side: int
    """0 if it describes the problem's rows, and 1 if it describes the columns."""


class Table:
    """A table that is being read. Its rows and columns are given roles step by step.

    `grid` is the whole table. `body` is its rows below the header, without those that were left
    out. `free` lists the columns that have no role yet. `sample` and `kinds` are indexed by column.
    """

    def __init__(
        self,
        grid: Grid,
        options: ReadOptions,
        notes: list[str],
        attributes: Sequence[NodeAttribute] = (),
    ) -> None:
        self.cells = grid
        """The sheet, or its range, as it was loaded."""
        # A margin may stand above the header or lack its corner, so the table is found without it.
        aside = _outer_rows_named(grid, options, attributes)
        self.grid = find_table(grid.without(aside) if aside else grid, options, notes)
        self.options, self.notes = options, notes
        self.has_header = has_header(self.grid, options)
        for row in aside:
            self.grid = _with_row(self.grid, grid, row, self.has_header)
        self.first_row = self.grid.cells(0)
        self.body = self.grid.below(self.has_header)
        self.free = list(range(len(self.first_row)))
        self.layout = ""
        """As in `Roles`, once it is decided."""
        self.left_out: list[LeftOut] = []
        self.names: list[int] = []
        """The columns that name the rows."""
        self.used: list[int] | None = None
        """The columns that `use` names, in its order."""
        self.stated = False
        """Whether `use` names columns, and not only rows."""
        self.values: list[int] = []
        """The columns that were read as costs, coordinates or choices."""
        self.unused: list[int] = []
        """The columns that were left out at the end, for want of a role."""
        self.identifiers: set[int] = set()
        """The columns of numbers that are treated as text."""
        self.kept_rows: set[int] = set()
        """The line numbers of the rows that `use` names."""
        self.side = 0
        """1 if the table's rows are the problem's columns, as in a second file of points."""
        self.attribute_columns: dict[NodeAttribute, int] = {}
        self.attribute_rows: dict[NodeAttribute, list[str]] = {}
        self.attribute_lines: set[int] = set()
        self.attributes = attributes
        self.mark = self.grid.mark
        """The decimal mark, once it is known."""
        self.matched_names: set[str] = set()
        """The names in the options that matched a row or column."""
        self._columns: dict[int, list[str]] = {}
        self._apply_options()
        self.sample = self._sampled()
        self.kinds = [self._kind(col) for col in range(len(self.first_row))]

    @property
    def lists_items(self) -> bool:
        """Whether the layout is one whose cells are items that the rows chose or ticked."""
        return self.layout in ("choices", "ticks")

    def heading(self, col: int) -> str:
        """A column's heading, which is empty if the table has no header."""
        return self.first_row[col] if self.has_header else ""

    def label(self, col: int) -> str:
        """A column's name in messages and flags: its heading, or else its position."""
        return self.heading(col) or self.place(col)

    def place(self, col: int) -> str:
        """A column's position, as in "column 3"."""
        return f"column {self.body.margin + col + 1}"

    def named(self, *cols: int) -> list[str]:
        """For each column, a name that a flag takes for it and for no other."""
        return [
            label if self.matches(label := self.label(col)) == [col] else self.place(col)
            for col in cols
        ]

    def span(self, cols: Sequence[int]) -> list[str]:
        """The names that `use` takes for these columns, as a range if they are many."""
        between = [col for col in self.free if cols[0] <= col <= cols[-1]]
        if len(cols) > MAX_LISTED_COLUMNS and list(cols) == between:
            return [":".join(self.named(cols[0], cols[-1]))]
        if len(cols) > _SIDE_COLUMNS:
            return list(map(self.place, cols))
        return self.named(*cols)

    def row_named(self, row: int, name: str) -> str:
        """The name that a flag takes for a row of the body: this name if no column has it too."""
        fits = is_text(name, self.options) and not self.matches(name)
        return name if fits else self.body.line(row)

    def column(self, col: int) -> list[str]:
        """A column's cells, trimmed."""
        if col not in self._columns:
            self._columns[col] = self.body.column(col)
        return self._columns[col]

    def sample_rows(self, cols: Sequence[int]) -> list[tuple[str, ...]]:
        """The sampled cells of these columns, row by row."""
        return list(zip(*(self.sample[col] for col in cols), strict=False))

    def of_kind(self, *kinds: Kind) -> list[int]:
        """The free columns of these kinds."""
        return [col for col in self.free if self.kinds[col] in kinds]

    def near_sides(self, cols: Sequence[int]) -> list[int]:
        """Those of these columns that are close enough to a side to have their headings
        interpreted.
        """
        return [
            col for col in cols if not _SIDE_COLUMNS <= col < len(self.first_row) - _SIDE_COLUMNS
        ]

    def decimal_mark(self, rows: list[str], place: Place) -> str:
        """The one decimal mark of these rows of numbers and of the table's margins."""
        if self.mark:
            return self.mark
        margins = [self.column(col) for col in self.attribute_columns.values()]
        margins += self.attribute_rows.values()
        extra = [cell for cells in margins for cell in cells if is_number(cell)]
        count = len(rows) * (rows[0].count(SEP) + 1)
        self.mark = decimal_mark(
            [*rows, *extra] if extra else rows,
            lambda k: place(k) if k < count else "in the margins",
            self.options,
            self.grid.delimiter,
            self.notes,
        )
        return self.mark

    def with_points(self, cells: Sequence[str]) -> Sequence[str]:
        """A margin's cells, with numbers such as "1.300" rewritten as the table means them."""
        if not self.mark or self.options.decimal:
            return cells
        plain = {
            cell: spell_number(exact)
            for cell in set(cells)
            if not cell.isdigit() and is_number(cell, ",") and is_number(cell, ".")
            if (value := as_float(cell)) is not None and value != as_float(cell, ",")
            if (exact := parse_number(cell, self.mark, exact=True)) is not None
        }
        if any("," in cell for cell in cells if cell not in plain) and self.mark == ",":
            plain = {cell: text.replace(".", ",") for cell, text in plain.items()}
        return [plain.get(cell, cell) for cell in cells] if plain else cells

    def leave_out(self, col: int, reason: str) -> None:
        """Leaves a free column out of the problem, and records why."""
        self.free.remove(col)
        self.left_out.append(LeftOut("column", self.label(col), reason))

    def drop_rows(self, rows: dict[int, str], reason: str) -> None:
        """Leaves out these rows, which map each index to a name, and records why."""
        if rows:
            self.left_out += [LeftOut("row", name, reason) for name in dict.fromkeys(rows.values())]
            self._remove(set(rows))

    def take_rows(self, names: Sequence[str]) -> None:
        """Applies `ignore`, `use` and the attributes to the rows, given each row's name."""
        options = self.options
        asked = [*options.ignore, *options.use, *(attribute.name for attribute in self.attributes)]
        if not asked:
            return
        wanted = {normalized(name) for name in asked}
        keys = {name: key for name in set(names) if (key := normalized(name)) in wanted}
        rows: dict[str, list[int]] = {}
        for row, name in enumerate(names):
            if name in keys:
                rows.setdefault(keys[name], []).append(row)
        ignored: dict[int, str] = {}
        taken: set[int] = set()
        for name in asked:
            close = rows.get(normalized(name), [])
            chosen = [row for row in close if names[row] == name] or close
            self.matched_names.update([name] if chosen else [])
            for row in chosen:
                if name in options.ignore:
                    ignored[row] = names[row]
                elif name in options.use:
                    self.kept_rows.add(self.body.lines[row])
                else:
                    self.attribute_rows[NodeAttribute(name, 1)] = self.body.cells(row)
                    self.attribute_lines.add(self.body.lines[row])
                    taken.add(row)
        self.left_out += [
            LeftOut("row", name, "as asked") for name in dict.fromkeys(ignored.values())
        ]
        self._remove(taken | set(ignored))

    def roles(self, layout: str, used: Sequence[int]) -> Roles:
        """Leaves out the columns that are still free and not `used`, and returns the roles."""
        self.layout, self.values = layout, list(used)
        self.unused = sorted(set(self.free) - set(used))
        for col in self.unused:
            self.leave_out(col, _REASONS.get(self.kinds[col], "text"))
        attributes = [*self.attribute_columns, *self.attribute_rows]
        return Roles(
            layout=layout,
            names=tuple(map(self.label, self.names)),
            used=tuple(map(self.label, used)),
            capacities=tuple(dict.fromkeys(attribute.name for attribute in attributes)),
            left_out=tuple(self.left_out),
            header=self.has_header,
        )

    def sheet(self) -> Sheet:
        """The cells with their roles, once `roles` has been called."""
        header = (self.grid.header_lines or (self.grid.lines[0],)) if self.has_header else ()
        roles = dict.fromkeys(self.attribute_columns.values(), "margin")
        roles |= dict.fromkeys(self.names, "names")
        roles |= dict.fromkeys(self.values, "choices" if self.lists_items else "costs")
        return Sheet(
            cells=self.cells.whole or self.cells,
            table=self.grid,
            header=header,
            lines=self.body.lines,
            margins=frozenset(self.attribute_lines),
            columns={self.grid.margin + col: role for col, role in sorted(roles.items())},
        )

    def _remove(self, rows: set[int]) -> None:
        if rows:
            self.body = self.body.without(rows)
            self._columns.clear()

    def _apply_options(self) -> None:
        options = self.options
        for name in options.ignore:
            for col in self._find(name, by_number=not self.has_header):
                if col in self.free:
                    self.leave_out(col, "as asked")
        for attribute in self.attributes:
            for col in self._find(attribute.name, by_number=False)[:1]:
                self.attribute_columns[attribute] = col
        if options.names:
            self.names = [col for name in options.names for col in self._find(name)[:1]]
        elif options.row_names:
            self.names = self.free[:1]
        self.free = [
            c for c in self.free if c not in (*self.names, *self.attribute_columns.values())
        ]
        if options.ignore or options.use or self.attributes:
            firsts = (row.lstrip(f"{SEP} ").partition(SEP)[0].strip() for row in self.body.rows)
            self.take_rows([cell if is_text(cell, options) else "" for cell in firsts])
            asked = *options.ignore, *options.use, *(each.name for each in self.attributes)
            for noun in {name.split()[0] for name in asked if _LINE.fullmatch(name)}:
                self.take_rows([f"{noun} {line}" for line in self.body.lines])
        chosen = [col for name in options.use for col in self._find(name) or self._find_range(name)]
        if chosen:
            self.used, self.stated = list(dict.fromkeys(chosen)), True
            if clash := set(chosen) - set(self.free):
                raise FileError(f"the column {quoted(self.label(min(clash)))} is given two roles")
        read = {*self.names, *(self.used or self.free)}
        for part in replace(self.grid, rows=self.grid.rows[: self.has_header]), self.body:
            part.refuse_uncomputed(read)

    def _find(self, name: str, *, by_number: bool = True) -> list[int]:
        """As `matches`, and records that the name was found."""
        found = self.matches(name, by_number=by_number)
        self.matched_names.update([name] if found else [])
        return found

    def matches(self, name: str, *, by_number: bool = True) -> list[int]:
        """The columns that a flag names.

        An exact match is preferred, then a normalized one, and then a column number.
        """
        columns = range(len(self.first_row))
        key = normalized(name)
        found = [col for col in columns if self.label(col) == name] or [
            col
            for col in columns
            if key in map(normalized, (self.label(col), *(bracketed(self.heading(col)) or ())))
        ]
        number = re.fullmatch(r"(column )?([0-9]{1,9})", key)
        if not found and number and (by_number or number[1]):
            found = [col for col in columns if self.body.margin + col + 1 == int(number[2])]
        return found

    def _find_range(self, name: str) -> list[int]:
        """The free columns in a range that is written FIRST:LAST."""
        for colon in re.finditer(":", name):
            first, last = self._find(name[: colon.start()]), self._find(name[colon.end() :])
            if first and last and first[0] <= last[0]:
                self.matched_names.add(name)
                return [col for col in self.free if first[0] <= col <= last[0]]
        return []

    def _sampled(self) -> list[Sequence[str]]:
        """For each column, the cells of the first rows and of evenly spaced later ones.

        Rows of sums are not sampled.
        """
        size = len(self.body)
        count = min(max(_SAMPLE_CELLS // len(self.first_row), _MIN_SAMPLE_ROWS), MAX_SAMPLE_ROWS)
        rows = [*range(min(size, count // 2)), *range(count // 2, size, 1 + 2 * size // count)]
        self.sampled_all = len(rows) == size
        plain = [self.body.cells(row) for row in rows if not self.seems_summary(row)]
        cells = plain or [self.body.cells(row) for row in rows]
        return list(zip(*cells, strict=True)) or [()] * len(self.first_row)

    def seems_summary(self, row: int) -> bool:
        """Whether the row is at the top or bottom, and its first filled cell says "Total" or
        similar.
        """
        if 0 < row < len(self.body) - OUTER_LINES:
            return False
        label = self.body.rows[row].lstrip(f"{SEP} ").partition(SEP)[0]
        return SUM.occurs_in(label) or MAYBE_SUM.covers(label)

    def _kind(self, col: int) -> Kind:
        cells = self.sample[col]
        top = max(cells, default="")
        if _DIGITS.fullmatch("".join(cells)) and is_number(top) and not _IP_ADDRESS.fullmatch(top):
            return Kind.NUMBER
        if not any(cells) and not self.sampled_all:
            if not self.near_sides([col]):
                return Kind.NUMBER
            cells = self.sample[col] = list(filter(None, self.column(col)))[:MAX_SAMPLE_ROWS]
        filled = [cell for cell in cells if cell]
        texts = [cell for cell in filled if is_text(cell, self.options)]
        distinct = set(texts)
        if not texts:
            return Kind.NUMBER if filled else Kind.EMPTY
        if 2 * sum(spelled_rank(cell) is not None for cell in distinct) >= len(distinct):
            return Kind.RANK
        if 2 * sum(DURATION.fullmatch(cell) is not None for cell in texts) > len(filled):
            return Kind.DURATION
        # Surveys record these, and some of them are also numbers with separators of thousands.
        if all(map(_IP_ADDRESS.fullmatch, filled)):
            return Kind.TEXT
        nearly = {cell for cell in distinct if is_placeholder(cell)}
        if nearly == distinct:
            return Kind.NUMBER
        # In a column of many codes, a few may happen to be valid numbers.
        numbers = sum(map(is_number, filled))
        codes = len(distinct - nearly) >= 8 and len(texts) >= 4 * numbers
        return Kind.TEXT if codes or not numbers else Kind.NUMBER


def is_placeholder(cell: str) -> bool:
    """Whether text stands in for a number, as "n/a" and "5 km" do."""
    return _NEARLY_NUMBER.fullmatch(cell.lower()) is not None


_REASONS = {Kind.EMPTY: "empty", Kind.NUMBER: "not needed"}


def check_names_exist(
    options: ReadOptions, tables: Sequence[Table], *, early: bool = False
) -> None:
    """Raises if `names`, `use` or `ignore` names something that is in none of the tables.

    An `early` check comes before the layout is known. It accepts a name that occurs in any cell,
    since that cell may turn out to name a row.
    """
    found = {name for table in tables for name in table.matched_names}
    if early and (unmatched := {*options.use, *options.ignore} - found):
        text = normalized(" ".join(row for table in tables for row in table.body.rows))
        found |= {name for name in unmatched if normalized(name) in text.replace(SEP, " ")}
    asked = {"--names": options.names, "--use": options.use, "--ignore": options.ignore}
    for flag, names in asked.items():
        for name in names:
            if name not in found:
                if not tables:
                    raise FileError(f"{flag} needs a table: CSV, TSV or xlsx")
                labels = [
                    table.label(col) for table in tables for col in range(len(table.first_row))
                ]
                raise FileError(
                    f"{flag}: there is no column{'' if flag == '--names' else ' or row'} "
                    f"{quoted(name)}; the columns are {listed(list(dict.fromkeys(labels)), 12)}"
                )


def _outer_rows_named(
    grid: Grid, options: ReadOptions, attributes: Sequence[NodeAttribute]
) -> list[int]:
    """The first or last rows that are ignored by their line, or that hold an attribute."""
    wanted = {normalized(each.name) for each in attributes if each.side == 1}
    lines = {int(match[1]) for n in (*wanted, *options.ignore) if (match := _LINE.fullmatch(n))}
    if not (wanted or lines):
        return []
    filled = [k for k, row in enumerate(grid.rows) if not is_blank(row)]
    found = []
    for row in sorted({*filled[: 2 * OUTER_LINES], *filled[-2 * OUTER_LINES :]}):
        label, *rest = filter(None, grid.cells(row)) if any(grid.cells(row)) else [""]
        numbers = 2 * sum(map(is_number, rest)) > len(rest)
        if grid.lines[row] in lines or (numbers and normalized(label) in wanted):
            found.append(row)
    return found if len(found) < len(filled) else []


def _with_row(table: Grid, sheet: Grid, row: int, has_header: bool) -> Grid:
    """The table with a row of the sheet, cut or padded to its width, and below any header."""
    width = table.rows[0].count(SEP) + 1
    cells = sheet.cells(row)
    first = table.margin - sheet.margin
    text = SEP.join((cells + [""] * (first + width))[first : first + width])
    if label := next(filter(None, cells[:first]), ""):  # it stood beside the table
        text = label + text if text.startswith(SEP) else text
    at = bisect(table.lines, sheet.lines[row], has_header)
    rows, lines = list(table.rows), list(table.lines)
    rows.insert(at, text)
    lines.insert(at, sheet.lines[row])
    return replace(table, rows=rows, lines=lines)
