import numpy as np
from numpy.typing import NDArray

def doubles(text: str, separator: str, /) -> NDArray[np.float64] | None: ...
