"""Flags that several commands share, declared once and handed over as one argument."""

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

_T = TypeVar("_T", bound=type)


class _Group(NamedTuple):
    flags: Sequence[inspect.Parameter]
    gather: Callable[..., Any]


_GROUPS: dict[Any, _Group] = {}


def add_group(kind: type, flags: Sequence[inspect.Parameter], gather: Callable[..., Any]) -> None:
    """Makes a command's argument of this kind stand for the flags, which `gather` receives."""
    _GROUPS[kind] = _Group(flags, gather)


def flag_group(kind: _T) -> _T:
    """Makes a group of a dataclass whose fields are annotated as Typer options."""
    add_group(kind, list(inspect.signature(kind).parameters.values()), kind)
    return kind


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer should see it, with each group's flags in place of its argument."""
    signature = inspect.signature(command)
    groups = {}
    shown: list[inspect.Parameter] = []
    for name, parameter in signature.parameters.items():
        if isinstance(parameter.annotation, type) and parameter.annotation in _GROUPS:
            groups[name] = _GROUPS[parameter.annotation]
            shown += groups[name].flags
        else:
            shown.append(parameter)

    @functools.wraps(command)
    def gathered(**arguments: Any) -> None:
        made = {
            name: group.gather(**{flag.name: arguments.pop(flag.name) for flag in group.flags})
            for name, group in groups.items()
        }
        command(**arguments, **made)

    shown = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in shown]
    gathered.__signature__ = signature.replace(parameters=shown)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
    return gathered
