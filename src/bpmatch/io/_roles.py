"""What reading a table gives: its costs, and the part that each column and row played."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .._costs import Costs


class LeftOut(NamedTuple):
    """A column or row that is no part of the problem."""

    kind: str
    """"column" or "row"."""
    name: str
    reason: str


class Roles(NamedTuple):
    """How a table was read. A column with no heading is called "column 3"."""

    layout: str
    """"matrix", "edges", "choices", "ranks" or "points"."""
    names: tuple[str, ...]
    """The columns that name the nodes."""
    used: tuple[str, ...]
    """The columns of costs, coordinates or choices."""
    capacities: tuple[str, ...]
    left_out: tuple[LeftOut, ...]
    header: bool

    def as_json(self) -> dict[str, Any]:
        """The same, in lists and objects."""
        return self._asdict() | {"left_out": [item._asdict() for item in self.left_out]}


class Reading(NamedTuple):
    """What a layout makes of its table."""

    costs: Costs
    roles: Roles
    empty: int
    asides: Mapping[tuple[str, int], Sequence[str]]
    """By a row's or column's name and by side, its cell for each node."""
    ranks: Costs | None = None
    """Where the costs stand for ranks, the rank of each allowed pair."""
