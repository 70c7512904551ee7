from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import Source
from .wide import WideCosts

_Nodes: TypeAlias = NDArray[np.int32]

class Allocation(NamedTuple):
    rows: _Nodes
    cols: _Nodes
    duals: NDArray[Any]
    passes: float

class MostPairs(NamedTuple):
    used: _Nodes
    reached: _Nodes

def most_pairs(source: Source, capacities: _Nodes, /) -> MostPairs: ...
def allocate(
    source: Source,
    least: _Nodes,
    most: _Nodes,
    pairs: int,
    threshold: float | None,
    quantum: float,
    /,
) -> Allocation | None: ...
def allocate_wide(
    costs: WideCosts,
    least: _Nodes,
    most: _Nodes,
    pairs: int,
    threshold: NDArray[np.uint64],
    fraction_bits: int,
    /,
) -> Allocation: ...
