"""Flags that name pairs, as ROW=COLUMN or in a file, and forbidding such pairs."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._costs import Costs, Dense, Sparse
from .._costs.general_graph import as_general_graph, rows_of
from ..io._cost_file import CostFile
from ..io._errors import FileError, listed, quoted
from ..io._formats.cells import SEP
from ..io._formats.grid import Grid
from ..io._input import naming_source
from ..io._layouts.name_lists import NameIndex, read_cells
from .files import is_file
from .lookup import NOUNS, Lookup, names_of
from .side_files import file_in, side_file

Pair = tuple[int, int]


class _Finder:
    """Looks up the names of a pair in every session."""

    def __init__(self, lookup: Lookup) -> None:
        self.nouns = ("node", "node") if lookup.file._pool else NOUNS
        self.indexes = {
            session: [NameIndex(names_of(file, side)) for side in (0, 1)]
            for session, file in lookup.files.items()
        }

    def knows(self, name: str, side: int) -> bool:
        return any(sides[side].find(name) is not None for sides in self.indexes.values())

    def find(self, session: str | None, names: Sequence[str]) -> dict[str | None, Pair]:
        """The pair in each session that has both names. Raises if none does."""
        found = {}
        for own, sides in self.indexes.items():
            row, col = sides[0].find(names[0]), sides[1].find(names[1])
            if row is not None and col is not None and session in (None, own):
                found[own] = row, col
        if not found:
            for side, name in enumerate(names):
                if not self.knows(name, side):
                    raise FileError(f"there is no {self.nouns[side]} {quoted(name)}")
            where = f"the session {quoted(session)} lacks one" if session else "no session has both"
            raise FileError(f"{where} of {listed(names)}")
        return found


def find_pairs(texts: Sequence[str], lookup: Lookup, *, in_every_session: bool) -> list[Pair]:
    """The pairs that the texts name in the session at hand.

    A pair that several sessions have must name its session, unless it holds `in_every_session`.
    """
    finder, pairs = _Finder(lookup), []
    for text in texts:
        is_file_name = is_file(text) or ("=" not in text and file_in(text))
        for names, found in (_in_file if is_file_name else _typed)(text, finder, lookup):
            if len(found) > 1 and not in_every_session:
                raise ValueError(
                    f"{listed(names)} are in the sessions {listed(list(found))}; "
                    "say which, as in SESSION:ROW=COLUMN"
                )
            pairs += [found[lookup.session]] if lookup.session in found else []
    return pairs


_Found = Iterator[tuple[Sequence[str], dict[str | None, Pair]]]


def _typed(text: str, finder: _Finder, lookup: Lookup) -> _Found:
    """A name may hold an equals sign, so each is tried."""
    session, pair = lookup.session_in(text)
    ways = [(pair[: m.start()].strip(), pair[m.end() :].strip()) for m in re.finditer("=", pair)]
    if not ways:
        raise ValueError(f"{quoted(text)} is neither a file nor a pair such as ROW=COLUMN")
    known = [names for names in ways if finder.knows(names[0], 0) and finder.knows(names[1], 1)]
    if len(known) > 1:
        raise ValueError(f"{quoted(text)} could name several pairs; list the pair in a file")
    names = (known or ways)[0]
    yield names, finder.find(session, names)


def _in_file(name: str, finder: _Finder, lookup: Lookup) -> _Found:
    """Each line has a row and a column first, in either order. Titles and a header are optional."""
    with side_file(name, lookup.reading) as (source, part), naming_source(source):
        grid = read_cells(source, lookup.reading)
        if part is not None:
            raise FileError(f"there is no sheet {quoted(part)}")
        if len(grid.cells(0)) < 2:
            raise FileError("expected a row and a column on each line")
        grid = _with_rows_first(_without_titles(grid), finder)
        top = grid.cells(0)
        headed = not (finder.knows(top[0], 0) or finder.knows(top[1], 1))
        if headed and len(grid) > 1 and top[:2] != ["row", "col"]:
            lookup.notes.append(f"{grid.line(0)} of {quoted(name)} is read as its header")
        sessions = [cell.casefold() for cell in top[2:]] if headed and lookup.session else []
        for row in range(headed and (len(grid) > 1 or top[:2] == ["row", "col"]), len(grid)):
            cells, session = grid.cells(row), None
            if "session" in sessions and (cell := cells[2 + sessions.index("session")]):
                session = lookup.session_in(f"{cell}:")[0] or cell
            try:
                if cells[1]:  # otherwise the line lists someone who got nothing
                    yield cells[:2], finder.find(session, cells[:2])
            except FileError as error:
                raise FileError(f"{grid.line(row)}: {error}") from None


def _without_titles(grid: Grid) -> Grid:
    first = next((row for row in range(len(grid)) if all(grid.cells(row)[:2])), 0)
    return grid.without({row for row in range(first) if not grid.cells(row)[1]})


def _with_rows_first(grid: Grid, finder: _Finder) -> Grid:
    """Swaps the first two columns if some line names a pair that way, and none does as it is."""
    lines = list(map(grid.cells, range(len(grid))))

    def fits(side: int) -> bool:
        return any(finder.knows(c[side], 0) and finder.knows(c[1 - side], 1) for c in lines)

    if fits(0) or not fits(1):
        return grid
    return replace(grid, rows=[SEP.join([second, first, *rest]) for first, second, *rest in lines])


def forbid(lookup: Lookup, pairs: Sequence[Pair], *, maximize: bool) -> None:
    """Forbids these pairs in a session's costs, and records them for `verify`."""
    if pairs:
        file = lookup.file
        lookup.file = replace(file, costs=_without(file, pairs, maximize=maximize))
        lookup.origin["forbid"] = [list(pair) for pair in sorted(set(pairs))]


def _without(file: CostFile, pairs: Sequence[Pair], *, maximize: bool) -> Costs:
    costs: Costs = file.costs
    rows, cols = np.array([*pairs, *(pair[::-1] for pair in pairs if file._pool)]).T
    if isinstance(costs, Sparse):
        own, width = rows_of(costs), costs.shape[1]
        kept = ~np.isin(own * width + costs.indices, rows * width + cols)
        starts = np.searchsorted(own[kept], np.arange(costs.shape[0] + 1))
        return Sparse(costs.shape, starts, costs.indices[kept], costs.data[kept], costs.labels)
    if not isinstance(costs, Dense):
        raise ValueError("it needs costs in memory, and so not points or a large .npy file")
    if costs.integral:
        allowed = np.ones(costs.shape, bool)
        allowed[rows, cols] = False
        costs = Sparse.from_allowed(costs.values, allowed, costs.labels)
    else:
        costs = Dense(np.array(costs.values), costs.labels)
        costs.values[rows, cols] = -np.inf if maximize else np.inf
    return as_general_graph(costs, maximize=maximize) if file._pool else costs
