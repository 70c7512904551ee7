from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._types import Number

_Indices: TypeAlias = NDArray[np.int64]
_Numbers: TypeAlias = NDArray[Any]
# Rows; columns; total; the row duals, column duals and chosen costs in one array; shape; passes;
# seconds; and the level and the stand-in if one was lowered to the other.
Answer: TypeAlias = tuple[
    _Indices, _Indices, Number, _Numbers, tuple[int, int], float, float, tuple[float, float] | None
]

def pairs(costs: object, maximize: object, /) -> tuple[_Indices, _Indices] | None: ...
def solve(costs: object, maximize: bool, threshold: Number | None, /) -> Answer | None: ...
def solve_batch(
    batch: NDArray[Any] | tuple[Any, ...], maximize: bool, threshold: Number | None, threads: int, /
) -> tuple[_Indices, _Indices, NDArray[np.int32], NDArray[np.float64], NDArray[np.float64]]: ...
def solve_sparse(
    indptr: object,
    indices: object,
    data: object,
    shape: tuple[int, int],
    maximize: bool,
    threshold: Number | None,
    /,
) -> Answer | NDArray[np.float64] | None: ...
