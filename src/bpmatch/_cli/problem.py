"""The arguments that state a problem: its files and its goal."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, TypeAlias, get_args

from .._base.types import Number
from ..io._input import name_of
from ..io._options import ReadOptions, quoted
from ..io._read import CostFile
from ..io._spelling import parse_number
from ..io._table import Aside
from .console import working
from .files import Maximize, is_slow_to_read, load_costs, source_of
from .flags import Argument, Flag, flag_group

Metric = Literal["euclidean", "sqeuclidean", "cityblock", "cosine", "haversine", "mahalanobis"]

PROBLEM = "the problem"
# A problem with fewer pairs is solved before a progress bar could be loaded.
_QUICKLY_SOLVED = 10_000

SecondFile: TypeAlias = Annotated[
    Path | None, Argument("POINTS", "With a second file, both hold points, one a line.")
]
Distance: TypeAlias = Annotated[
    Metric | None,
    Flag(
        f"The distance between points: {', '.join(get_args(Metric))}. By default the first, "
        "or haversine (km) for latitudes and longitudes.",
        "NAME",
        section=PROBLEM,
    ),
]
Bottleneck: TypeAlias = Annotated[
    bool, Flag("Make the worst pair as good as possible, and then the total.", section=PROBLEM)
]


@flag_group
class Goal(NamedTuple):
    """What every command is told of its problem."""

    maximize: Maximize = False
    threshold: Annotated[
        str | None,
        Flag(
            "Make only pairs that beat this cost: optimise the sum of cost - L.", "L", "", PROBLEM
        ),
    ] = None
    metric: Distance = None


@flag_group
class Terms(NamedTuple):
    """What `solve`, `pair` and `verify` are told besides."""

    partial: Annotated[bool, Flag("Make as many pairs as possible.", section=PROBLEM)] = False
    exact: Annotated[
        bool, Flag("Read decimals as written, and round nothing.", section=PROBLEM)
    ] = False


def load_problem(
    first: Path,
    second: Path | None,
    metric: str | None,
    reading: ReadOptions,
    *,
    maximize: bool,
    exact: bool = False,
    asides: Sequence[Aside] = (),
) -> CostFile:
    """The costs in one file, or the distances between the points of two."""
    if second is None:
        if metric is not None:
            raise ValueError("--metric needs two files of points")
        return load_costs(first, reading, maximize=maximize, exact=exact, asides=asides)
    from ..io._points import read_points

    with working("reading points", shown=is_slow_to_read(first, second)):
        sources = source_of(first), source_of(second)
        return read_points(sources, metric, replace(reading, maximize=maximize), asides)


def load_pool(
    path: Path, metric: str | None, reading: ReadOptions, *, maximize: bool, exact: bool
) -> CostFile:
    """The costs within the one pool of a file."""
    from ..io._pools import read_pool

    source = source_of(path)
    with working(f"reading {name_of(source)}", shown=is_slow_to_read(path)):
        return read_pool(source, metric, replace(reading, maximize=maximize, exact=exact))


def refuse_beside_bottleneck(**flags: object) -> None:
    """Raises if one of these flags was given."""
    for name, value in flags.items():
        if value is not None:
            raise ValueError(f"--{name.replace('_', '-')} does not work with --bottleneck")


def is_slow_to_solve(problem: CostFile) -> bool:
    """Whether a progress bar is worth showing."""
    return math.prod(problem.shape) > _QUICKLY_SOLVED


def parse_limit(goal: Goal, terms: Terms) -> Number | None:
    """The threshold of a problem that could also be partial."""
    if terms.partial and goal.threshold is not None:
        raise ValueError("--partial and --threshold each decide the number of pairs; give one")
    return parse_threshold(goal.threshold, exact=terms.exact)


def parse_threshold(text: str | None, *, exact: bool = False) -> Number | None:
    """The threshold, read as the costs are."""
    if text is None:
        return None
    value = parse_number(text, exact=exact)
    if value is None or not math.isfinite(value):
        raise ValueError(f"--threshold must be a finite number, not {quoted(text)}")
    return value
