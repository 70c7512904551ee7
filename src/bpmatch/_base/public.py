"""The names under which classes appear in tracebacks and in pickles, and lazy members."""

import sys
from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any


def show_as_members(namespace: Mapping[str, Any]) -> None:
    """Makes a package's exported classes name it as their module, wherever they are defined."""
    for name in namespace["__all__"]:
        if isinstance(member := namespace.get(name), type):
            member.__module__ = namespace["__name__"]


def load_on_use(
    namespace: dict[str, Any], homes: Mapping[str, str], packages: str = ""
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`, for members that are imported when first used.

    `homes` gives each module's members, and `packages` the subpackages, parted by spaces.
    """
    package = namespace["__name__"]
    modules = {name: module for module, names in homes.items() for name in names.split()}

    def member(name: str) -> Any:
        if name in packages.split():
            return import_module(f".{name}", package)
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return namespace.setdefault(name, getattr(import_module(modules[name], package), name))

    return member, lambda: sorted({*namespace, *modules, *packages.split()})


def keep_pickled_names(moves: Mapping[str, str]) -> None:
    """Lets pickles find each class in a module where an earlier release had it."""
    for old, new in moves.items():
        stand_in = sys.modules.setdefault(old, ModuleType(old))
        vars(stand_in)["__getattr__"] = partial(_moved, new)


def _moved(module: str, name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    return getattr(import_module(module), name)
