"""SciPy's sparse arrays and matrices, checked before any compiled code trusts their indices."""

from typing import Any

import numpy as np

from .._base.types import Array
from .arrays import exact_number, machine_numbers, narrowest
from .base import check_shape
from .sparse import Sparse


def from_scipy(matrix: Any, *, maximize: bool) -> Sparse:
    """The stored entries, with duplicates summed as SciPy sums them."""
    if matrix.ndim != 2:
        raise ValueError(f"costs must be a 2-D matrix, not of shape {matrix.shape}")
    check_shape(matrix.shape)
    if matrix.format == "dia":
        matrix = _diagonals_with_zeros(matrix)
    elif matrix.format == "lil":
        _check_lists(matrix)
        matrix = matrix.tocsr()
    elif matrix.format == "dok":
        matrix = matrix.tocoo()
    if matrix.format == "coo":
        _check_indices("row", matrix.row, matrix.shape[0], len(matrix.data))
        _check_indices("column", matrix.col, matrix.shape[1], len(matrix.data))
    else:
        _check_compressed(matrix)
    rows = matrix.tocsr()
    count = rows.indptr[-1]
    if not _sorted_and_distinct(rows.indptr, rows.indices[:count]):
        rows = type(rows)((rows.data, rows.indices, rows.indptr), shape=rows.shape, copy=True)
        rows.sum_duplicates()
        count = rows.indptr[-1]
    starts, indices, data = rows.indptr, rows.indices[:count], machine_numbers(rows.data[:count])
    if data is None:
        row_of = np.repeat(np.arange(rows.shape[0]), np.diff(starts))
        cells = zip(rows.data[:count], row_of.tolist(), indices.tolist(), strict=True)
        values = [exact_number(*cell, None, maximize=maximize) for cell in cells]
        allowed = np.array([value is not None for value in values], dtype=bool)
        starts, indices = np.concatenate([[0], np.cumsum(allowed)])[starts], indices[allowed]
        data = narrowest([value for value in values if value is not None])
    return Sparse((int(rows.shape[0]), int(rows.shape[1])), starts, indices, data)


def _malformed(cause: str) -> ValueError:
    return ValueError(f"the sparse costs are malformed: {cause}")


def _check_indices(noun: str, indices: Array, limit: int, count: int) -> None:
    if indices.dtype.kind not in "iu" or indices.shape != (count,):
        raise _malformed(f"{count} entries need as many integer {noun} indices")
    if count and not 0 <= indices.min() <= indices.max() < limit:
        entry = int(np.argmax((indices < 0) | (indices >= limit)))
        raise _malformed(f"entry {entry} has {noun} index {indices[entry]}, outside 0..{limit - 1}")


def _check_compressed(matrix: Any) -> None:
    block = matrix.blocksize if matrix.format == "bsr" else (1, 1)
    major, minor = matrix.shape[0] // block[0], matrix.shape[1] // block[1]
    noun = "column"
    if matrix.format == "csc":
        major, minor, noun = minor, major, "row"
    starts = matrix.indptr
    if starts.dtype.kind not in "iu" or starts.shape != (major + 1,) or starts[0] != 0:
        raise _malformed(f"indptr must be {major + 1} integers that start at 0")
    if (falls := starts[1:] < starts[:-1]).any():
        raise _malformed(f"indptr decreases at position {int(falls.argmax()) + 1}")
    count = int(starts[-1])
    if count > len(matrix.data) or len(matrix.data) != len(matrix.indices):
        raise _malformed(
            f"indptr ends at {count}, with {len(matrix.indices)} indices "
            f"and {len(matrix.data)} values"
        )
    _check_indices(noun, matrix.indices[:count], minor, count)


def _check_lists(matrix: Any) -> None:
    for row, (cols, values) in enumerate(zip(matrix.rows, matrix.data, strict=True)):
        if len(cols) != len(values):
            raise _malformed(f"row {row} has {len(cols)} indices and {len(values)} values")


def _sorted_and_distinct(starts: Array, indices: Array) -> bool:
    """Looks for itself, since SciPy's cached flag outlives edits to the indices."""
    rises = np.ones(len(indices) + 1, dtype=bool)
    np.greater(indices[1:], indices[:-1], out=rises[1:-1])
    rises[starts] = True
    return bool(rises.all())


def _diagonals_with_zeros(matrix: Any) -> Any:
    """SciPy's own conversion drops the stored zeros."""
    from scipy.sparse import coo_array

    cols = np.broadcast_to(np.arange(matrix.data.shape[1]), matrix.data.shape)
    rows = cols - matrix.offsets[:, None]
    inside = (rows >= 0) & (rows < matrix.shape[0]) & (cols < matrix.shape[1])
    return coo_array((matrix.data[inside], (rows[inside], cols[inside])), shape=matrix.shape)
