from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import Source
from .wide import WideCosts

_Nodes: TypeAlias = NDArray[np.int32]
_Limbs: TypeAlias = NDArray[np.uint64]
# Each assignment's columns in turn, how many there are, and the last one's excess.
_Ranked: TypeAlias = tuple[_Nodes, int, float]

def rank(
    source: Source, threshold: float | None, best: _Nodes, prices: NDArray[np.float64], k: int, /
) -> _Ranked: ...
def rank_wide(
    costs: WideCosts, threshold: _Limbs, best: _Nodes, prices: _Limbs, k: int, /
) -> _Ranked: ...
def least_magnitude(source: Source, /) -> float: ...
