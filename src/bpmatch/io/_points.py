"""Files of points, one a line."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array
from .._costs import as_costs
from .._costs.columns import align, geographic, latitude_and_longitude
from .._costs.points import Points
from .._costs.pool import as_pool
from ._grid import Grid
from ._input import Source, name_of, naming
from ._matrix import read_matrix, value_columns
from ._names import checked_row_names, choose_names, is_axis, is_series, set_apart_labels
from ._options import FileError, ReadOptions, listed, quoted, typed
from ._read import CostFile, load
from ._table import DEGREES, Aside, Kind, Table, check_found
from ._words import BREADTH, LENGTH, words


class _Side(NamedTuple):
    points: Array
    table: Table | None = None
    cols: Sequence[int] = ()

    @property
    def headings(self) -> list[str] | None:
        table = self.table
        return [table.heading(col) for col in self.cols] if table and table.headed else None


def read_points(
    sources: Sequence[Source],
    metric: str | None,
    options: ReadOptions,
    asides: Sequence[Aside] = (),
) -> CostFile:
    """The distances between the points of two files, whose columns are aligned by name."""
    notes: list[str] = []
    if options.format == "choices" or options.rank_costs is not None:
        raise FileError("two files are read as points, which have no ranks")
    loaded = []
    for source in sources:
        with naming(source):
            loaded.append(load(source, _as_matrix(options), notes)[1])
    return points_in(sources, loaded, metric, options, notes, asides)


def _as_matrix(options: ReadOptions) -> ReadOptions:
    return replace(options, format="matrix") if options.format in (None, "edges") else options


def points_in(
    sources: Sequence[Source],
    loaded: Sequence[Any],
    metric: str | None,
    options: ReadOptions,
    notes: list[str],
    asides: Sequence[Aside] = (),
) -> CostFile:
    """The same, once the files are loaded. The points of a single file are one pool."""
    options, contents = _as_matrix(options), []
    for side, (source, content) in enumerate(zip(sources, loaded, strict=True)):
        with naming(source):
            contents.append(_open(content, options, notes, asides, side))
    tables = [content for content in contents if isinstance(content, Table)]
    check_found(options, tables, early=True)
    if metric is None and any(map(is_geographic, tables)):
        metric = "haversine"
        notes.append("latitudes and longitudes give great-circle distances in km")
        for source, table in zip(sources, contents, strict=True):
            with naming(source):
                _refuse_other_numbers(table)
    elif metric is None and tables:
        _doubt_degrees(tables[0])
    sides = []
    for source, content in zip(sources, contents, strict=True):
        with naming(source):
            sides.append(_read_side(content, metric) if isinstance(content, Table) else content)
    check_found(options, tables)
    files = name_of(sources[0]), name_of(sources[-1])
    pool = len(sides) == 1
    if not pool:
        sides = _aligned(sides, files, metric, notes)
        _doubt_groups(*sides)
    try:
        points = Points(sides[0].points, None if pool else sides[1].points, metric or "euclidean")
    except ValueError as error:
        whose = files[0] if pool else f"{files[0]} (x) and {files[1]} (y)"
        raise ValueError(f"the points of {whose}: {error}") from None
    costs = (as_pool if pool else as_costs)(points, maximize=options.maximize)
    names, found = [], {}
    for side, (source, own) in enumerate(zip(sources, sides, strict=True)):
        with naming(source):
            names.append(own.table and checked_row_names(own.table))
        for aside, col in own.table.aside_columns.items() if own.table else ():
            found[aside.name, side] = own.table.column(col) if own.table else []
    if any(names):
        costs.labels = names[0] or range(costs.shape[0]), names[-1] or range(costs.shape[1])
    return CostFile(
        costs=costs,
        format="points",
        notes=tuple(dict.fromkeys(notes)),
        tables=tuple(own.table.roles("points", own.cols) if own.table else None for own in sides),
        _metric=points.metric,
        _asides=found,
    )


def _open(
    content: Any, options: ReadOptions, notes: list[str], asides: Sequence[Aside], side: int
) -> Table | _Side:
    if isinstance(content, np.ndarray):
        return _Side(content[:, None] if content.ndim == 1 else content)
    if not isinstance(content, Grid):
        raise FileError("expected a table or a dense array")
    table = Table(content, options, notes, [aside for aside in asides if aside.side == side])
    table.side = side
    set_apart_labels(table)
    return table


def _numeric(table: Table) -> list[int]:
    return table.used or table.of_kind(Kind.NUMBER)


def is_geographic(table: Table) -> bool:
    """Whether the headings name a latitude and a longitude."""
    return geographic([table.heading(col) for col in table.used or table.free]) is not None


def _doubt_degrees(table: Table) -> None:
    """In some languages, latitude and longitude are the words for breadth and length."""
    fine = [col for col in _numeric(table)[:32] if any(map(DEGREES.fullmatch, table.sample[col]))]
    found = [
        [col for col in fine if own.occurs_in(table.heading(col))] for own in (BREADTH, LENGTH)
    ]
    if all(found):
        cols = [own[0] for own in found]
        raise FileError(
            f"{listed(list(map(table.label, cols)))} could be degrees; pass --metric haversine "
            f"{table.flags('--use', cols)} if so, or --metric euclidean if not"
        )


def _refuse_other_numbers(table: Table | _Side) -> None:
    if isinstance(table, Table) and len(cols := _numeric(table)) > 2:
        found = geographic([table.heading(col) for col in cols]) or ([], [])
        if len(found[0] + found[1]) > 2:
            return  # `_read_side` asks which of them
        raise FileError(
            f"the numbers are {listed([table.label(col) for col in cols])}; pass --metric "
            "haversine to go by latitude and longitude alone, or --metric euclidean to take "
            "them all as flat coordinates"
        )


def _read_side(table: Table, metric: str | None) -> _Side:
    if metric == "haversine" and table.headed:
        cols = (table.used or table.free) if is_geographic(table) else _numeric(table)
        headings = [table.heading(col) for col in cols]
        try:
            places = latitude_and_longitude(headings, "the table")
        except ValueError as error:
            found = geographic(headings)
            likely = [cols[own[0]] for own in found] if found else cols[:2]
            raise FileError(f"{error}, as with {table.flags('--use', likely)}") from None
        if not (table.used or is_geographic(table)):
            if [words(heading)[-1:] for heading in headings] == [["x"], ["y"]]:
                raise FileError(
                    "x and y do not say which is the latitude; name it and then the longitude, "
                    f"as in {table.flags('--use', cols[::-1])}"
                )
            table.notes.append(f"{quoted(headings[places[0]])} is taken for the latitude")
        table.used = [cols[place] for place in places]
    choose_names(table, needed=False)
    block = read_matrix(table, value_columns(table, points=True), points=True)
    if not block.allowed.all():
        position = int(block.allowed.argmin())
        line = table.body.line(position // len(block.cols))
        raise FileError(
            f"{block.place(position)}: a finite number is needed; --ignore '{line}' skips the point"
        )
    return _Side(block.values, table, block.cols)


def _aligned(
    sides: list[_Side], files: tuple[str, str], metric: str | None, notes: list[str]
) -> list[_Side]:
    ours, theirs = (side.headings for side in sides)
    if metric == "haversine" or ours is None or theirs is None:
        return sides
    try:
        *orders, note = align(ours, theirs, files)
    except ValueError as error:
        shared = [name for name in ours if name.lower() in map(str.lower, theirs)]
        flags = " ".join(f"--use {typed(name)}" for name in shared)
        raise FileError(
            f"{error}; pass {flags} to go by the shared ones" if shared else str(error)
        ) from None
    notes += [note] if note else []
    return [
        _Side(side.points[:, order], side.table, [side.cols[k] for k in order])
        for side, order in zip(sides, orders, strict=True)
    ]


def _doubt_groups(x: _Side, y: _Side) -> None:
    """Raises for a column that only tells the two files apart, as "treated" does."""
    table, headings = x.table, x.headings
    if not (table and headings) or table.used or len(headings) < 2 or headings != y.headings:
        return
    if min(len(x.points), len(y.points)) < 2:
        return
    fixed = (x.points == x.points[0]).all(axis=0) & (y.points == y.points[0]).all(axis=0)
    for k in np.flatnonzero(fixed & (x.points[0] != y.points[0])).tolist():
        if not is_axis(headings[k]) and not is_series(headings):
            raise FileError(
                f"the column {quoted(headings[k])} has one value in each file; pass "
                f"--ignore {typed(headings[k])} to leave it out, or {table.use_flags(x.cols)} to "
                "keep it"
            )
