from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import Source
from .wide import WideCosts

_Nodes: TypeAlias = NDArray[np.int32]
# Rows, columns, duals and passes.
_Allocation: TypeAlias = tuple[_Nodes, _Nodes, NDArray[Any], float]

def most_pairs(source: Source, capacities: _Nodes, /) -> tuple[_Nodes, _Nodes]: ...
def allocate(
    source: Source,
    least: _Nodes,
    most: _Nodes,
    pairs: int,
    threshold: float | None,
    quantum: float,
    /,
) -> _Allocation | None: ...
def allocate_wide(
    costs: WideCosts,
    least: _Nodes,
    most: _Nodes,
    pairs: int,
    threshold: NDArray[np.uint64],
    fraction_bits: int,
    /,
) -> _Allocation: ...
