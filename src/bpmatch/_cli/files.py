"""The flags that say how to read a file, and reading costs with them."""

import inspect
import os
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, TypeAlias, get_args

from ..io._cost_file import CostFile
from ..io._input import Loaded, Source, Upload, held, name_of
from ..io._options import MAX_BYTES, MAX_ROWS, Duplicates, Format, ReadOptions
from ..io._read import read_file
from ..io._tables.table import NodeAttribute
from .console import progress_bar
from .flags import MAX_COUNT, Argument, Flag, add_group

CostsArgument: TypeAlias = Annotated[Path, Argument("FILE", "The costs; - for standard input.")]
Maximize: TypeAlias = Annotated[
    bool, Flag("Maximise the total instead of minimising it.", names="--maximize --maximise")
]

# While this is set, a file's name means one of these contents, and never anything on disk.
UPLOADS: ContextVar[Mapping[str, bytes] | None] = ContextVar("uploads", default=None)


@dataclass
class Readings:
    """The state of a command that may read its files again, to try the answers to a stop."""

    sources: dict[Path, Source] = field(default_factory=dict)
    """The files of costs. Standard input and pipes are held in memory."""
    has_costs: bool = False
    """Whether the costs have been read."""
    ends_command: bool = False
    """Whether `FilesRead` is raised as soon as the costs are read."""


class FilesRead(Exception):
    """Ends the trial of a command whose costs could be read."""


READING: ContextVar[Readings | None] = ContextVar("reading", default=None)

_DELIMITER_WORDS = {"tab": "\t", "\\t": "\t", "space": " "}
# A smaller file is read before a progress bar could be loaded.
_QUICKLY_READ_BYTES = 200_000


def _size(text: str) -> int:
    match = re.fullmatch(r"([0-9]+) ?(?:([KMGT])I?)?B?", text.upper())
    if match is None:
        raise ValueError(f"{text!r} is not a size such as 1000000, 800M or 4G")
    return int(match[1]) << 10 * " KMGT".index(match[2] or " ")


def _flag(
    name: str, kind: Any, help: str, metavar: str = "NAME", default: Any = None, **settings: Any
) -> inspect.Parameter:
    spec = Flag(help, metavar, section="reading files", **settings)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, spec]
    )


_FLAGS = [
    _flag(
        "format", Format, f"The file's format or the table's layout: {', '.join(get_args(Format))}."
    ),
    _flag(
        "names",
        list[str],
        "The column that names the rows or points. Repeat it to join several.",
        "COLUMN",
    ),
    _flag(
        "use",
        list[str],
        "The only columns to read (repeat it, or give FIRST:LAST): costs, coordinates or choices; "
        "for an edge list, row, column and cost.",
        "COLUMN",
        names="--use --columns",
    ),
    _flag("ignore", list[str], "A column or row to leave out. May be repeated."),
    _flag(
        "rank_costs", str, "The cost of each rank, such as 0,1,10 (default: the rank).", "A,B,..."
    ),
    _flag("header", bool, "The first row names the columns."),
    _flag("row_names", bool, "The first column names the rows."),
    _flag(
        "skip_rows", int, "The number of lines to skip at the top.", "N", 0, least=0, most=MAX_COUNT
    ),
    _flag("delimiter", str, "The delimiter: a character, 'tab' or 'space'.", "CHAR"),
    _flag("decimal", str, "The decimal mark: '.' or ','.", "CHAR"),
    _flag("encoding", str, "The text encoding, such as cp1251."),
    _flag("sheet", str, "The worksheet, or the array of an .npz file."),
    _flag("range", str, "The only cells to read, of a workbook or a CSV file.", "A3:D6"),
    _flag(
        "session",
        list[str],
        "The word that starts one session's headings, or the column that gives each line's "
        "session. Each session is allocated by itself. May be repeated.",
    ),
    _flag("value", list[str], "What a word in a cell costs. May be repeated.", "WORD=NUMBER"),
    _flag(
        "unlisted",
        str,
        "What an item costs that a row did not list, or an empty cell (default: forbidden).",
        "COST",
    ),
    _flag(
        "forbidden",
        list[str],
        "A cell value that forbids a pair, as an empty cell does. May be repeated.",
        "TEXT",
    ),
    _flag(
        "duplicates",
        Duplicates,
        "How to merge the costs of a pair that is listed twice.",
        "best|sum",
    ),
    _flag("max_bytes", int, "The limit on a file's unpacked size.", "SIZE", MAX_BYTES, parse=_size),
    _flag("max_rows", int, "The limit on rows, columns and lines.", "N", MAX_ROWS, least=0),
]


def _read_options(**flags: Any) -> ReadOptions:
    flags["delimiter"] = _DELIMITER_WORDS.get(flags["delimiter"], flags["delimiter"])
    return ReadOptions(**flags)


add_group(ReadOptions, _FLAGS, _read_options)


def source_of(path: Path | Loaded) -> Source:
    """The path, or standard input for a dash."""
    if isinstance(path, Loaded):
        return path
    if (state := READING.get()) and path in state.sources:
        return state.sources[path]
    if (uploads := UPLOADS.get()) is not None:
        if str(path) not in uploads:
            raise ValueError(f"there is no file {str(path)!r} among those that were given")
        return Upload(str(path), uploads[str(path)])
    return sys.stdin.buffer if str(path) == "-" else path


def is_file(name: str) -> bool:
    """Whether a flag's text names a file."""
    if (uploads := UPLOADS.get()) is not None:
        return name in uploads
    return os.path.exists(name) and not os.path.isdir(name)


def is_slow_to_read(*paths: Path | Loaded) -> bool:
    """Whether a progress bar is worth showing."""
    if UPLOADS.get() is not None:
        return False
    files = [path for path in paths if isinstance(path, Path)]
    return any(not p.is_file() or p.stat().st_size > _QUICKLY_READ_BYTES for p in files)


@contextmanager
def reading_costs(reading: ReadOptions, *paths: Path | Loaded) -> Iterator[list[Source]]:
    """Gives the sources of the costs, and shows progress while they are read."""
    state = READING.get() or Readings()
    names = " and ".join(name_of(source_of(path)) for path in paths)
    with progress_bar(f"reading {names}", shown=is_slow_to_read(*paths)):
        sources = [held(source_of(path), reading) for path in paths]
        state.sources |= {p: s for p, s in zip(paths, sources, strict=True) if isinstance(p, Path)}
        yield sources
    state.has_costs = True
    if state.ends_command:
        raise FilesRead


def load_costs(
    path: Path,
    reading: ReadOptions,
    *,
    maximize: bool,
    exact: bool = False,
    attributes: Sequence[NodeAttribute] = (),
) -> CostFile:
    """Reads the costs that a command was given."""
    with reading_costs(reading, path) as (source,):
        file = read_file(source, replace(reading, maximize=maximize, exact=exact), attributes)
        if file._pool:
            raise ValueError(f"{name_of(source)}: this is a general graph; use bpmatch pair")
    return file
