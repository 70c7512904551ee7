"""Numbers that may be something other than costs or coordinates, which stop the reading.

Each message names the flags for both readings. A doubt that rests on values alone is raised only
where plain costs would seldom show them by chance.
"""

import math
from bisect import bisect
from collections.abc import Sequence
from functools import partial
from itertools import groupby, pairwise, product

import numpy as np

from .._base.types import Array
from ._cells import SEP
from ._grid import is_text
from ._names import COINCIDENCE, could_be_names, is_axis, is_series, row_names, stand_out
from ._options import FileError, listed, quoted, typed
from ._spelling import as_float, as_whole
from ._sums import MOST_COMPARED, is_called_summary
from ._table import OUTER, Kind, Table
from ._words import (
    CAPACITY,
    ID,
    QUALIFIER,
    REMARK,
    SERIAL,
    STANDING,
    TRAIT,
    WHO,
    place_in,
    spelled_rank,
    words,
)

_MOST_RANKED = 100
_NOTED_CHANCE = 0.2


def doubt_borders(table: Table, cols: list[int], points: bool) -> None:
    """Raises if the first row, or a column at either side, may name or number the others."""
    for col in sorted(table.identifiers.difference(table.names)) if not points else ():
        if _may_be_task(table, col, cols):
            raise _identifiers(table, col, sorted([*cols, col]))
    if not table.headed:
        _doubt_first_row(table, cols, points)
    elif len(cols) > 1 and not holds_ranks(table, cols):
        if is_series([table.heading(col) for col in cols]):
            return
        # In a table of distances, the rows' names head the columns.
        nodes = set(row_names(table)[: len(cols)]) - {""}
        for col in cols[0], cols[-1]:
            if table.heading(col) not in nodes:
                _doubt_column(table, col, cols, points)
        for col in sorted({*cols[1 : 1 + OUTER], *cols[-1 - OUTER : -1]} - {cols[0], cols[-1]}):
            others = [table.sample[k] for k in cols[:MOST_COMPARED] if k != col]
            if len(table.sample[col]) > 2 and stand_out(table.sample[col], others, points):
                raise _identifiers(table, col, cols)


def _may_be_task(table: Table, col: int, cols: list[int]) -> bool:
    """As "ID check" may, whose numbers lie beside the costs and are no larger."""
    first, *rest = words(table.heading(col)) or [""]
    if first not in ID or not rest or not cols[0] - 1 <= col <= cols[-1] + 1:
        return False
    if any(word in known for word in rest for known in (ID, SERIAL, WHO)):
        return False
    own, costs = (
        max((as_float(cell) or 0 for k in part for cell in table.sample[k]), default=0)
        for part in ([col], cols[:MOST_COMPARED])
    )
    return own <= 2 * costs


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
    cells = _inner(table, col)
    squares = len(others) == len(table.body) and not points
    beside = [table.sample[k] for k in others[:MOST_COMPARED]]
    heading = table.heading(col)
    # Beside x and y, a first column of distinct whole numbers is seldom a third axis.
    labels = points and first and not is_axis(heading) and 1 < len(cells) == len(set(cells))
    labels = labels and len(others) > 1 and all(is_axis(table.heading(k)) for k in others)
    if labels or could_be_names(
        cells, heading, beside, only_names=first, squares=squares, points=points
    ):
        if first:
            raise _doubt(table.body.line(0), cells, "rows", "--row-names", "--no-row-names")
        raise _identifiers(table, col, cols)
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
    if doubtful and rows > 1 and all(is_text(table.body.cells(1)[c], table.options) for c in cols):
        raise FileError(
            f"{table.body.line(0)} has numbers above what seems the header; "
            f"pass --skip-rows {table.body.lines[0]} to leave it out"
        )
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


def doubt_outer_names(table: Table, cols: list[int], points: bool) -> None:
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
        elif outer and not points and _row_identifies(table, row, cols, name):
            what, remedy = "looks like identifiers", ""
        elif outer and not points and _describes(name, names, row in (0, len(names) - 1)):
            what, remedy = "seems to hold no costs", ""
        else:
            continue
        raise FileError(
            f"{table.body.line(row)}: the row {quoted(name)} {what}; pass {remedy}"
            f"--ignore {typed(name)} to leave it out, or --use {typed(name)} to keep it"
        )
    headings = [table.heading(col) for col in table.near_edge(cols)]
    for col in table.near_edge(cols) if table.used is None and len(cols) > 1 else ():
        name, outermost = table.heading(col), col in (cols[0], cols[-1])
        if is_called_summary(name) and not options.header:
            what, remedy = "seems to hold sums", ""
        elif _is_capacity(name, headings):
            flag = "--col-max" if table.side else "--row-max"
            what, remedy = "seems to hold capacities", f"{flag} {typed(name)} to apply them, "
        elif not points and (_describes(name, headings, outermost) or _holds_labels(table, col)):
            what, remedy = "seems to hold no costs", ""
        else:
            continue
        raise FileError(
            f"the column {quoted(name)} {what}; pass {remedy}--ignore {typed(name)} to leave it "
            f"out, or {table.use_flags(cols)} to keep it"
        )
    if table.used is None and not points and (strays := _strays(table, cols)):
        raise FileError(
            f"the numbers under {listed([table.label(col) for col in strays])} lie apart from the "
            f"others; pass {table.flags('--ignore', strays)} if they are no costs, or "
            f"{table.use_flags(cols)} if they are"
        )


def _describes(name: str, among: Sequence[str], outermost: bool) -> bool:
    """Whether the name, unlike the others, is that of a fact about nodes, as "Age (years)" is."""

    def is_fact(name: str) -> bool:
        found = [word for word in words(name) if word not in QUALIFIER]
        return all(word in TRAIT or word in STANDING for word in found) and (
            bool(found) or "%" in name
        )

    # Between two tasks, "Class" or "Locker room" is a third.
    placed = outermost or TRAIT.occurs_in(name)
    return placed and is_fact(name) and not all(map(is_fact, among[:MOST_COMPARED]))


def _holds_labels(table: Table, col: int) -> bool:
    """As a "Room no" that repeats does, or "Notes" that are mostly empty."""
    heading, cells = table.heading(col), table.sample[col]
    if SERIAL.ends(heading) and len(words(heading)) > 1:
        return all(as_whole(cell) is not None for cell in cells)
    return REMARK.covers(heading) and 2 * cells.count("") >= len(cells)


def _strays(table: Table, cols: list[int]) -> list[int]:
    """The few columns that names or text part from the block of costs, as in "Set, Name, ..."."""
    walls = [*table.names, *table.of_kind(Kind.TEXT)]
    if not walls or len(walls) > MOST_COMPARED:
        return []
    walls = sorted(set(walls).difference(cols))
    runs = [list(run) for _, run in groupby(cols, partial(bisect, walls))]
    longest = max(runs, key=len)
    block = set(longest)
    strays = [col for col in cols if col not in block and table.kinds[col] is not Kind.EMPTY]
    series = is_series([table.heading(col) for col in cols])
    return strays if len(strays) < min(len(block), OUTER + 1) and not series else []


def _row_identifies(table: Table, row: int, cols: list[int], name: str) -> bool:
    size = len(table.body)
    if row not in (0, size - 1) or size < 3 or is_series(row_names(table)[:MOST_COMPARED]):
        return False

    def cells(row: int) -> list[str]:
        own = table.body.rows[row].split(SEP, cols[:MOST_COMPARED][-1] + 1)
        return [own[col].strip() for col in cols[:MOST_COMPARED]]

    own, others = cells(row), [cells(k) for k in range(1, min(size - 1, MOST_COMPARED))]
    if ID.ends(name) or (SERIAL.ends(name) and len(words(name)) > 1):
        return None not in (wholes := set(map(as_whole, own))) and len(wholes) == len(own) > 1
    return len(own) > 2 and stand_out(own, others, points=False)


def _is_capacity(name: str, among: Sequence[str]) -> bool:
    found = words(name)
    if len(found) > 3 or any(word.isdigit() for word in found):
        return False
    if len(found) == 1 or not any(
        CAPACITY.occurs_in(n) for n in among[:MOST_COMPARED] if n != name
    ):
        last = found[:1] if found[:1] in (["places"], ["required"], ["available"]) else found[-1:]
        limited = found[:1] in (["max"], ["min"], ["maximum"], ["minimum"]) and name[1:].islower()
        return any(word in CAPACITY for word in last) or (limited and len(found) > 1)
    return False


def doubt_ranks(table: Table, cols: list[int], values: Array) -> None:
    """Raises if small whole numbers may be ranks or choices, and would be misread as costs."""
    options, (height, width) = table.options, values.shape
    if options.format == "matrix" or options.maximize or values.dtype.kind not in "iu":
        return
    if not (table.headed and 3 <= width <= _MOST_RANKED and height >= 3):
        return
    head = values[:1000]
    headings = [table.heading(col) for col in cols]
    ordinal = all(spelled_rank(h) == k and not h.isdigit() for k, h in enumerate(headings, 1))
    ordinal = ordinal and "option" not in words(headings[0])
    counts = np.count_nonzero(head, axis=1)
    if _are_ranks(head):
        # Here 0 would be everyone's best choice.
        written = any("0" in table.sample[col] for col in cols) and not options.forbids("0")
        if written and counts.min() < width - 1 and np.count_nonzero(counts > 1) >= 3:
            raise FileError(
                "the cells look like ranks, with 0 where there is none; pass --forbidden 0 if so, "
                "or --format matrix if 0 is a cost"
            )
        if not ordinal or counts.min() < width:
            return
    _doubt_tally(table, cols, values)
    for first, last in product(range(OUTER), repeat=2) if table.used is None else ():
        if first == last == 0:
            continue
        inner = head[:, first : width - last]
        if inner.shape[1] >= 3 and _are_telling_ranks(inner):
            grid = cols[first : width - last]
            raise FileError(
                "the cells look like ranks, but for those under "
                f"{listed([table.label(col) for col in cols if col not in grid])}; pass "
                f"{table.use_flags(grid)} if so, or --format matrix if all are costs"
            )
    counting = list(map(place_in, headings)) == list(range(1, width + 1))
    _doubt_choices(table, head, 0.01 if ordinal else 1 if counting else 1000)


def _doubt_tally(table: Table, cols: list[int], values: Array) -> None:
    """Raises for a last row under a grid of ranks that has a number which is no rank."""
    row = len(values) - 1
    cells = table.body.cells(row)
    zero = any(cells[col] == "0" for col in cols) and not table.options.forbids("0")
    if table.body.lines[row] in table.kept_rows or not (zero or values[row].max() > len(cols)):
        return
    if _are_telling_ranks(values[:row][:1000]):
        name = typed(row_names(table)[row] or table.body.line(row))
        raise FileError(
            f"the cells look like ranks, but for those of {table.body.line(row)}; pass "
            f"--ignore {name} to leave it out, or --use {name} to keep it"
        )


def _are_ranks(values: Array) -> bool:
    """Whether each row holds 1, 2, 3 and so on, once each, and else zeros."""
    width, counts = values.shape[1], np.count_nonzero(values, axis=1)
    expected = np.maximum(np.arange(1, width + 1) - (width - counts[:, None]), 0)
    return bool((np.sort(values, axis=1) == expected).all())


def _are_telling_ranks(values: Array) -> bool:
    counts = np.count_nonzero(values, axis=1)
    return bool(counts[counts > 1].sum() >= 12) and _are_ranks(values)


def _doubt_choices(table: Table, values: Array, prior: float) -> None:
    """Rows with no number twice may list what was chosen. The headings give the `prior` odds."""
    height, width = values.shape
    filled, ordered = values != 0, np.sort(values, axis=1)
    repeats = (np.diff(ordered, axis=1) == 0) & (ordered[:, 1:] != 0)
    if ordered.min() < 0 or repeats.any() or (filled[:, 1:] > filled[:, :-1]).any():
        return
    kinds = len(np.unique(values[filled]))
    if prior >= 1 and (kinds <= width or height <= width):
        return
    # Choices recur, and are not in the same order in every row, as columns of other scales are.
    rises = values[:, 1:] > values[:, :-1]
    varied = (rises & filled[:, 1:]).any(axis=0) & (~rises & filled[:, 1:]).any(axis=0)
    if 3 * kinds > 2 * filled.sum() or not (varied.all() if prior > 1 else varied.any()):
        return
    chance = prior * math.prod((1 - k / kinds) ** n for k, n in enumerate(filled.sum(0).tolist()))
    if chance < COINCIDENCE:
        raise FileError(
            "no row has a number twice, so they could be what was chosen, or costs; "
            "pass --format choices or --format matrix"
        )
    if chance < _NOTED_CHANCE and prior <= 1:
        table.notes.append(
            "the numbers are read as costs; if they were chosen, pass --format choices"
        )


def _identifiers(table: Table, col: int, cols: list[int]) -> FileError:
    return FileError(
        f"the column {quoted(table.label(col))} ({_start(table.sample[col])}) looks like "
        f"identifiers; pass {table.flags('--ignore', [col])} if so, or {table.use_flags(cols)} "
        "if not"
    )
