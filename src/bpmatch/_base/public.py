"""The names under which classes appear in tracebacks and in pickles."""

import sys
from collections.abc import Mapping
from types import ModuleType
from typing import Any


def show_as_members(namespace: Mapping[str, Any]) -> None:
    """Makes a package's exported classes name it as their module, wherever they are defined."""
    for name in namespace["__all__"]:
        if isinstance(member := namespace[name], type):
            member.__module__ = namespace["__name__"]


def keep_pickled_names(homes: Mapping[str, type]) -> None:
    """Lets pickles find each class in a module where an earlier release had it."""
    for module, member in homes.items():
        setattr(sys.modules.setdefault(module, ModuleType(module)), member.__name__, member)
