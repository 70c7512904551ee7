from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Indices: TypeAlias = NDArray[np.int64]

def pairs(costs: object, maximize: object, /) -> tuple[_Indices, _Indices] | None: ...
def solve(
    costs: object, maximize: bool, threshold: float | None, /
) -> (
    tuple[_Indices, _Indices, NDArray[Any], NDArray[Any], NDArray[Any], int | float, float, float] | None
): ...
def solve_batch(
    batch: NDArray[Any] | tuple[Any, ...], maximize: bool, threshold: float | None, threads: int, /
) -> tuple[_Indices, _Indices, NDArray[np.int32], NDArray[np.float64], NDArray[np.float64]]: ...
