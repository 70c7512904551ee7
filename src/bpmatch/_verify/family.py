"""The blossoms of a certificate: their sizes, and the least one around any two nodes."""

import numpy as np

from .._base.types import Array, Indices


class Family:
    """Blossoms are numbered from 0, and one more, the last, holds every node.

    The nodes are lined up so that each blossom is one run. An outer blossom has the greater number,
    so the least blossom around a run is the greatest among those around its neighbouring pairs.
    """

    def __init__(self, size: int, parents: Array) -> None:
        parents = np.asarray(parents)
        count = len(parents) if parents.ndim == 1 else -1
        if count < size or (count and parents.dtype.kind not in "iu"):
            raise ValueError(
                "the blossoms are invalid: each node and blossom needs a parent, or -1"
            )
        later = (parents > np.arange(count)) & (parents >= size) & (parents < count)
        for k in np.flatnonzero(~later & (parents != -1))[:1]:
            raise ValueError(f"the blossoms are invalid: {parents[k]} cannot be the parent of {k}")
        outer = np.where(later, parents, count).tolist()
        sizes = [1] * size + [0] * (count - size + 1)
        for k in range(count):
            sizes[outer[k]] += sizes[k]
        starts, filled, gaps = [0] * (count + 1), [0] * (count + 1), [0] * size
        for k in reversed(range(count)):
            starts[k] = starts[outer[k]] + filled[outer[k]]
            if filled[outer[k]] and sizes[k]:
                gaps[starts[k] - 1] = outer[k] - size
            filled[outer[k]] += sizes[k]
        self.whole = count - size
        self.sizes = np.array(sizes[size:count], np.int64)
        self.places = np.array(starts[:size], np.int64)
        self._outer = [k - size for k in outer[size:]]
        self._spans = np.zeros((max(size.bit_length(), 1) if self.whole else 1, size), np.int32)
        self._spans[0] = gaps
        for level in range(1, len(self._spans)):
            shorter, half = self._spans[level - 1], 1 << level - 1
            self._spans[level, :-half] = np.maximum(shorter[:-half], shorter[half:])

    def accumulated(self, duals: Array) -> Array:
        """For each blossom, the sum of `duals` over it and those around it."""
        sums = [*duals.tolist(), 0]
        for k in reversed(range(self.whole)):
            sums[k] += sums[self._outer[k]]
        return np.array(sums, object)

    def pairs_within(self, blossoms: Array) -> Indices:
        """How many pairs each blossom holds, given the least blossom around each pair."""
        counts = np.bincount(blossoms, minlength=self.whole + 1).tolist()
        for k in range(self.whole):
            counts[self._outer[k]] += counts[k]
        return np.array(counts[:-1], np.int64)

    def around(self, first: Indices, last: Indices) -> Array:
        """The least blossom around each run of places. For a single place, the last blossom."""
        if not self.whole:
            return np.zeros(np.broadcast_shapes(first.shape, last.shape), np.int32)
        level = np.frexp(np.maximum(last - first, 1))[1] - 1
        inner = np.maximum(self._spans[level, first], self._spans[level, last - (1 << level)])
        return np.where(first < last, inner, self.whole)

    def around_pairs(self, rows: Indices, cols: Indices) -> Array:
        """The least blossom around each pair of nodes."""
        down, across = self.places[rows], self.places[cols]
        return self.around(np.minimum(down, across), np.maximum(down, across))
