"""Finding ranked choices: columns that list them in order, or a grid with a rank in each cell."""

import re
from collections.abc import Sequence

import numpy as np

from ._matrix import asides_of, labels_of
from ._names import choose_names, is_incidental
from ._options import FileError, quoted, typed
from ._ranks import priced
from ._roles import Reading
from ._spelling import as_whole, is_number
from ._table import Kind, Table
from ._words import (
    CHOICE,
    NO_CHOICE,
    ORDINALS,
    RANK,
    bracketed,
    folded,
    place_in,
    spelled_rank,
    words,
)

_MOST_COLUMNS, _MOST_TEXTS = 500, 40


def find_choices(table: Table) -> dict[int, int] | None:
    """The columns that list choices, each with its rank. Raises if they only may."""
    options = table.options
    if options.format in ("matrix", "edges") or len(table.top) > _MOST_COLUMNS:
        return None
    cols = table.used or table.free
    stated = options.format == "choices"
    if sum(table.kinds[col] is Kind.RANK for col in cols) > 1 and not _by_heading(table, cols):
        return None
    if table.used and stated:
        return {col: rank for rank, col in enumerate(cols, 1)}
    found = _by_heading(table, cols) or _by_series(table, cols) or _in_one_cell(table, cols)
    if stated and not found:
        choose_names(table)
        if not table.names and options.row_names is None and not _shares(table, cols[0], cols[1:]):
            table.names = [table.free.pop(0)]
        rest = [col for col in table.free if table.kinds[col] is not Kind.EMPTY]
        rest = [col for col in rest if not is_incidental(table, col)]
        rest = [col for col in rest if _shares(table, col, rest)] or rest
        return {col: rank for rank, col in enumerate(rest, 1)}
    if not found:
        return _by_content(table, cols)
    alike = []
    for col in [] if table.used else [c for c in table.of_kind(Kind.TEXT) if c not in found][1:]:
        heading, shares = table.heading(col), _shares(table, col, list(found))
        # As with "1st choice", "2nd", "And third?"
        place = place_in(heading) if shares else spelled_rank(heading)
        if place and place not in found.values():
            found[col] = place
        elif shares and (col > min(found) or 1 not in found.values()):
            alike.append(col)
    if (missing := max(found.values()) - len(found)) > 0 and not (alike or table.used):
        near = range(min(found) - (min(found.values()) - 1), max(found))
        alike = [col for col in table.of_kind(Kind.TEXT)[1:] if col in near and col not in found]
        alike = alike[-missing:]
    chosen = sorted([*found, *alike])
    if len(set(found.values())) < len(found):
        raise _unclear(table, chosen)
    if not alike:
        return found
    in_order = {col: rank for rank, col in enumerate(chosen, 1)}
    called = all(CHOICE.occurs_in(table.heading(col)) for col in alike)
    if called and max(alike) < max(found) and found.items() <= in_order.items():
        return in_order  # as with "Favourite", "Second favourite"
    if missing > 0:
        raise _unclear(table, chosen)
    raise FileError(
        f"{quoted(table.label(alike[0]))} holds the same items as the choices; pass "
        f"{table.flags('--ignore', alike)} to leave it out, or name all the choices in order, as "
        f"in --format choices {table.flags('--use', chosen)}"
    )


def _unclear(table: Table, cols: list[int]) -> FileError:
    headings = {table.heading(col) for col in cols}
    names = [table.label(col) if len(headings) == len(cols) else table.place(col) for col in cols]
    return FileError(
        "the order of the choices is not clear from their headings; name them in order, as in "
        f"--format choices {' '.join(f'--use {typed(name)}' for name in names)}"
    )


def _by_content(table: Table, cols: list[int]) -> dict[int, int] | None:
    """Columns of the same texts, of which a row has none twice, in a table with no costs."""
    texts = [col for col in cols if table.kinds[col] is Kind.TEXT]
    if not table.headed or table.used or len(texts) > _MOST_TEXTS:
        return None
    alike = [col for col in texts if _shares(table, col, texts) and not is_incidental(table, col)]
    numbers = table.of_kind(Kind.NUMBER)
    if len(alike) < 2 or len(numbers) > 1 or not seldom_repeat(table, alike):
        return None
    stems = {tuple(words(table.heading(col))[:-1] or words(table.heading(col))) for col in alike}
    stem, *others = stems
    if not others and any(word in CHOICE or word in RANK for word in stem):  # "Choice A"
        table.notes.append("the choices are ranked from left to right")
        return {col: rank for rank, col in enumerate(alike, 1)}
    if len(alike) > 2 and numbers:
        raise _unclear(table, alike)
    return None


def _by_heading(table: Table, cols: list[int]) -> dict[int, int]:
    """Columns headed as "1st choice" and "Wahl 2" are."""
    called = [col for col in cols if CHOICE.occurs_in(table.heading(col))]
    found = {col: place for col in called if (place := place_in(table.heading(col)))}
    if len(set(found.values())) < len(found):  # as with "Why is it your first choice?"
        found = {col: rank for col, rank in found.items() if _shares(table, col, list(found))}
    if not found or (min(found.values()) > 1 and not _are_worded(table, list(found))):
        return {}
    if table.options.format == "choices":
        return found
    if _are_worded(table, list(found)):
        return found if len(found) > 1 or not table.of_kind(Kind.NUMBER) else {}
    rows = [[cell for cell in cells if cell] for cells in _rows(table, list(found))]
    whole = all(as_whole(cell) is not None or _is_none(cell) for cells in rows for cell in cells)
    if len(found) < 2:
        return {}
    # "Choice 1" may as well head the costs or the ranks of a first option.
    ordinal = all(not table.heading(col)[-1].isdigit() for col in found)
    beyond = any((as_whole(cell) or 0) > len(found) for cells in rows for cell in cells)
    recur = 3 * len({cell for cells in rows for cell in cells}) <= 2 * sum(map(len, rows))
    distinct = seldom_repeat(table, list(found))
    if whole and distinct and (ordinal or (beyond and recur and len(rows) > 3)):
        return found
    # Items are also numbered as "1.2" is.
    if (ordinal or distinct) if whole else (distinct and recur):
        raise FileError(
            f"the numbers under {quoted(table.heading(min(found)))} could be what was chosen, or "
            "costs; pass --format choices or --format matrix"
        )
    return {}


def _by_series(table: Table, cols: list[int]) -> dict[int, int]:
    """Columns headed as "Project 1", "Project 2" are, in any language, with the same texts."""
    series: dict[str, dict[int, int]] = {}
    for col in cols:
        heading = table.heading(col)
        if table.kinds[col] in (Kind.TEXT, Kind.EMPTY) and (place := place_in(heading)):
            rest = [w for w in words(heading) if not any(w in known for known in ORDINALS)]
            stem = " ".join(word for word in rest if not word.isdigit() and len(word) > 3)
            series.setdefault(stem, {})[col] = place
    if len(table.of_kind(Kind.NUMBER)) > 1 and table.options.format != "choices":
        return {}
    for found in series.values():
        counting = sorted(found.values()) == list(range(1, len(found) + 1))
        if counting and any(_shares(table, col, list(found)) for col in found):
            return found if seldom_repeat(table, list(found)) else {}
    return {}


def _in_one_cell(table: Table, cols: list[int]) -> dict[int, int]:
    """A column in which each cell orders the same items, as Microsoft Forms saves a ranking."""
    for col in cols:
        if table.kinds[col] is Kind.TEXT and ";" in max(table.sample[col], default=""):
            lists = [frozenset(items_of(cell)) for cell in table.sample[col] if cell]
            if len(set(lists)) == 1 and len(lists) > 1 and len(lists[0]) > 1:
                return {col: 1}
    return {}


def items_of(cell: str, marks: str = ";") -> list[str]:
    return [item.strip() for item in re.split(f"[{marks}]", cell) if item.strip()]


def _rows(table: Table, cols: list[int]) -> list[tuple[str, ...]]:
    return list(zip(*(table.sample[col] for col in cols), strict=False))


def _is_none(cell: str) -> bool:
    return folded(cell) in NO_CHOICE


def _are_worded(table: Table, cols: list[int]) -> bool:
    cells = {cell for col in cols for cell in table.sample[col] if cell and not _is_none(cell)}
    texts = [cell for cell in cells if not is_number(cell) and not table.options.forbids(cell)]
    return len(texts) > 1 or (len(texts) == len(cells) == 1)


def seldom_repeat(table: Table, cols: list[int]) -> bool:
    rows = [[c for c in cells if c and not _is_none(c)] for cells in _rows(table, cols)]
    return 4 * sum(len(set(cells)) < len(cells) for cells in rows) <= len(rows)


def _shares(table: Table, col: int, cols: list[int]) -> bool:
    """Whether much of what a column holds is also in the others."""
    own = {folded(cell) for cell in table.sample[col] if cell} - NO_CHOICE
    others = {folded(cell) for k in cols if k != col for cell in table.sample[k]}
    return bool(own) and 3 * len(own & others) >= len(own)


def find_grid(table: Table) -> list[int] | None:
    """The columns of a form's grid, or those with ranks that are spelled as in "2nd"."""
    if table.used:
        return table.used if any(table.kinds[col] is Kind.RANK for col in table.used) else None
    spelled = table.of_kind(Kind.RANK)
    values = table.of_kind(Kind.RANK, Kind.NUMBER, Kind.EMPTY)
    questions: dict[str, list[int]] = {}
    for col in table.near_edge(table.free) if len(table.top) > _MOST_COLUMNS else table.free:
        if parts := bracketed(table.heading(col)):
            questions.setdefault(parts[0], []).append(col)
    grids = [cols for cols in questions.values() if len(cols) > 1 and set(cols) & set(values)]
    grids = [cols for cols in grids if set(cols) & set(spelled)] or grids
    if len(grids) > 1 and (spelled or len(table.of_kind(Kind.TEXT)) > 1):
        raise FileError(
            f"the form has {len(grids)} grids; name the columns of one, as in "
            + table.use_flags(grids[0])
        )
    is_form = any(is_incidental(table, col) for col in table.of_kind(Kind.TEXT))
    if len(grids) == 1 and (spelled or is_form or RANK.occurs_in(table.heading(grids[0][0]))):
        return grids[0]
    if len(spelled) < 2 and not (spelled and len(values) > 1 and _is_grid(table, values)):
        return None
    cols = [col for col in values if spelled[0] <= col <= spelled[-1]]
    for col in values:
        if col not in cols and _is_grid(table, [*cols, col]):
            cols.append(col)
    return sorted(cols)


def _is_grid(table: Table, cols: list[int]) -> bool:
    """Whether the cells are ranks, of which no row has one twice."""
    for cells in _rows(table, cols):
        ranks = [as_whole(c) or spelled_rank(c) for c in cells if not table.options.forbids(c)]
        if len(set(ranks)) < len(ranks) or not all(r and r <= len(table.top) for r in ranks):
            return False
    return True


def item_names(table: Table, cols: Sequence[int]) -> list[str] | None:
    """The texts in brackets, if the headings differ in nothing else."""
    parts = [bracketed(table.heading(col)) or ("", "") for col in cols]
    alike = len({question for question, _ in parts}) == 1 and all(item for _, item in parts)
    return [item for _, item in parts] if alike and len(cols) > 1 else None


def read_grid(table: Table, cols: list[int]) -> Reading:
    """The pairs of each row with the columns that it ranked."""
    if not table.body.rows:
        raise FileError(f"{table.whole.line(0)}: there is a header but no ranks")
    costs, ranks = priced(table, cols)
    shape, labels = (len(table.body), len(cols)), labels_of(table, cols, item_names(table, cols))
    return Reading(
        costs.matrix(shape, labels, maximize=table.options.maximize),
        table.roles("ranks", cols),
        int(np.count_nonzero(~ranks.allowed)),
        asides_of(table, cols),
        ranks.matrix(shape, None, maximize=False),
    )
