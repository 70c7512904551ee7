"""A table's header and rows, what each column holds, and the record of each one's role.

Every layout reads its table through this. A column is judged by a sample of its cells, so that
the cost does not grow with the table; a cell that belies the sample is an error later.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from ._cells import SEP
from ._grid import Grid, is_text
from ._headers import find_table
from ._options import FileError, ReadOptions, listed, quoted, typed
from ._roles import LeftOut, Roles
from ._spelling import is_number
from ._words import COST, MAYBE_SUM, SUM, bracketed, folded, spelled_rank

_SAMPLE_CELLS, _FEWEST_SAMPLED, _MOST_SAMPLED = 4000, 4, 200
# Only this many columns at either side have their headings read: the others are plain costs.
_EDGE = 32
# Rows of sums are looked for among this many at either end.
OUTER = 3
CLOCK = re.compile(r"([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?")
DEGREES = re.compile(r"-?[0-9]{1,3}[.,][0-9]{3,}")
_DIGITS = re.compile(r"[-+.0-9eE]*")
# What stands in for a cost, or is one with something added: such a column is never dropped.
_NEARLY_NUMBER = re.compile(
    r"[-–—?x*/.]+|n/?a|n\.a\.|null|none|tb[acd]|#[a-z/0]+[!?]?|err:[0-9]+|[~<>≈≤≥] ?[0-9][0-9.,]*"
    r"|[0-9][0-9., ]*(?:[?*]|h|hrs?|hours?|mins?|minutes?|s|secs?|days?|k?m|mi|miles?|kg|k"
    r"|pts?|points?|eur|usd|gbp|chf|kr|zł|std)\.?|(?:eur|usd|gbp|chf|r\$|kr) ?[0-9][0-9., ]*"
)


class Kind(Enum):
    """What the cells of a column are."""

    EMPTY = auto()
    NUMBER = auto()
    """Numbers, or a mixture that will be refused as such."""
    CLOCK = auto()
    RANK = auto()
    TEXT = auto()


class Aside(NamedTuple):
    """A row or column that gives a number for each node, such as its capacity."""

    name: str
    side: int
    """0 for a number a row, and 1 for a number a column."""


class Table:
    """The rows below the header, less those that the options take out.

    `free` lists the columns that have no role yet.
    """

    def __init__(
        self, grid: Grid, options: ReadOptions, notes: list[str], asides: Sequence[Aside] = ()
    ) -> None:
        self.whole = find_table(grid, options, notes)
        self.options, self.notes = options, notes
        self.top = self.whole.cells(0)
        self.headed = _has_header(self.whole, options)
        self.body = self.whole.below(self.headed)
        self.free = list(range(len(self.top)))
        self.left_out: list[LeftOut] = []
        self.names: list[int] = []
        self.used: list[int] | None = None
        """The columns that `use` names, in its order."""
        self.identifiers: set[int] = set()
        """The columns of numbers that are treated as text."""
        self.kept_rows: set[int] = set()
        """The lines that `use` names."""
        self.side = 0
        """1 if the table's rows are the problem's columns, as in a second file of points."""
        self.aside_columns: dict[Aside, int] = {}
        self.aside_rows: dict[Aside, list[str]] = {}
        self.asides, self.found = asides, set[str]()
        self._columns: dict[int, list[str]] = {}
        self._follow_options()
        self.sample = self._sampled()
        self.kinds = [self._kind(col) for col in range(len(self.top))]

    def heading(self, col: int) -> str:
        """Empty if the table has no header."""
        return self.top[col] if self.headed else ""

    def label(self, col: int) -> str:
        """What the summary and the flags call a column."""
        return self.heading(col) or self.place(col)

    def place(self, col: int) -> str:
        """A column's name by its number."""
        return f"column {self.body.margin + col + 1}"

    def flags(self, flag: str, cols: Iterable[int]) -> str:
        """The flag for each of these columns, as it would be typed."""
        return " ".join(f"{flag} {typed(self.label(col))}" for col in cols)

    def use_flags(self, cols: Sequence[int]) -> str:
        """`--use` for these columns, as a range if they are many."""
        if len(cols) > 6 and list(cols) == list(range(cols[0], cols[-1] + 1)):
            return f"--use {typed(f'{self.label(cols[0])}:{self.label(cols[-1])}')}"
        return self.flags("--use", cols)

    def column(self, col: int) -> list[str]:
        """A column's cells, trimmed."""
        if col not in self._columns:
            self._columns[col] = self.body.column(col)
        return self._columns[col]

    def of_kind(self, *kinds: Kind) -> list[int]:
        """The free columns of these kinds."""
        return [col for col in self.free if self.kinds[col] in kinds]

    def near_edge(self, cols: Sequence[int]) -> list[int]:
        """Those of the columns whose headings are worth reading."""
        return [col for col in cols if not _EDGE <= col < len(self.top) - _EDGE]

    def leave_out(self, col: int, reason: str) -> None:
        """Gives a free column no part in the problem."""
        self.free.remove(col)
        self.left_out.append(LeftOut("column", self.label(col), reason))

    def drop_rows(self, rows: dict[int, str], reason: str) -> None:
        """Leaves out these rows, which are given with their names."""
        if rows:
            self.left_out += [LeftOut("row", name, reason) for name in dict.fromkeys(rows.values())]
            self._remove(set(rows))

    def take_rows(self, names: Sequence[str]) -> None:
        """Follows the options for the rows that they name, given each row's name."""
        options = self.options
        asked = [*options.ignore, *options.use, *(aside.name for aside in self.asides)]
        if not asked:
            return
        wanted = {folded(name) for name in asked}
        keys = {name: key for name in set(names) if (key := folded(name)) in wanted}
        rows: dict[str, list[int]] = {}
        for row, name in enumerate(names):
            if name in keys:
                rows.setdefault(keys[name], []).append(row)
        ignored: dict[int, str] = {}
        taken: set[int] = set()
        for name in asked:
            close = rows.get(folded(name), [])
            chosen = [row for row in close if names[row] == name] or close
            self.found.update([name] if chosen else [])
            for row in chosen:
                if name in options.ignore:
                    ignored[row] = names[row]
                elif name in options.use:
                    self.kept_rows.add(self.body.lines[row])
                else:
                    self.aside_rows[Aside(name, 1)] = self.body.cells(row)
                    taken.add(row)
        self.left_out += [
            LeftOut("row", name, "as asked") for name in dict.fromkeys(ignored.values())
        ]
        self._remove(taken | set(ignored))

    def roles(self, layout: str, used: Sequence[int]) -> Roles:
        """The record of the reading, in which whatever is still free is left out."""
        for col in sorted(set(self.free) - set(used)):
            self.leave_out(col, _REASONS.get(self.kinds[col], "text"))
        asides = [*self.aside_columns, *self.aside_rows]
        return Roles(
            layout=layout,
            names=tuple(map(self.label, self.names)),
            used=tuple(map(self.label, used)),
            capacities=tuple(dict.fromkeys(aside.name for aside in asides)),
            left_out=tuple(self.left_out),
            header=self.headed,
        )

    def _remove(self, rows: set[int]) -> None:
        if rows:
            self.body = self.body.without(rows)
            self._columns.clear()

    def _follow_options(self) -> None:
        options = self.options
        for name in options.ignore:
            for col in self._find(name, by_number=not self.headed):
                if col in self.free:
                    self.leave_out(col, "as asked")
        for aside in self.asides:
            for col in self._find(aside.name, by_number=False)[:1]:
                self.aside_columns[aside] = col
        if options.names:
            self.names = [col for name in options.names for col in self._find(name)[:1]]
        elif options.row_names:
            self.names = self.free[:1]
        self.free = [c for c in self.free if c not in (*self.names, *self.aside_columns.values())]
        if options.ignore or options.use or self.asides:
            firsts = (row.lstrip(f"{SEP} ").partition(SEP)[0].strip() for row in self.body.rows)
            self.take_rows([cell if is_text(cell, options) else "" for cell in firsts])
            if any(re.fullmatch("(line|row) [0-9]+", n) for n in options.ignore + options.use):
                self.take_rows([self.body.line(row) for row in range(len(self.body))])
        chosen = [col for name in options.use for col in self._find(name) or self._span(name)]
        if chosen:
            self.used = list(dict.fromkeys(chosen))
            if clash := set(chosen) - set(self.free):
                raise FileError(f"the column {quoted(self.label(min(clash)))} is given two roles")
        read = {*self.names, *(self.used or self.free)}
        for part in replace(self.whole, rows=self.whole.rows[: self.headed]), self.body:
            part.refuse_uncomputed(read)

    def _find(self, name: str, *, by_number: bool = True) -> list[int]:
        """The columns that a flag names: as they are written, else loosely, else by number."""
        columns = range(len(self.top))
        key = folded(name)
        found = [col for col in columns if self.label(col) == name] or [
            col
            for col in columns
            if key in map(folded, (self.label(col), *(bracketed(self.heading(col)) or ())))
        ]
        number = re.fullmatch(r"(column )?([0-9]{1,9})", key)
        if not found and number and (by_number or number[1]):
            found = [col for col in columns if self.body.margin + col + 1 == int(number[2])]
        self.found.update([name] if found else [])
        return found

    def _span(self, name: str) -> list[int]:
        for colon in re.finditer(":", name):
            first, last = self._find(name[: colon.start()]), self._find(name[colon.end() :])
            if first and last and first[0] <= last[0]:
                self.found.add(name)
                return [col for col in self.free if first[0] <= col <= last[0]]
        return []

    def _sampled(self) -> list[Sequence[str]]:
        """By column, the cells of the first rows and of others spread evenly, but for any sums."""
        size = len(self.body)
        count = min(max(_SAMPLE_CELLS // len(self.top), _FEWEST_SAMPLED), _MOST_SAMPLED)
        rows = [*range(min(size, count // 2)), *range(count // 2, size, 1 + 2 * size // count)]
        self.sampled_all = len(rows) == size
        plain = [self.body.cells(row) for row in rows if not self.seems_summary(row)]
        cells = plain or [self.body.cells(row) for row in rows]
        return list(zip(*cells, strict=True)) or [()] * len(self.top)

    def seems_summary(self, row: int) -> bool:
        """Whether this is an outer row whose label, among numbers or nothing, speaks of sums."""
        if 0 < row < len(self.body) - OUTER:
            return False
        label = self.body.rows[row].lstrip(f"{SEP} ").partition(SEP)[0]
        return SUM.occurs_in(label) or MAYBE_SUM.covers(label)

    def _kind(self, col: int) -> Kind:
        cells = self.sample[col]
        if _DIGITS.fullmatch("".join(cells)) and is_number(max(cells, default="")):
            return Kind.NUMBER
        if not any(cells) and not self.sampled_all:
            if not self.near_edge([col]):
                return Kind.NUMBER
            cells = self.sample[col] = list(filter(None, self.column(col)))[:_MOST_SAMPLED]
        filled = [cell for cell in cells if cell]
        texts = [cell for cell in filled if is_text(cell, self.options)]
        distinct = set(texts)
        if not texts:
            return Kind.NUMBER if filled else Kind.EMPTY
        if 2 * sum(spelled_rank(cell) is not None for cell in distinct) >= len(distinct):
            return Kind.RANK
        if 2 * sum(CLOCK.fullmatch(cell) is not None for cell in texts) > len(filled):
            return Kind.CLOCK
        nearly = {cell for cell in distinct if _NEARLY_NUMBER.fullmatch(cell.lower())}
        if nearly == distinct:
            return Kind.NUMBER
        # Among many codes, a few happen to spell numbers.
        numbers = sum(map(is_number, filled))
        codes = len(distinct - nearly) >= 8 and len(texts) >= 4 * numbers
        return Kind.TEXT if codes or not numbers else Kind.NUMBER


_REASONS = {Kind.EMPTY: "empty", Kind.NUMBER: "not needed"}


def check_found(options: ReadOptions, tables: Sequence[Table], *, early: bool = False) -> None:
    """Refuses a flag whose name is in none of the tables.

    Before their layout is known, which is `early`, any cell may yet turn out to be a name.
    """
    found = {name for table in tables for name in table.found}
    if early and (open_ := {*options.use, *options.ignore} - found):
        text = folded(" ".join(row for table in tables for row in table.body.rows))
        found |= {name for name in open_ if folded(name) in text.replace(SEP, " ")}
    asked = {"--names": options.names, "--use": options.use, "--ignore": options.ignore}
    for flag, names in asked.items():
        for name in names:
            if name not in found:
                if not tables:
                    raise FileError(f"{flag} needs a table: CSV, TSV or xlsx")
                labels = [table.label(col) for table in tables for col in range(len(table.top))]
                raise FileError(
                    f"{flag}: there is no column{'' if flag == '--names' else ' or row'} "
                    f"{quoted(name)}; the columns are {listed(list(dict.fromkeys(labels)), 12)}"
                )


def _has_header(grid: Grid, options: ReadOptions) -> bool:
    if options.header is not None:
        return options.header
    corner, *top = cells = grid.cells(0)
    side = [row.partition(SEP)[0].strip() for row in grid.rows[1:_MOST_SAMPLED]]
    called = {folded(name) for name in (*options.names, *options.use) if name}
    if called and any(folded(cell) in called and is_text(cell, options) for cell in cells):
        return True
    if len(cells) == 3 and corner and _lists_pairs(grid, options):
        if not all(is_text(cell, options) for cell in cells):
            return False
        # A first pair with a mistyped cost is no header: its names come up again, or it has digits.
        body = grid.below(1)
        return COST.occurs_in(top[1]) or not (
            corner in body.column(0) or top[0] in body.column(1) or top[1][0].isdigit()
        )
    if options.format == "choices":
        later = {
            cell for row in range(1, min(len(grid), _MOST_SAMPLED)) for cell in grid.cells(row)
        }
        return not any(cell in later or is_number(cell) for cell in top if cell)
    if not corner and any(is_text(cell, options) for cell in side):
        return True
    if not is_text(corner, options) and corner and not options.row_names:
        return False
    texts = sum(is_text(cell, options) for cell in top)
    if texts and texts == sum(map(bool, top)):
        return True
    return not corner and bool(options.row_names or 2 * texts > len(top))


def _lists_pairs(grid: Grid, options: ReadOptions) -> bool:
    """Whether the second of three columns has names, and the third has numbers."""
    if options.format in ("edges", "matrix", "choices") or options.row_names is not None:
        return options.format == "edges"
    rows = [grid.cells(row) for row in range(min(len(grid), _MOST_SAMPLED))]
    named = all(is_text(cells[1], options) for cells in rows)
    return named and any(is_number(cells[2]) for cells in rows)
