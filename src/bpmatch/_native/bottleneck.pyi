from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import Source

class Pattern(NamedTuple):
    starts: NDArray[np.int64]
    cols: NDArray[np.int32]

class Proof(NamedTuple):
    worst: float
    rows: NDArray[np.int32]
    cols: NDArray[np.int32]
    probes: int

def capped(source: Source, ceiling: float, /) -> Source: ...
def pairs_within(source: Source, ceiling: float, most: int, /) -> Pattern | None: ...
def of_matching(
    source: Source, col_of: NDArray[np.int32], costs: NDArray[np.float64], likely_least: float, /
) -> Proof: ...
def of_flows(
    source: Source,
    capacities: NDArray[np.int32],
    pairs: NDArray[np.int64],
    worst: float,
    likely_least: float,
    /,
) -> Proof: ...
def mended_prices(
    source: Source, col_of: NDArray[np.int32], prices: NDArray[np.float64], /
) -> NDArray[np.float64]: ...
