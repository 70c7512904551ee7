from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

least_weight: float

class Run(NamedTuple):
    iterations: int
    converged: bool

class ExactSums(NamedTuple):
    places: NDArray[np.int64]
    probabilities: NDArray[np.float64]
    whole: bool

def exactly(
    starts: NDArray[np.int64],
    cols: NDArray[np.int32] | None,
    pairs: NDArray[np.float64],
    rows_alone: NDArray[np.float64],
    cols_alone: NDArray[np.float64],
    most_work: float,
    threads: int,
    /,
) -> ExactSums: ...
def run(
    starts: NDArray[np.int64],
    cols: NDArray[np.int32] | None,
    pairs: NDArray[np.float64],
    rows_alone: NDArray[np.float64],
    cols_alone: NDArray[np.float64],
    tolerance: float,
    max_iterations: int,
    threads: int,
    beliefs: NDArray[np.float64],
    /,
) -> Run: ...
