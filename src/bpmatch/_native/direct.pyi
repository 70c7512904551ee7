from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base.types import Number
from .wide import ExactDuals

_Indices: TypeAlias = NDArray[np.int64]
_Numbers: TypeAlias = NDArray[Any]

class Answer(NamedTuple):
    rows: _Indices
    cols: _Indices
    total: Number | None  # None with a stand-in or exact duals, where it may be badly rounded
    numbers: _Numbers | bytearray  # the row duals, the column duals and the chosen costs
    shape: tuple[int, int]
    passes: float
    seconds: float
    integral: bool  # whether `numbers` holds int64 or float64
    tied: bool  # a chosen cost equals the threshold
    stand_in: tuple[float, float] | None  # and the level to which it was lowered
    # Duals to replace those in `numbers`; what to add on the shorter side; whether to negate then.
    exact_duals: tuple[ExactDuals, float, bool] | None

class SparseOutcome(NamedTuple):
    answer: Answer | None
    guess: tuple[_Numbers, _Numbers] | None  # if it gave up: duals, of the longer side only
    witness: tuple[_Numbers, _Numbers]  # with neither: rows and columns that prove it infeasible

class Batch(NamedTuple):
    words: _Indices  # as native/direct/batch.hpp lays them out
    starts: _Indices
    pairs: NDArray[np.int32]  # -1 if it gave up, -2 if only an exact finish is missing
    passes: NDArray[np.float64]
    seconds: NDArray[np.float64]
    levels: NDArray[np.float64]
    stand_ins: NDArray[np.float64]

def takes(costs: object, /) -> bool: ...
def pairs(costs: object, maximize: object, /) -> tuple[_Indices, _Indices] | None: ...
def solve(costs: object, maximize: bool, threshold: Number | None, /) -> Answer | None: ...
def solve_batch(
    batch: NDArray[Any] | tuple[Any, ...], maximize: bool, threshold: Number | None, threads: int, /
) -> Batch: ...
def solve_sparse(
    indptr: object,
    indices: object,
    data: object,
    shape: tuple[int, int],
    maximize: bool,
    threshold: Number | None,
    partial: bool,
    exact: bool,
    threads: int,
    /,
) -> SparseOutcome | None: ...
