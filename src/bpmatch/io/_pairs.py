"""Lists of (row, column, cost), which every sparse format comes down to."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._base.types import Array, Indices, Labels
from .._costs import Sparse
from ._cells import Numbers, narrowest
from ._options import Duplicates, FileError, quoted

# Any whole number of this many digits fits in int64.
_MOST_DIGITS = 18


class Pairs(NamedTuple):
    """Pairs in the order of the file, and the line of each."""

    rows: Indices
    cols: Indices
    costs: Numbers
    lines: Sequence[int]

    def sparse(
        self, shape: tuple[int, int], labels: Labels, duplicates: Duplicates | None, maximize: bool
    ) -> Sparse:
        """The allowed pairs as costs, with repeats merged as `duplicates` says or refused."""
        order = np.lexsort((self.cols, self.rows))
        rows, cols = self.rows[order], self.cols[order]
        values, allowed = self.costs.values[order], self.costs.allowed[order]
        fresh = np.ones(len(order), bool)
        fresh[1:] = (rows[1:] != rows[:-1]) | (cols[1:] != cols[:-1])
        if not fresh.all():
            if duplicates is None:
                k = int(fresh.argmin())
                raise FileError(
                    f"line {self.lines[order[k]]} repeats the pair of line "
                    f"{self.lines[order[k - 1]]}; --duplicates best or --duplicates sum merges them"
                )
            values, allowed = _merge(values, allowed, np.flatnonzero(fresh), duplicates, maximize)
            rows, cols = rows[fresh], cols[fresh]
        starts = np.searchsorted(rows[allowed], np.arange(shape[0] + 1))
        return Sparse(shape, starts, cols[allowed], values[allowed], labels)

    def pool(
        self, size: int, labels: Labels, duplicates: Duplicates | None, maximize: bool
    ) -> Sparse:
        """The same within one pool, where a pair may also be listed each way at one cost."""
        low, high = np.minimum(self.rows, self.cols), np.maximum(self.rows, self.cols)
        (values, allowed, _), kept = self.costs, low != high
        if duplicates is None:
            order = np.lexsort((self.rows, high, low))
            there, back = order[:-1], order[1:]
            mirror = (self.rows[there] == self.cols[back]) & (self.cols[there] == self.rows[back])
            there, back = there[mirror & kept[back]], back[mirror & kept[back]]
            differs = (values[there] != values[back]) | (allowed[there] != allowed[back])
            for k in np.flatnonzero(differs)[:1]:
                first, second = sorted((self.lines[there[k]], self.lines[back[k]]))
                raise FileError(
                    f"line {second} gives the pair of line {first} another cost; "
                    "--duplicates best or --duplicates sum merges them"
                )
            kept[back] = False
        lines = np.asarray(self.lines)[kept].tolist()
        once = Pairs(low[kept], high[kept], Numbers(values[kept], allowed[kept]), lines)
        return once.sparse((size, size), labels, duplicates, maximize)


def _merge(
    values: Array, allowed: Array, firsts: Indices, duplicates: Duplicates, maximize: bool
) -> tuple[Array, Array]:
    if duplicates == "best":
        best, worst = (np.maximum, values.min()) if maximize else (np.minimum, values.max())
        values[~allowed] = worst
        return best.reduceat(values, firsts), np.logical_or.reduceat(allowed, firsts)
    sums = np.add.reduceat(values.astype(object), firsts).tolist()
    if np.inf in sums or -np.inf in sums:
        sums = np.add.reduceat(np.array([Fraction(v) for v in values.tolist()]), firsts).tolist()
    return narrowest(sums), np.logical_and.reduceat(allowed, firsts)


def whole(word: str, line: int, what: str) -> int:
    """A count or a node's number."""
    if not is_whole(word):
        raise FileError(f"line {line}: {what} must be a whole number, not {quoted(word)}")
    return int(word)


def is_whole(word: str) -> bool:
    """Whether the word is digits alone, and few enough for an index."""
    return word.isascii() and word.isdigit() and len(word) <= _MOST_DIGITS


def indices(words: Sequence[str], lines: Sequence[int], size: int, what: str) -> Indices:
    """Numbers from 1 to `size`, as indices from 0."""
    found = np.array([whole(*item, what) for item in zip(words, lines, strict=True)], np.int64)
    outside = (found < 1) | (found > size)
    if outside.any():
        k = int(outside.argmax())
        raise FileError(f"line {lines[k]}: {what} is {found[k]}, outside 1 to {size}")
    return found - 1


def columns(records: Sequence[tuple[int, str]], fields: str) -> tuple[list[int], list[list[str]]]:
    """The line numbers and each field's words, for lines that all hold the named `fields`."""
    width = len(fields.split())
    words: list[str] = []
    for number, line in records:
        found = line.split()
        if len(found) != width:
            raise FileError(f"line {number}: expected '{fields}', not {quoted(line.strip())}")
        words += found
    return [number for number, _ in records], [words[k::width] for k in range(width)]
