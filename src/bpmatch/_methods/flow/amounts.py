"""What a flow must move, and where it starts, as the native solver reads it."""

from typing import NamedTuple

import numpy as np

from ..._base.types import Array


class Amounts(NamedTuple):
    """`least` and `most` are float64, for the rows and then the columns."""

    least: Array
    most: Array
    moved: float
    """In all. Under a threshold, an estimate."""
    per_pair: float
    """1, or infinity."""
    rounding: float = 0.0
    """The share of the total that rounding may lose; 0 if all amounts are whole."""

    def picked(self, nodes: Array) -> "Amounts":
        """The same with the nodes in this order."""
        return Amounts(self.least[nodes], self.most[nodes], *self[2:])


class Start(NamedTuple):
    """A guess at the native columns' prices, and pairs that are tight at them, to fill in order."""

    prices: Array = np.empty(0)
    rows: Array = np.empty(0, np.int32)
    cols: Array = np.empty(0, np.int32)
    costs: Array = np.empty(0)


def rounding_for(nodes: int) -> float:
    """The error of a plain sum over so many nodes, as a share of it."""
    return max(nodes, 64) * 2.0**-52
