"""Rows that list what they chose, as pairs with a rank each."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from .._base.types import Array
from .._costs import Sparse
from ._cells import Numbers
from ._choices import items_of, seldom_repeat
from ._matrix import asides_of
from ._names import checked_row_names, choose_names, lookalikes
from ._options import FileError, counted, quoted
from ._pairs import Pairs
from ._ranks import costs_of
from ._roles import LeftOut, Reading
from ._spelling import as_whole
from ._table import Table
from ._words import NO_CHOICE, folded, words

# With more items or rows than these, nobody typed them by hand.
_MOST_COMPARED_ITEMS, _MOST_COMPARED_ROWS = 300, 20_000
_MOST_TIED = 20
_ALIKE = 0.85


def read_choices(table: Table, ranks: dict[int, int]) -> Reading:
    """The pairs of each row with what it chose."""
    options = table.options
    table.used = cols = sorted(ranks, key=ranks.__getitem__)
    choose_names(table)
    if not table.body.rows or not cols:
        raise FileError(f"{table.whole.line(0)}: there is a header but no choices")
    names = checked_row_names(table)
    if names and len(names) <= _MOST_COMPARED_ROWS:
        table.notes += filter(None, [lookalikes(names)])
    columns = [(ranks[col], table.column(col)) for col in cols]
    if len(cols) == 1:
        marks = (
            ";" if ";" in "".join(table.sample[cols[0]]) else "," * (options.format == "choices")
        )
        lists = [items_of(cell, marks or "\0") for cell in table.column(cols[0])]
        options.check_bytes(len(lists) * (most := max(map(len, lists))), "the choices take")
        columns = [(k + 1, [own[k] if k < len(own) else "" for own in lists]) for k in range(most)]
    columns = _with_ties(table, columns)
    items, index = _chosen_items(table, [cells for _, cells in columns])
    if not items:
        raise FileError(f"{table.whole.line(0)}: there is a header but no choices")
    ends = np.array([np.fromiter(map(index.__getitem__, cells), np.int64) for _, cells in columns])
    places, rows = np.nonzero(ends >= 0)
    by_rank = np.array([rank for rank, _ in columns], np.int64)[places]
    # Of an item that a row lists twice, the first mention counts.
    _, first = np.unique(rows * len(items) + ends[places, rows], return_index=True)
    if repeats := len(rows) - len(first):
        row = int(np.delete(rows, first)[0])
        table.notes.append(
            f"{counted(repeats, 'choice')} repeat{'s' * (repeats == 1)} an earlier one of the same "
            f"row, as on {table.body.line(row)}; the earlier counts"
        )
    rows, chosen, by_rank = rows[first], ends[places, rows][first], by_rank[first]
    if len(items) <= _MOST_COMPARED_ITEMS and isinstance(items[0], str):
        counts = np.bincount(chosen, minlength=len(items)).tolist()
        table.notes += _misspelt([str(item)[:100] for item in items], counts)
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
        elif key in NO_CHOICE and not table.options.forbids(cell):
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
    if "0" in spellings and numbered and not seldom_repeat(table, table.used or []):
        raise FileError("0 is chosen twice in some rows; if it means no choice, pass --forbidden 0")
    return items, index


def _with_ties(table: Table, columns: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """A form's tick boxes put several items in a cell. Each gets the cell's rank."""
    cells = {cell for _, own in columns for cell in own}
    known = set(map(folded, cells))
    lists = {cell: items_of(cell, ",;") for cell in sorted(cells) if "," in cell or ";" in cell}
    ties = {
        cell: parts
        for cell, parts in lists.items()
        if 1 < len(parts) <= _MOST_TIED and known.issuperset(map(folded, parts))
    }
    if not ties:
        return columns
    table.notes.append(f"a cell such as {quoted(next(iter(ties)))} is read as choices of one rank")
    return [
        (rank, ["".join(ties.get(cell, [cell])[k : k + 1]) for cell in own])
        for rank, own in columns
        for k in range(max(map(len, ties.values())))
    ]


def _misspelt(items: Sequence[str], counts: Sequence[int]) -> list[str]:
    """Notes on the items that are chosen once or twice, and spelled nearly as a commoner one."""
    from difflib import get_close_matches

    def marks(item: str) -> list[str]:
        return [word for word in words(item) if word.isdigit() or len(word) <= 2]

    notes = []
    ordered = [item for _, item in sorted(zip(counts, items, strict=True), key=lambda p: p[0])]
    for k, item in enumerate(ordered[: sum(count <= 2 for count in counts)]):
        close = get_close_matches(item, ordered[k + 1 :], cutoff=_ALIKE)
        if others := [other for other in close if marks(other) == marks(item)]:
            notes.append(f"{quoted(item)} and {quoted(others[0])} are taken as different choices")
    return notes
