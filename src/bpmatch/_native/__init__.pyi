from typing import Any

import numpy as np
from numpy.typing import NDArray

instruction_set: str

class InvalidCost(ValueError): ...

class Source:
    @property
    def rows(self) -> int: ...
    @property
    def cols(self) -> int: ...

def dense(values: NDArray[Any], negate: bool, /) -> Source: ...
def sparse(
    starts: NDArray[np.int64],
    indices: NDArray[np.int32],
    data: NDArray[Any],
    cols: int,
    negate: bool,
    /,
) -> Source: ...
