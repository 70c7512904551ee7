"""A fast assignment solver that proves its answers, built on belief propagation."""

from importlib import import_module as _import_module
from typing import Any as _Any

from ._errors import InfeasibleError
from ._result import Result

__version__ = "0.1.0"
__all__ = [
    "InfeasibleError",
    "Points",
    "Result",
    "allocate",
    "k_best",
    "marginals",
    "propagate",
    "solve",
    "solve_batch",
    "verify",
]

_HOMES = {
    "Points": "_costs.points",
    "allocate": "_allocate",
    "k_best": "_k_best",
    "marginals": "_marginals",
    "propagate": "_propagate",
    "solve": "_solve",
    "solve_batch": "_batch",
    "verify": "_verify",
}


def __getattr__(name: str) -> _Any:
    if name in ("compat", "io", "plot", "theory"):
        return _import_module(f".{name}", __name__)
    if name in _HOMES:
        globals()[name] = getattr(_import_module(f".{_HOMES[name]}", __name__), name)
        return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
