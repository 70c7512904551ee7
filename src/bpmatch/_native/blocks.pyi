from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import Source
from .wide import WideCosts

class Picks(NamedTuple):
    rows: NDArray[np.int32]
    cols: NDArray[np.int32]
    scores: NDArray[np.float64]

def cheapest(
    source: Source,
    row_prices: NDArray[np.float64],
    col_prices: NDArray[np.float64],
    per_row: int,
    per_col: int,
    /,
) -> tuple[Picks, Picks]: ...
def violated(
    costs: WideCosts,
    row_prices: NDArray[np.uint64],
    col_prices: NDArray[np.uint64],
    per_row: int,
    per_col: int,
    /,
) -> tuple[Picks, Picks]: ...
def best(
    nodes: NDArray[np.int32],
    partners: NDArray[np.int32],
    scores: NDArray[np.float64],
    depth: int,
    /,
) -> NDArray[np.int64]: ...
