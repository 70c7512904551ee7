"""The flags that bound the pairs of each node, and of each group of nodes."""

from collections.abc import Hashable, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np

import bpmatch

from .._base.types import Array, Number
from ..io._errors import quoted
from ..io._results.rosters import NO_LIMIT, SideGroups
from ..io._tables.table import NodeAttribute
from ..io._vocabulary import normalized
from .flags import Flag, flag_group
from .lookup import Lookup, Nodes, attributes_in, flag_name, naming_flag
from .side_files import file_in, side_file

_CAPACITIES = (
    "capacities: a number, a list such as 2,1,3, a file, or a row or column of the table; "
    "repeat a flag as NAME=N for one node"
)
_GROUPS = "groups, such as a supervisor's topics; their bounds take what capacities take"
_Texts = list[str] | None


def _capacity(help: str) -> Flag:
    return Flag(help, section=_CAPACITIES)


def _group(help: str, metavar: str = "N") -> Flag:
    return Flag(help, metavar, section=_GROUPS)


def attributes_of(flags: Any) -> list[NodeAttribute]:
    """The rows and columns of the table that flags with names such as `row_max` may name."""
    return [
        attribute
        for key, texts in flags._asdict().items()
        if key.startswith(("row_", "col_"))
        for attribute in attributes_in(texts, int(key.startswith("col")))
    ]


@flag_group
class CapacityFlags(NamedTuple):
    """The capacities as they were typed."""

    row_min: Annotated[_Texts, _capacity("Minimum pairs per row (default 0).")] = None
    row_max: Annotated[_Texts, _capacity("Maximum pairs per row (default 1).")] = None
    col_min: Annotated[_Texts, _capacity("Minimum pairs per column (default 0).")] = None
    col_max: Annotated[_Texts, _capacity("Maximum pairs per column (default 1).")] = None

    def parse(self, lookup: Lookup, spare: dict[str, Number]) -> dict[str, int | Array]:
        """The arguments of `allocate`. `spare` receives the places of columns that nobody lists."""
        capacities = {}
        for key, texts in self._asdict().items():
            if texts:
                nodes, word = lookup.nodes(int(key.startswith("col"))), key[-3:]
                with naming_flag(key):
                    capacities[key] = lookup.counts(
                        texts, nodes, word, int(word == "max"), spare if key == "col_max" else None
                    )
        return capacities

    def unchosen(self, lookup: Lookup) -> list[str]:
        """The items that have places in the file of --col-max, but that no row lists."""
        spare: dict[str, Number] = {}
        common = lookup.split(self.col_max or (), 1)[0]
        CapacityFlags(col_max=[common] if common else None).parse(lookup, spare)
        return list(spare)


@flag_group
class GroupFlags(NamedTuple):
    """The groups as they were typed."""

    col_groups: Annotated[
        _Texts,
        _group("Each column's group: a file, a row of the table, or COLUMN=GROUP.", "FILE"),
    ] = None
    col_group_min: Annotated[_Texts, _group("Minimum pairs per group of columns.")] = None
    col_group_max: Annotated[_Texts, _group("Maximum pairs per group of columns.")] = None
    col_group_each: Annotated[
        _Texts, _group("Maximum pairs between a group of columns and any one row.")
    ] = None
    row_groups: Annotated[
        _Texts,
        _group("Each row's group: a file, a column of the table, or ROW=GROUP.", "FILE"),
    ] = None
    row_group_min: Annotated[_Texts, _group("Minimum pairs per group of rows.")] = None
    row_group_max: Annotated[_Texts, _group("Maximum pairs per group of rows.")] = None
    row_group_each: Annotated[
        _Texts, _group("Maximum pairs between a group of rows and any one column.")
    ] = None

    def parse(self, lookup: Lookup) -> tuple[dict[str, Any], list[SideGroups | None]]:
        """The arguments of `allocate`, and each side's groups for the rosters."""
        arguments: dict[str, Any] = {}
        groupings: list[SideGroups | None] = [None, None]
        for side, prefix in enumerate(("row", "col")):
            key = f"{prefix}_groups"
            given = {
                word: texts
                for word in ("min", "max", "each")
                if (texts := getattr(self, f"{prefix}_group_{word}"))
            }
            if getattr(self, key) is None:
                for word in given:
                    raise ValueError(f"--{prefix}-group-{word} needs {flag_name(key)}")
                continue
            with naming_flag(key):
                groups, others = _read_groups(getattr(self, key), lookup, side)
            names = [groups.names[k] for k in groups.own]
            bounds = {}
            for word, texts in given.items():
                with naming_flag(f"{prefix}_group_{word}"):
                    kind = "min" if word == "min" else "max"
                    counts = lookup.counts(texts, groups, kind, NO_LIMIT * (kind == "max"))
                each = np.broadcast_to(counts, len(names)).tolist()
                bounds[word] = dict(zip(names, each, strict=True))
            if not bounds:
                lookup.notes.append(f"the groups have no limits; --{prefix}-group-max gives them")
            labels = list(groups.group_of or ())
            keywords = {word.replace("each", "max_per_partner"): b for word, b in bounds.items()}
            arguments[key] = bpmatch.Groups(labels, **keywords)
            groupings[side] = SideGroups(labels, bounds, others)
        return arguments, groupings


def _read_groups(texts: Sequence[str], lookup: Lookup, side: int) -> tuple[Nodes, dict[str, str]]:
    """The groups of one side, and any that a file gives by name."""
    nodes, by_name = lookup.nodes(side), {}
    common, single = lookup.split(texts, side)
    elsewhere: list[str] = []
    if common is None:
        cells = [""] * len(nodes.own)
    elif (found := lookup.cells(common, side)) is not None:
        cells, lookup.other_uses[common] = list(found), f"each {nodes.noun}'s group"
        tables = (file._attributes or {} for file in lookup.files.values())
        elsewhere = [cell for table in tables for cell in table.get((common, side), ())]
    else:
        from ..io._layouts.name_lists import read_groups

        if not file_in(common):
            raise ValueError(
                f"{quoted(common)} is not a file, or a part of the table that has a group for "
                f"each {nodes.noun}"
            )
        with side_file(common, lookup.reading) as (whole, heading):
            source, listed = lookup.in_session(whole, nodes)
            by_name = read_groups(
                source,
                listed.names,
                nodes.noun,
                lookup.reading,
                lookup.notes,
                ordered=nodes.ordered,
                heading=heading,
            )
        elsewhere = [by_name[str(name)] for name in listed.names]
        cells = [elsewhere[k] for k in listed.own]
    for node, group in lookup.assignments(single, nodes):
        elsewhere.append(group)
        if node is not None:
            cells[node] = group
    # Two spellings of a supervisor must not double her places.
    spellings: dict[str, str] = {}
    for cell in dict.fromkeys(filter(None, [*elsewhere, *cells])):
        if (usual := spellings.setdefault(normalized(cell), cell)) != cell:
            lookup.notes.append(f"the group {quoted(cell)} is read as {quoted(usual)}")
    bare: dict[str, str] = {}
    for name in spellings.values():
        if (other := bare.setdefault("".join(filter(str.isalnum, name.lower())), name)) != name:
            lookup.notes.append(f"{quoted(other)} and {quoted(name)} are taken as different groups")
    labels: list[Hashable | None] = [spellings.get(normalized(cell)) for cell in cells]
    names, present = list(spellings.values()), set(labels)
    own = [k for k, name in enumerate(names) if name in present]
    others = {name: spellings.get(normalized(cell), cell) for name, cell in by_name.items()}
    return Nodes("group", side, names, own, nodes.ordered, labels), others
