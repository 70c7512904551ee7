"""Flags that give a value for each node: one for all, a list, a file, or a part of the table.

Such a flag may be repeated as NAME=VALUE, to give single nodes values of their own.
"""

import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array, Number
from ..io._cost_file import CostFile
from ..io._errors import Stop, counted, quoted
from ..io._input import Loaded, Source, name_of, naming_source
from ..io._options import ReadOptions
from ..io._tables.table import NodeAttribute
from ..io._vocabulary import normalized
from .files import is_file
from .side_files import OWN_FLAG, file_in, side_file

NOUNS = "row", "column"
_LIST = r" *[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?(?: *, *[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?)* *"


class Nodes(NamedTuple):
    """The rows, the columns, or the groups of either, in all sessions together."""

    noun: str
    side: int
    names: Sequence[Hashable]
    own: Sequence[int]
    """The index of each that is in the session at hand, in that session's order."""
    ordered: bool = True
    """Whether the user can know their order, and so give values without names."""
    group_of: Sequence[Hashable | None] | None = None
    """For groups, that of each of the session's rows or columns."""


def flag_name(key: str) -> str:
    """How a parameter is typed."""
    return "--" + key.replace("_", "-")


@contextmanager
def naming_flag(key: str) -> Iterator[None]:
    """Puts the flag in the message of any ValueError, and in the answers that extend its value."""
    try:
        yield
    except Stop as stop:
        answers = (
            each._replace(options={key if k == OWN_FLAG else k: v for k, v in each.options.items()})
            for each in stop.answers
        )
        raise Stop(f"{flag_name(key)}: {stop.question}", *answers) from None
    except ValueError as error:
        raise ValueError(f"{flag_name(key)}: {error}") from None


def attributes_in(texts: Sequence[str] | None, side: int) -> list[NodeAttribute]:
    """The rows and columns of the table that a flag may name."""
    named = (text for text in texts or () if not (re.fullmatch(_LIST, text) or is_file(text)))
    return [NodeAttribute(text, side) for text in named]


def files_in(*flags: Sequence[str] | None) -> list[Path]:
    """The files that these flags may name, whole or in part."""
    texts = [text for texts in flags for text in texts or () if not re.fullmatch(_LIST, text)]
    return [Path(name) for text in texts if (name := file_in(text))]


def names_of(file: CostFile, side: int) -> Sequence[Hashable]:
    """The names of the rows or of the columns, or else their numbers."""
    return (file.row_names, file.col_names)[side] or range(file.shape[side])


def lists_items(file: CostFile) -> bool:
    """Whether the columns are only those items that some row chose or ticked."""
    return any(roles and roles.layout in ("choices", "ticks") for roles in file.tables)


class Lookup:
    """Finds what flags say about the nodes of one session. Without sessions, its name is None."""

    def __init__(
        self,
        files: Mapping[str | None, CostFile],
        session: str | None,
        reading: ReadOptions,
        origin: Mapping[str, Any],
    ) -> None:
        self.files, self.session, self.reading = files, session, reading
        self.file = files[session]
        self.notes = list(self.file.notes)
        self.other_uses: dict[str, str] = {}
        """What each row or column of the table gives that a flag names, unless capacities."""
        self.origin = dict(origin)
        """What `verify` needs to read the costs in the same way."""

    def nodes(self, side: int) -> Nodes:
        """The rows or the columns."""
        names = own = names_of(self.file, side)
        places: Sequence[int] = range(len(own))
        if len(self.files) > 1:
            every = (name for file in self.files.values() for name in names_of(file, side))
            index = {name: k for k, name in enumerate(dict.fromkeys(every))}
            names, places = list(index), [index[name] for name in own]
        # Chosen items are in order of first appearance, which a user cannot rely on, unless they
        # are numbered.
        chosen = side == 1 and lists_items(self.file)
        ordered = not chosen or list(names) == list(range(1, len(names) + 1))
        return Nodes(NOUNS[side], side, names, places, ordered)

    def cells(self, text: str, side: int) -> Sequence[str] | None:
        """The cells of the row or column of the table that the text names, if it names one."""
        attributes = self.file._attributes or {}
        if (text, side) not in attributes and (text, 1 - side) in attributes:
            raise ValueError(
                f"{quoted(text)} has a number for each {NOUNS[1 - side]}, not each {NOUNS[side]}"
            )
        return attributes.get((text, side))

    def split(self, texts: Sequence[str], side: int) -> tuple[str | None, list[str]]:
        """The last text that speaks of all nodes, and those of the form NAME=VALUE."""
        single = [t for t in texts if "=" in t and not is_file(t) and self.cells(t, side) is None]
        return next((text for text in reversed(texts) if text not in single), None), single

    def assignments(self, texts: Sequence[str], nodes: Nodes) -> Iterator[tuple[int | None, str]]:
        """Reads each [SESSION:]NAME=VALUE. The node's index is None if it is of another session."""
        if not texts:
            return
        from ..io._layouts.name_lists import NameIndex

        index, own = NameIndex(nodes.names), {node: k for k, node in enumerate(nodes.own)}
        for session, text in map(self.session_in, texts):
            for equals in reversed(list(re.finditer("=", text))):
                if (node := index.find(text[: equals.start()].strip())) is not None:
                    applies = session in (None, self.session)
                    yield own.get(node) if applies else None, text[equals.end() :].strip()
                    break
            else:
                name = text.rpartition("=")[0].strip()
                raise ValueError(f"there is no {nodes.noun} {quoted(name)}")

    def session_in(self, text: str) -> tuple[str | None, str]:
        """Splits off a session's name and a colon, if the text starts with them."""
        for name in sorted(filter(None, self.files), key=len, reverse=True):
            if text.casefold().startswith(f"{name.casefold()}:"):
                return name, text[len(name) + 1 :]
        return None, text

    def in_session(self, source: Source, nodes: Nodes) -> tuple[Source, Nodes]:
        """A file that a flag names, and the nodes that it must cover.

        If the file has sessions too, those are this session's part of it and this session's nodes.
        """
        if self.session is None:
            return source, nodes
        from ..io._layouts.name_lists import read_cells
        from ..io._layouts.sessions import part_for_session

        ways = self.reading.session, list(filter(None, self.files))
        with naming_source(source):
            part = part_for_session(read_cells(source, self.reading), self.session, ways)
        if part is None:
            return source, nodes
        names = [nodes.names[k] for k in nodes.own]
        return Loaded(name_of(source), "csv", part), nodes._replace(
            names=names, own=range(len(names))
        )

    def numbers(
        self,
        texts: Sequence[str],
        nodes: Nodes,
        word: str = "",
        default: Number | None = None,
        spare: dict[str, Number] | None = None,
    ) -> Array:
        """The number for each of the session's nodes, or a single number for all of them.

        Of several numeric columns in a file, the one whose heading starts with `word` is read.
        `spare` receives the numbers that a file gives for other names.
        """
        from ..io._formats.cells import narrowest

        common, single = self.split(texts, nodes.side)
        if common is None and default is None:
            raise ValueError(f"give the flag once more, with a number for every other {nodes.noun}")
        values = np.array(default) if common is None else self._numbers(common, nodes, word, spare)
        if not single:
            return values
        each: list[Any] = np.broadcast_to(values, len(nodes.own)).tolist()
        for text, (node, number) in zip(single, self.assignments(single, nodes), strict=True):
            if node is not None:
                each[node] = self.typed_number(number, quoted(text))
        return narrowest(each)

    def typed_number(self, text: str, place: str = "the number") -> Number:
        """A number in a flag. Its decimal mark is a point, whatever the table's is."""
        return self._typed([text], lambda _: place).tolist()[0]  # type: ignore[no-any-return]

    def _typed(self, texts: Sequence[str], place: Callable[[int], str]) -> Array:
        from ..io._layouts.quantities import parse_quantities

        return parse_quantities(texts, place, ReadOptions(exact=self.reading.exact))

    def _numbers(
        self, text: str, nodes: Nodes, word: str, spare: dict[str, Number] | None
    ) -> Array:
        from ..io._layouts.quantities import Wanted, parse_quantities, read_quantities

        noun = nodes.noun
        if re.fullmatch(_LIST, text):
            values = self._typed(text.split(","), lambda k: f"number {k + 1}")
            if len(values) == 1:
                return values.reshape(())
            if not nodes.ordered:
                what = "choices" if nodes.group_of is None else "groups"
                raise ValueError(f"the {what} have no order; give a file with lines of name,number")
        elif not is_file(text) and (cells := self.cells(text, nodes.side)) is not None:
            names = [nodes.names[k] for k in nodes.own]
            if nodes.group_of is not None:
                cells = _by_group(cells, nodes.group_of, names)
            return parse_quantities(cells, lambda k: f"the {noun} {quoted(names[k])}", self.reading)
        elif file_in(text):
            others: dict[str, Number] = {}
            with side_file(text, self.reading) as (whole, heading):
                source, nodes = self.in_session(whole, nodes)
                wanted = Wanted(nodes.names, noun, word, nodes.ordered, heading)
                values = read_quantities(source, wanted, self.reading, self.notes, others)
            # A file for all sessions does not say which of them a further name belongs to.
            if spare is not None and (self.session is None or source is not whole):
                ignored = set(map(normalized, self.reading.ignore))
                spare.update((k, n) for k, n in others.items() if normalized(k) not in ignored)
        else:
            raise ValueError(
                f"{quoted(text)} is not a number, a list of them, a file, or a part of the table "
                f"that has a number for each {noun}"
            )
        if len(values) != len(nodes.names):
            raise ValueError(
                f"{counted(len(values), 'number')} given for {counted(len(nodes.names), noun)}"
            )
        return values if isinstance(nodes.own, range) else values[list(nodes.own)]

    def counts(self, texts: Sequence[str], nodes: Nodes, *settings: Any) -> int | Array:
        """Like `numbers`, for numbers of pairs."""
        values = self.numbers(texts, nodes, *settings)
        for value in set(values.ravel().tolist()):
            if value >= 2**63:
                raise ValueError(f"{value} is too large; the limit is {2**63 - 1:,}")
            if not (value >= 0 and value == int(value)):
                raise ValueError(f"{value} is not a whole number, zero or more")
        return values.astype(np.int64) if values.ndim else int(values)


def _by_group(
    cells: Sequence[str], group_of: Sequence[Hashable | None], groups: Sequence[Hashable]
) -> list[str]:
    """Each group's cell. Any of its members may give it, but all must agree."""
    found: dict[Hashable, str] = {}
    for group, cell in zip(group_of, cells, strict=True):
        if cell and group is not None and found.setdefault(group, cell) != cell:
            raise ValueError(
                f"the group {quoted(group)} has both {quoted(found[group])} and {quoted(cell)}"
            )
    return [found.get(group, "") for group in groups]
