"""A command's arguments, declared in its signature and parsed by argparse.

A parameter is annotated with a `Flag` or an `Argument`, or its type is a `flag_group`: flags that
several commands share, declared once and handed over as one argument.
"""

import argparse
import inspect
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from types import UnionType
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, Union, get_args, get_origin

_T = TypeVar("_T", bound=type)

# Put before each flag's value, so that argparse takes neither "-inf" nor "--" for a flag.
_GUARD = "\0"


class Argument(NamedTuple):
    """A positional argument. With a default it is optional, and as a list it takes several."""

    metavar: str
    help: str


class Flag(NamedTuple):
    """An option, whose type says what it takes: nothing for a bool, and repeats for a list."""

    help: str
    metavar: str = "N"
    names: str = ""
    """Its spellings, if not the parameter's name alone."""
    section: str = "options"
    parse: Callable[[str], Any] | None = None
    least: float | None = None
    most: float | None = None


_GROUPS: dict[Any, tuple[Sequence[inspect.Parameter], Callable[..., Any]]] = {}


def add_group(kind: type, flags: Sequence[inspect.Parameter], gather: Callable[..., Any]) -> None:
    """Makes a command's argument of this kind stand for the flags, which `gather` receives."""
    _GROUPS[kind] = flags, gather


def flag_group(kind: _T) -> _T:
    """Makes a group of a NamedTuple whose fields are annotated with flags."""
    add_group(kind, list(inspect.signature(kind).parameters.values()), kind)
    return kind


def call(command: Callable[..., None], program: str, words: Sequence[str]) -> None:
    """Runs the command with these words as its arguments."""
    parameters = inspect.signature(command).parameters
    parser = argparse.ArgumentParser(
        program,
        description=inspect.getdoc(command),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    sections: dict[str, Any] = {"options": parser}
    usage, valued = ["%(prog)s [options]"], set()
    for parameter in parameters.values():
        group = _group_of(parameter)
        for own in group[0] if group else [parameter]:
            kind, said = get_args(own.annotation)
            if isinstance(said, Argument):
                usage.append(_add_argument(parser, own, _required(kind), said))
                continue
            if said.section not in sections:
                sections[said.section] = parser.add_argument_group(said.section)
            valued.update(_add_flag(sections[said.section], own, _required(kind), said))
    parser.usage = " ".join(usage)
    given = vars(parser.parse_args(list(_arranged(words, valued))))
    for name, parameter in parameters.items():
        if group := _group_of(parameter):
            given[name] = group[1](**{own.name: given.pop(own.name) for own in group[0]})
    command(**given)


def _group_of(parameter: inspect.Parameter) -> Any:
    return None if get_origin(parameter.annotation) is Annotated else _GROUPS[parameter.annotation]


def _required(kind: Any) -> Any:
    """The type without its `| None`."""
    return get_args(kind)[0] if get_origin(kind) in (Union, UnionType) else kind


def _add_argument(parser: Any, own: inspect.Parameter, kind: Any, said: Argument) -> str:
    many, optional = get_origin(kind) is list, own.default is not own.empty
    parser.add_argument(
        own.name,
        metavar=said.metavar,
        help=said.help,
        type=partial(_convert, get_args(kind)[0] if many else kind, Flag("")),
        nargs="+" if many else "?" if optional else None,
    )
    return f"[{said.metavar}]" if optional else said.metavar


def _add_flag(section: Any, own: inspect.Parameter, kind: Any, said: Flag) -> list[str]:
    """Returns the flag's spellings if it takes a value."""
    names = said.names.split() or ["--" + own.name.replace("_", "-")]
    required = own.default is own.empty
    shared = {"dest": own.name, "help": said.help, "default": None if required else own.default}
    if kind is bool:
        action = argparse.BooleanOptionalAction if own.default is None else "store_true"
        section.add_argument(*names, action=action, **shared)
        return []
    many = get_origin(kind) is list
    section.add_argument(
        *names,
        action="append" if many else "store",
        metavar=said.metavar,
        type=partial(_convert, get_args(kind)[0] if many else kind, said),
        required=required,
        **shared,
    )
    return names


def _convert(kind: Any, said: Flag, word: str) -> Any:
    text = word.removeprefix(_GUARD)
    if get_origin(kind) is Literal:
        if text not in get_args(kind):
            raise argparse.ArgumentTypeError(f"{text!r} is not one of {', '.join(get_args(kind))}")
        return text
    try:
        value = (said.parse or kind)(text)
    except ValueError as error:
        fault = error if said.parse else f"{text!r} is not a {'whole ' * (kind is int)}number"
        raise argparse.ArgumentTypeError(fault) from None
    if said.least is not None and not value >= said.least:
        raise argparse.ArgumentTypeError(f"must be at least {said.least}, not {text}")
    if said.most is not None and not value <= said.most:
        raise argparse.ArgumentTypeError(f"must be at most {said.most}, not {text}")
    return value


def _arranged(words: Sequence[str], valued: set[str]) -> Iterator[str]:
    """The positional arguments, and then the flags, each joined to its value."""
    flags, rest = [], iter(words)
    for word in rest:
        name, equals, value = word.partition("=")
        if word == "--":
            yield from (_GUARD * later.startswith("-") + later for later in rest)
        elif equals and name in valued:
            flags.append(f"{name}={_GUARD}{value}")
        elif word in valued and (following := next(rest, None)) is not None:
            flags.append(f"{word}={_GUARD}{following}")
        elif word.startswith("-") and word != "-":
            flags.append(word)
        else:
            yield word
    yield from flags
