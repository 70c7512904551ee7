from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import Source
from .wide import WideCosts

_Indices: TypeAlias = NDArray[np.int32]
# Status, each row's column, row duals, column duals, iterations, passes, seconds by stage.
_Outcome: TypeAlias = tuple[
    Literal["optimal", "stopped", "infeasible", "imprecise"],
    _Indices,
    NDArray[Any],
    NDArray[Any],
    int,
    float,
    dict[str, float],
]

def solve(
    source: Source,
    threshold: float | None,
    prices: NDArray[np.float64],
    quantum: float,
    wary: bool,
    max_iterations: int,
    gap: float,
    time_limit: float,
    threads: int,
    report: Callable[[str, float, float], object] | None,
    /,
) -> _Outcome: ...
def solve_wide(
    costs: WideCosts,
    threshold: NDArray[np.uint64],
    prices: NDArray[np.uint64],
    gap: float,
    time_limit: float,
    threads: int,
    /,
) -> _Outcome: ...
def complete(
    source: Source, col_of: _Indices, /, ceiling: float = ...
) -> tuple[_Indices, _Indices, _Indices]: ...
