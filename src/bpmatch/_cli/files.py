"""The flags that say how to read a file, and reading with them."""

import inspect
import re
import sys
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, TypeAlias, get_args

import typer

from ..io import CostFile, read_costs
from ..io._input import Source, name_of
from ..io._options import MAX_BYTES, MAX_ROWS, Duplicates, Format, ReadOptions
from ..io._results import check_result_name
from .console import working
from .groups import add_group, flag_group

CostsArgument: TypeAlias = Annotated[
    Path, typer.Argument(metavar="FILE", help="The costs; - for standard input.")
]
Maximize: TypeAlias = Annotated[
    bool, typer.Option("--maximize", "--maximise", help="Seek the largest total, not the least.")
]


@flag_group
@dataclass(frozen=True)
class Outputs:
    """Where the answer goes."""

    as_json: Annotated[
        bool, typer.Option("--json", help="Print one JSON object in place of the table.")
    ] = False
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Save the pairs, as .csv or .json."),
    ] = None


_DELIMITER_WORDS = {"tab": "\t", "\\t": "\t", "space": " "}


def _size(text: str) -> int:
    match = re.fullmatch(r"([0-9]+) ?(?:([KMGT])I?)?B?", str(text).upper())
    if match is None:
        raise typer.BadParameter(f"{text!r} is not a size such as 1000000, 800M or 4G")
    return int(match[1]) << 10 * " KMGT".index(match[2] or " ")


def _flag(
    name: str, kind: Any, help: str, default: Any = None, *, spelled: str = "", **settings: Any
) -> inspect.Parameter:
    spelled = spelled or "--" + name.replace("_", "-")
    option = typer.Option(spelled, help=help, rich_help_panel="Reading files", **settings)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
    )


def _choice(literal: Any) -> Any:
    return StrEnum("Choice", {value: value for value in get_args(literal)})


_FLAGS = [
    _flag(
        "format",
        _choice(Format),
        f"Settles a doubt: {', '.join(get_args(Format))}.",
        metavar="NAME",
    ),
    _flag(
        "header", bool | None, "The first row names the columns.", spelled="--header/--no-header"
    ),
    _flag(
        "row_names",
        bool | None,
        "The first column names the rows.",
        spelled="--row-names/--no-row-names",
    ),
    _flag("skip_rows", int, "Lines to pass over at the top.", 0, min=0, metavar="N"),
    _flag("delimiter", str, "What parts the cells: a character, tab or space.", metavar="CHAR"),
    _flag("decimal", str, "The decimal mark: '.' or ','.", metavar="CHAR"),
    _flag("encoding", str, "The text encoding, such as cp1251.", metavar="NAME"),
    _flag("sheet", str, "The worksheet, or the array of an .npz file.", metavar="NAME"),
    _flag("forbidden", str, "Text that forbids a pair, as an empty cell does.", metavar="TEXT"),
    _flag("duplicates", _choice(Duplicates), "What a pair that is listed twice costs."),
    _flag(
        "max_bytes",
        int,
        "The limit on a file's unpacked size.",
        f"{MAX_BYTES >> 20}M",
        parser=_size,
        metavar="SIZE",
    ),
    _flag("max_rows", int, "The limit on rows, columns and lines.", MAX_ROWS, min=0, metavar="N"),
]


def _read_options(**flags: Any) -> ReadOptions:
    flags["delimiter"] = _DELIMITER_WORDS.get(flags["delimiter"], flags["delimiter"])
    return ReadOptions(**flags)


add_group(ReadOptions, _FLAGS, _read_options)


def source_of(path: Path) -> Source:
    """The path, or standard input for a dash."""
    return sys.stdin.buffer if str(path) == "-" else path


def load_costs(
    path: Path, reading: ReadOptions, *, maximize: bool, exact: bool = False
) -> CostFile:
    """Reads the costs that a command was given."""
    source = source_of(path)
    with working(f"reading {name_of(source)}"):
        return read_costs(source, **asdict(replace(reading, maximize=maximize, exact=exact)))


def check_output(output: Path | None, inputs: list[Path | None]) -> None:
    """Refuses, before the work is done, a place where the result cannot or should not go."""
    if output is None:
        return
    check_result_name(output)
    if not output.parent.is_dir():
        raise ValueError(f"{output}: there is no folder {output.parent}")
    if output.exists() and any(path and path.exists() and output.samefile(path) for path in inputs):
        raise ValueError(f"{output} is an input too; save the result under another name")
