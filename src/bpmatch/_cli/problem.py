"""The arguments that state a problem: its files, its goal and its capacities."""

import math
import re
from collections.abc import Hashable, Sequence
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import numpy as np
import typer

from .._base.types import Array, Number
from .._costs import as_costs
from .._costs.points import Points
from ..io import CostFile, FileError
from ..io._input import name_of
from ..io._options import ReadOptions, counted, quoted
from ..io._read import read_array
from ..io._spelling import parse_number
from .console import working
from .files import Maximize, load_costs, source_of
from .groups import flag_group

Metric = StrEnum("Metric", ["euclidean", "sqeuclidean", "cityblock", "cosine"])

_PROBLEM = "The problem"
_CAPACITIES = "Capacities: one number, a list such as 2,1,3, or a file"


def _capacity(help: str) -> Any:
    return typer.Option(help=help, metavar="N", rich_help_panel=_CAPACITIES)


SecondFile: TypeAlias = Annotated[
    Path | None,
    typer.Argument(metavar="POINTS", help="With a second file, both hold points, one a line."),
]


@flag_group
@dataclass(frozen=True)
class Goal:
    """What every command is told of its problem."""

    maximize: Maximize = False
    threshold: Annotated[
        str | None,
        typer.Option(
            help="Make only pairs that beat this cost: optimise the sum of cost - L.",
            metavar="L",
            rich_help_panel=_PROBLEM,
        ),
    ] = None
    metric: Annotated[
        Metric | None,
        typer.Option(
            help="The distance between points: euclidean (the default), sqeuclidean, cityblock "
            "or cosine.",
            metavar="NAME",
            rich_help_panel=_PROBLEM,
        ),
    ] = None


@flag_group
@dataclass(frozen=True)
class Terms:
    """What `solve` and `verify` are told besides."""

    partial: Annotated[
        bool,
        typer.Option("--partial", help="Make as many pairs as possible.", rich_help_panel=_PROBLEM),
    ] = False
    exact: Annotated[
        bool,
        typer.Option(
            "--exact", help="Read decimals as written, and round nothing.", rich_help_panel=_PROBLEM
        ),
    ] = False


@flag_group
@dataclass(frozen=True)
class CapacityFlags:
    """The capacities as they were typed."""

    row_min: Annotated[str | None, _capacity("The fewest pairs a row (default 0).")] = None
    row_max: Annotated[str | None, _capacity("The most pairs a row (default 1).")] = None
    col_min: Annotated[str | None, _capacity("The fewest pairs a column (default 0).")] = None
    col_max: Annotated[str | None, _capacity("The most pairs a column (default 1).")] = None


def load_problem(
    first: Path,
    second: Path | None,
    metric: str | None,
    reading: ReadOptions,
    *,
    maximize: bool,
    exact: bool = False,
) -> CostFile:
    """The costs in one file, or the distances between the points of two."""
    if second is None:
        if metric is not None:
            raise ValueError("--metric needs two files of points")
        return load_costs(first, reading, maximize=maximize, exact=exact)
    notes: list[str] = []
    with working("reading points"):
        (x, row_names), (y, col_names) = (
            read_array(source_of(path), reading, notes) for path in (first, second)
        )
    try:
        points = Points(x, y, str(metric or Metric.euclidean))
    except ValueError as error:
        raise ValueError(f"the points of {first} (x) and {second} (y): {error}") from None
    costs = as_costs(points, maximize=maximize)
    if row_names or col_names:
        costs.labels = row_names or range(len(x)), col_names or range(len(y))
    return CostFile(costs=costs, format="points", notes=tuple(dict.fromkeys(notes)))


def parse_threshold(text: str | None, *, exact: bool = False) -> Number | None:
    """The threshold, read as the costs are."""
    if text is None:
        return None
    value = parse_number(text, exact=exact)
    if value is None or not math.isfinite(value):
        raise ValueError(f"--threshold must be a finite number, not {quoted(text)}")
    return value


def parse_capacities(
    file: CostFile, reading: ReadOptions, flags: CapacityFlags
) -> dict[str, int | Array]:
    """The arguments of `allocate`, from those of the four flags that were given."""
    capacities: dict[str, int | Array] = {}
    for key, text in asdict(flags).items():
        if text is None:
            continue
        side = int(key.startswith("col"))
        names = (file.row_names, file.col_names)[side] or range(file.shape[side])
        try:
            capacities[key] = _parse_capacity(text, names, ("row", "column")[side], reading)
        except ValueError as error:
            raise ValueError(f"--{key.replace('_', '-')}: {error}") from None
    return capacities


def _parse_capacity(
    text: str, names: Sequence[Hashable], noun: str, reading: ReadOptions
) -> int | Array:
    if re.fullmatch(r"[0-9]{1,18}", text):
        return int(text)
    if re.fullmatch(r"[0-9]{1,18}(, *[0-9]{1,18})+", text):
        values = np.array(text.split(","), dtype=np.int64)
    elif Path(text).exists():
        values = _read_capacities(Path(text), names, noun, reading)
    else:
        raise ValueError(f"{quoted(text)} is not a whole number, a list of them, or a file")
    if len(values) != len(names):
        raise ValueError(f"{counted(len(values), 'number')} given for {counted(len(names), noun)}")
    return values


def _read_capacities(
    path: Path, names: Sequence[Hashable], noun: str, reading: ReadOptions
) -> Array:
    """A column of numbers in the order of the nodes, or lines of a name and a number."""
    options = ReadOptions(
        encoding=reading.encoding, max_bytes=reading.max_bytes, max_rows=reading.max_rows
    )
    try:
        values, listed = read_array(path, replace(options, row_names=True), [])
    except FileError:  # a single column, or a fault that the next reading meets again
        values, listed = read_array(path, options, [])
    if values.ndim != 2 or values.shape[1] != 1 or values.dtype.kind not in "iu":
        raise ValueError(f"{name_of(path)} must hold one whole number a line, after any name")
    if listed is None:
        return values[:, 0]
    position = {name: k for k, name in enumerate(listed)}
    for name in map(str, names):
        if name not in position:
            raise ValueError(f"{name_of(path)} has no line for the {noun} {quoted(name)}")
    return values[[position[str(name)] for name in names], 0]
