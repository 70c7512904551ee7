"""Ranked choices: rows that list what they want in order, or a grid with a rank in each cell."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from .._base.types import Array
from .._costs import Sparse
from ._cells import Numbers
from ._matrix import asides_of, labels_of
from ._names import checked_row_names, choose_names, is_incidental
from ._options import FileError, counted, quoted
from ._pairs import Pairs
from ._ranks import costs_of, priced
from ._roles import LeftOut, Reading
from ._spelling import as_whole, is_number
from ._table import Kind, Table
from ._words import CHOICE, ORDINALS, RANK, bracketed, folded, place_in, spelled_rank, words

_MOST_COLUMNS = 500
_NO_CHOICE = {"-", "--", "–", "—", "?", "n/a", "na", "nan", "none", "null", "no preference"}
_NO_CHOICE |= {"no choice", "(none)", "keine", "aucun", "ninguna", "ninguno"}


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
        return None
    alike = [col for col in table.of_kind(Kind.TEXT) if col not in found and not table.used]
    alike = [col for col in alike[1:] if _shares(table, col, list(found))]
    if alike or len(set(found.values())) < len(found):
        chosen = sorted([*found, *alike])
        raise FileError(
            "the order of the choices is not clear from their headings; name them in order, as "
            f"in --format choices {table.flags('--use', chosen)}"
        )
    return found


def _by_heading(table: Table, cols: list[int]) -> dict[int, int]:
    """Columns headed as "1st choice" and "Wahl 2" are."""
    called = [col for col in cols if CHOICE.occurs_in(table.heading(col))]
    found = {col: place for col in called if (place := place_in(table.heading(col)))}
    if len(set(found.values())) < len(found):  # as with "Why is it your first choice?"
        found = {col: rank for col, rank in found.items() if _shares(table, col, list(found))}
    if not found or min(found.values()) > 1:
        return {}
    if table.options.format == "choices" or _are_worded(table, list(found)):
        return found
    rows = [[cell for cell in cells if cell] for cells in _rows(table, list(found))]
    whole = all(as_whole(cell) is not None or _is_none(cell) for cells in rows for cell in cells)
    if not whole or len(found) < 2:
        return {}
    # "Choice 1" may as well head the costs or the ranks of a first option.
    ordinal = all(not table.heading(col)[-1].isdigit() for col in found)
    beyond = any((as_whole(cell) or 0) > len(found) for cells in rows for cell in cells)
    if _seldom_repeat(table, list(found)) and (ordinal or (beyond and len(rows) > 3)):
        return found
    if ordinal or _seldom_repeat(table, list(found)):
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
            return found if _seldom_repeat(table, list(found)) else {}
    return {}


def _in_one_cell(table: Table, cols: list[int]) -> dict[int, int]:
    """A column in which each cell orders the same items, as Microsoft Forms saves a ranking."""
    for col in cols:
        if table.kinds[col] is Kind.TEXT and ";" in max(table.sample[col], default=""):
            lists = [frozenset(_items(cell)) for cell in table.sample[col] if cell]
            if len(set(lists)) == 1 and len(lists) > 1 and len(lists[0]) > 1:
                return {col: 1}
    return {}


def _items(cell: str, marks: str = ";") -> list[str]:
    return [item.strip() for item in re.split(f"[{marks}]", cell) if item.strip()]


def _rows(table: Table, cols: list[int]) -> list[tuple[str, ...]]:
    return list(zip(*(table.sample[col] for col in cols), strict=False))


def _is_none(cell: str) -> bool:
    return folded(cell) in _NO_CHOICE


def _are_worded(table: Table, cols: list[int]) -> bool:
    cells = {cell for col in cols for cell in table.sample[col] if cell and not _is_none(cell)}
    texts = [cell for cell in cells if not is_number(cell) and not table.options.forbids(cell)]
    return len(texts) > 1 or (len(texts) == len(cells) == 1)


def _seldom_repeat(table: Table, cols: list[int]) -> bool:
    rows = [[c for c in cells if c and not _is_none(c)] for cells in _rows(table, cols)]
    return 4 * sum(len(set(cells)) < len(cells) for cells in rows) <= len(rows)


def _shares(table: Table, col: int, cols: list[int]) -> bool:
    """Whether much of what a column holds is also in the others."""
    own = {folded(cell) for cell in table.sample[col] if cell} - _NO_CHOICE
    others = {folded(cell) for k in cols if k != col for cell in table.sample[k]}
    return bool(own) and 3 * len(own & others) >= len(own)


def read_choices(table: Table, ranks: dict[int, int]) -> Reading:
    """The pairs of each row with what it chose."""
    options = table.options
    table.used = cols = sorted(ranks, key=ranks.__getitem__)
    choose_names(table)
    if not table.body.rows or not cols:
        raise FileError(f"{table.whole.line(0)}: there is a header but no choices")
    names = checked_row_names(table)
    columns = {ranks[col]: table.column(col) for col in cols}
    if len(cols) == 1:
        marks = (
            ";" if ";" in "".join(table.sample[cols[0]]) else "," * (options.format == "choices")
        )
        lists = [_items(cell, marks or "\0") for cell in table.column(cols[0])]
        options.check_bytes(len(lists) * (most := max(map(len, lists))), "the choices take")
        columns = {k + 1: [own[k] if k < len(own) else "" for own in lists] for k in range(most)}
    items, index = _chosen_items(table, list(columns.values()))
    if not items:
        raise FileError(f"{table.whole.line(0)}: there is a header but no choices")
    ends = np.array([[index[cell] for cell in cells] for cells in columns.values()], np.int64)
    places, rows = np.nonzero(ends >= 0)
    by_rank = np.array(list(columns), np.int64)[places]
    # Of an item that a row lists twice, the first mention counts.
    _, first = np.unique(rows * len(items) + ends[places, rows], return_index=True)
    if repeats := len(rows) - len(first):
        row = int(np.delete(rows, first)[0])
        table.notes.append(
            f"{counted(repeats, 'choice')} repeat{'s' * (repeats == 1)} an earlier one of the same "
            f"row, as on {table.body.line(row)}; the earlier counts"
        )
    rows, chosen, by_rank = rows[first], ends[places, rows][first], by_rank[first]
    shape, labels = (len(table.body), len(items)), (names or range(len(table.body)), items)

    def sparse(values: Array) -> Sparse:
        pairs = Pairs(rows, chosen, Numbers(values, np.ones(len(rows), bool)), ())
        return pairs.sparse(shape, labels, None, maximize=False)

    costs, asides = sparse(costs_of(by_rank, options)), asides_of(table, [])
    asides = {key: cells for key, cells in asides.items() if key[1] == 0}
    return Reading(costs, table.roles("choices", cols), 0, asides, sparse(by_rank))


def _chosen_items(table: Table, columns: list[list[str]]) -> tuple[list[Hashable], dict[str, int]]:
    """The items, each in its commonest spelling, and the item of each cell, or -1."""
    counts = Counter(cell for cells in columns for cell in cells)
    ignored = {folded(name): name for name in table.options.ignore}
    spellings: dict[str, list[str]] = {}
    index = {}
    for cell in counts:
        key = re.sub(r"^([0-9]+)\.0+$", r"\1", folded(cell))
        if key in ignored:
            table.found.add(ignored[key])
            table.left_out.append(LeftOut("column", cell, "as asked"))
        elif key in _NO_CHOICE and not table.options.forbids(cell):
            table.notes.append(f"{quoted(cell)} is read as no choice")
        elif not table.options.forbids(cell):
            spellings.setdefault(key, []).append(cell)
        index[cell] = -1
    numbered = all(str(as_whole(key)) == key for key in spellings)
    items: list[Hashable] = []
    for key in sorted(spellings, key=int) if numbered else spellings:
        usual = max(spellings[key], key=lambda cell: (counts[cell], cell[0].isupper()))
        index |= dict.fromkeys(spellings[key], len(items))
        items.append(int(key) if numbered else usual)
        others = [] if numbered else [cell for cell in spellings[key] if cell != usual]
        table.notes += [f"{quoted(cell)} is read as {quoted(usual)}" for cell in others]
    if "0" in spellings and numbered and not _seldom_repeat(table, table.used or []):
        raise FileError("0 is chosen twice in some rows; if it means no choice, pass --forbidden 0")
    return items, index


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
