"""The candidates that the client holds."""

import numpy as np

from ..._base.types import Array, Indices
from ..._costs import Sparse
from ..._costs.arrays import machine_numbers
from .survey import Pairs

# The pool is thinned beyond the first number of pairs a node, to each node's best so many.
_MOST_PER_NODE, _KEPT_PER_NODE = 48, 24


class Pool:
    """Distinct pairs, sorted by row and column.

    It always holds a cheapest pair of each row, from which the solver judges how much precision
    the whole problem needs.
    """

    def __init__(self, shape: tuple[int, int], cheapest: Pairs) -> None:
        self._shape = shape
        self._pairs = self._cheapest = cheapest
        self.add(cheapest)

    def add(self, pairs: Pairs) -> None:
        """Takes in those of the pairs that are new."""
        both = Pairs.joined(self._pairs, pairs)
        keys = self._keys_of(both.rows, both.cols)
        order = np.argsort(keys, kind="stable")
        distinct = order[np.diff(keys[order], prepend=-1) > 0]
        self._pairs, self._keys = both.take(distinct), keys[distinct]

    def holds_all(self, pairs: Pairs) -> bool:
        """Whether none of the pairs is new."""
        keys = self._keys_of(pairs.rows, pairs.cols)
        return bool((self._keys.take(np.searchsorted(self._keys, keys), mode="clip") == keys).all())

    def costs(self) -> Sparse:
        """The problem restricted to the pool."""
        starts = np.searchsorted(self._pairs.rows, np.arange(self._shape[0] + 1))
        data = machine_numbers(self._pairs.costs)
        assert data is not None
        return Sparse(self._shape, starts, self._pairs.cols, data)

    def thin(self, sign: int, prices: tuple[Array, Array], rows: Indices, cols: Indices) -> None:
        """If the pool is too large, keeps the given matching and the pairs of least slack."""
        pairs = self._pairs
        if len(pairs.rows) <= _MOST_PER_NODE * sum(self._shape):
            return
        with np.errstate(over="ignore"):
            slacks = sign * pairs.costs.astype(np.float64) + prices[0][pairs.rows]
            pairs = pairs._replace(scores=slacks + prices[1][pairs.cols])
        kept = np.zeros(len(slacks), bool)
        for side in 0, 1:
            kept[pairs.best(side, _KEPT_PER_NODE)] = True
        for needed in (rows, cols), self._cheapest[:2]:
            kept[np.searchsorted(self._keys, self._keys_of(*needed))] = True
        self._pairs, self._keys = pairs.take(kept), self._keys[kept]

    def _keys_of(self, rows: Array, cols: Array) -> Indices:
        keys: Indices = rows.astype(np.int64) * self._shape[1] + cols
        return keys
