"""A fast assignment solver that proves its answers, built on belief propagation."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from . import compat
from ._allocate import allocate
from ._batch import solve_batch
from ._costs.points import Points
from ._errors import InfeasibleError
from ._k_best import k_best
from ._marginals import marginals
from ._propagate import propagate
from ._result import Result
from ._solve import solve
from ._verify import verify

__version__ = "0.1.0"
__all__ = [
    "InfeasibleError",
    "Points",
    "Result",
    "allocate",
    "compat",
    "k_best",
    "marginals",
    "propagate",
    "solve",
    "solve_batch",
    "verify",
]


def __getattr__(name: str) -> _ModuleType:
    """Loads the heavier subpackages on first use."""
    if name in ("io", "plot", "theory"):
        return _import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
