"""A fast assignment solver that proves its answers, built on belief propagation."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from . import compat
from ._base import public as _public
from ._base.errors import InfeasibleError
from ._costs.edges import Pairs
from ._costs.points import Points
from ._problems.allocate import allocate
from ._problems.batch import _Batch, solve_batch
from ._problems.k_best import k_best
from ._problems.marginals import Marginals as _Marginals
from ._problems.marginals import marginals
from ._problems.propagate import propagate
from ._problems.solve import solve
from ._result import Result
from ._verify import verify

__version__ = "0.1.0"
__all__ = [
    "InfeasibleError",
    "Pairs",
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

_public.show_as_members(globals())
_public.keep_pickled_names(
    {"bpmatch._batch": _Batch, "bpmatch._errors": InfeasibleError, "bpmatch._marginals": _Marginals}
)


def __getattr__(name: str) -> _ModuleType:
    """Loads the heavier subpackages on first use."""
    if name in ("io", "plot", "theory"):
        return _import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
