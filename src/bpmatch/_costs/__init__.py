"""What users pass, turned into dense, sparse, point or block costs."""

import sys
from typing import Any

import numpy as np

from .arrays import from_array, from_frame
from .base import Costs
from .blocks import Blocks
from .dense import Dense
from .points import Points
from .scipy_input import from_scipy
from .sparse import Sparse

__all__ = ["Costs", "Dense", "Sparse", "as_costs"]

# A smaller mapped file stays in the page cache, where the order of reading does not matter.
_LARGE_FILE_BYTES = 64 * 2**20


def as_costs(costs: Any, *, maximize: bool) -> Costs:
    """The user's costs in a form that the solvers read, copied only where they must be."""
    if isinstance(costs, Costs):
        return costs
    if isinstance(costs, Points):
        return costs._as_costs()
    if _is_a(costs, "dask.array", "Array") or (
        isinstance(costs, np.memmap) and costs.nbytes > _LARGE_FILE_BYTES
    ):
        return Blocks(costs)
    if _is_a(costs, "scipy.sparse", "sparray") or _is_a(costs, "scipy.sparse", "spmatrix"):
        return from_scipy(costs, maximize=maximize)
    if _is_a(costs, "pandas", "DataFrame"):
        return from_frame(costs, maximize=maximize)
    if _is_a(costs, "torch", "Tensor"):
        costs = costs.detach()
        if costs.is_floating_point() and costs.element_size() < 4:
            costs = costs.float()  # NumPy has no bfloat16
    return from_array(costs, maximize=maximize)


def _is_a(value: Any, module: str, name: str) -> bool:
    """An isinstance that imports nothing: a library not yet loaded has no instances."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))
