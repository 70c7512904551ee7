from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import Source

class Norm(Enum):
    euclidean = 0
    squared = 1
    cityblock = 2
    arc = 3

class Shortlists(NamedTuple):
    cols: NDArray[np.int32]
    costs: NDArray[np.float64]
    bounds: NDArray[np.float64]

def source(
    x: NDArray[np.float64], y: NDArray[np.float64], norm: Norm, scale: float, indexed: bool, /
) -> Source: ...
def listed_costs(
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    norm: Norm,
    scale: float,
    rows: NDArray[np.int32],
    cols: NDArray[np.int32],
    /,
) -> NDArray[np.float64]: ...
def spatial_order(points: NDArray[np.float64], /) -> NDArray[np.int32]: ...
def shortlists(
    source: Source,
    rows: NDArray[np.int32],
    floor: NDArray[np.float64],
    prices: NDArray[np.float64],
    capacity: int,
    threads: int,
    /,
) -> Shortlists: ...
