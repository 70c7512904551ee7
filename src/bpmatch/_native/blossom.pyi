from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import Source
from .points import Norm
from .wide import WideCosts

_Nodes: TypeAlias = NDArray[np.int32]
_Limbs: TypeAlias = NDArray[np.uint64]

class Pool:
    def best(self) -> NDArray[np.float64]: ...
    @property
    def passes(self) -> float: ...

class Pairing(NamedTuple):
    mates: _Nodes  # empty if the problem is infeasible
    duals: _Limbs
    parents: _Nodes
    blossom_duals: _Limbs
    tutte_set: _Nodes
    stranded: _Nodes
    rounds: int

def off_diagonal(source: Source, /) -> Source: ...
def pair_greedily(
    source: Source, mates: NDArray[np.integer], prices: NDArray[np.float64], gate: float, /
) -> _Nodes: ...
def listed(source: Source, /) -> Pool: ...
def scanned(
    source: Source,
    path: NDArray[np.float64],
    threshold: float | None,
    threads: int,
    points: NDArray[np.float64] | None,
    norm: Norm,
    scale: float,
    /,
) -> Pool: ...
def solve(
    pool: Pool,
    costs: WideCosts,
    threshold: _Limbs,
    ceiling: float,
    partial: bool,
    strict: bool,
    threads: int,
    report: Callable[[], None] | None,
    /,
) -> Pairing | None: ...
