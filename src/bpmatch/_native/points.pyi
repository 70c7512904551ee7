from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import Source

PANEL: int

class Norm(Enum):
    euclidean = 0
    squared = 1
    cityblock = 2
    arc = 3

class OnLine(NamedTuple):
    col_of: NDArray[np.int32]
    row_duals: NDArray[np.float64]
    col_duals: NDArray[np.float64]
    proven: bool

class Shortlists(NamedTuple):
    cols: NDArray[np.int32]
    costs: NDArray[np.float64]
    bounds: NDArray[np.float64]

def source(
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    norm: Norm,
    scale: float,
    indexed: bool,
    ordered: bool,
    ceiling: float,
    /,
) -> Source: ...
def restricted_source(
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    x_keys: NDArray[np.float64],
    y_keys: NDArray[np.float64],
    widths: NDArray[np.float64],
    max_distance: float,
    norm: Norm,
    scale: float,
    order: NDArray[np.int32],
    /,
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
def fill_matrix(
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    norm: Norm,
    scale: float,
    out: NDArray[np.float64],
    threads: int,
    /,
) -> None: ...
def fill_bounds(
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    norm: Norm,
    scale: float,
    maximize: bool,
    out: NDArray[np.float64],
    threads: int,
    /,
) -> bool: ...
def spatial_order(points: NDArray[np.float64], threads: int, /) -> NDArray[np.int32]: ...
def solve_on_line(
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    x_starts: NDArray[np.int32],
    y_starts: NDArray[np.int32],
    squared: bool,
    scale: float,
    threshold: float,
    max_length: float,
    max_cost: float,
    time_limit: float,
    /,
) -> OnLine | None: ...
def shortlists(
    source: Source,
    rows: NDArray[np.int32],
    floor: NDArray[np.float64],
    prices: NDArray[np.float64],
    capacity: int,
    threads: int,
    /,
) -> Shortlists: ...
