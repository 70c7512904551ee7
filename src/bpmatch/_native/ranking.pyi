from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import Source
from .wide import WideCosts

_Nodes: TypeAlias = NDArray[np.int32]
_Limbs: TypeAlias = NDArray[np.uint64]

class Ranked(NamedTuple):
    cols: _Nodes  # each assignment's in turn
    listed: int
    excess: float  # of the last one's total over the optimum's

def rank(
    source: Source, threshold: float | None, best: _Nodes, prices: NDArray[np.float64], k: int, /
) -> Ranked: ...
def rank_wide(
    costs: WideCosts, threshold: _Limbs, best: _Nodes, prices: _Limbs, k: int, /
) -> Ranked: ...
def least_magnitude(source: Source, /) -> float: ...
