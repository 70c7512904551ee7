from enum import Enum

import numpy as np
from numpy.typing import NDArray

from . import Source

class Norm(Enum):
    euclidean = 0
    squared = 1
    cityblock = 2

def source(
    x: NDArray[np.float64], y: NDArray[np.float64], norm: Norm, scale: float, indexed: bool, /
) -> Source: ...
def spatial_order(points: NDArray[np.float64], /) -> NDArray[np.int32]: ...
def shortlists(
    source: Source,
    rows: NDArray[np.int32],
    floor: NDArray[np.float64],
    prices: NDArray[np.float64],
    capacity: int,
    threads: int,
    /,
) -> tuple[NDArray[np.int32], NDArray[np.float64], NDArray[np.float64]]: ...
