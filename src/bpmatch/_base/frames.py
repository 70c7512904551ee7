"""The tables of pandas, polars, Arrow and xarray, split into their values and their labels."""

import numbers
import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .arrays import LARGEST_EXACT_INTEGER, as_array, is_a, is_array
from .types import Array, Labels

_NUMBER = re.compile(r"\s*[-+]?[.,]?\d[\d.,]*(e[-+]?\d+)?\s*", re.IGNORECASE)


class Unlabelled(NamedTuple):
    """A table's values, and the names of its rows and columns where it has them."""

    values: Any
    row_names: Sequence[Hashable] | None = None
    col_names: Sequence[Hashable] | None = None

    @property
    def labels(self) -> Labels:
        """The names as a result holds them, with numbers for a side that has none."""
        if self.row_names is None and self.col_names is None:
            return None
        rows, cols = map(range, self.values.shape)
        return self.row_names or rows, self.col_names or cols


def unlabelled(table: Any) -> Unlabelled:
    """Takes the labels off a table, and rounds no value. Anything else passes as it is."""
    if is_a(table, "pandas", "DataFrame"):
        values = table.to_numpy()
        if may_have_rounded(values) and table.dtypes.nunique() > 1:
            values = table.astype(object).to_numpy()
        return Unlabelled(values, table.index.tolist(), table.columns.tolist())
    if is_a(table, "polars", "DataFrame"):
        return _from_columns(table.columns, table.get_columns(), table.height)
    if is_a(table, "pyarrow", "Table", "RecordBatch"):
        return _from_arrow(table)
    if is_a(table, "xarray", "DataArray") and table.ndim == 2:
        names = (table.indexes[d].tolist() if d in table.indexes else None for d in table.dims)
        return Unlabelled(table.data if table.chunks else table.to_numpy(), *names)
    return Unlabelled(table)


def as_list(column: Any) -> list[Any]:
    """The entries of a column of any library, as Python's own objects."""
    if isinstance(column, np.ndarray) and column.dtype.kind in "mM":
        return list(column)  # tolist would turn nanoseconds into integers
    for method in "to_pylist", "to_list", "tolist":
        if hasattr(column, method):
            return list(getattr(column, method)())
    if is_array(column):
        return as_list(as_array(column))
    items = list(column)
    if any(map(is_array, set(map(type, items)))):  # a tensor would be hashed by its address
        return [_own_object(item) for item in items]
    return items


def may_have_rounded(values: Array) -> bool:
    """NumPy turns integers into floats when it meets them together."""
    return values.dtype == np.float64 and bool(beyond_exact_integers(values).any())


def beyond_exact_integers(values: Array) -> Array:
    """Where finite floats are too large to hold every integer."""
    return (np.abs(values) >= LARGEST_EXACT_INTEGER) & np.isfinite(values)


def _own_object(item: Any) -> Any:
    if is_array(item) and (array := as_array(item)).ndim == 0:
        return as_list(array[None])[0]
    return item


def _from_arrow(table: Any) -> Unlabelled:
    """A table that came from pandas holds its index in columns, which are no costs."""
    stored = (table.schema.pandas_metadata or {}).get("index_columns", [])
    names, columns = list(table.schema.names), list(table.columns)
    levels = []
    for level in stored:
        if level in names:
            levels.append(as_list(columns.pop(names.index(level))))
            names.remove(level)
    if not levels:
        return _from_columns(names, columns, table.num_rows)
    row_names = levels[0] if len(levels) == 1 else list(zip(*levels, strict=True))
    return Unlabelled(_side_by_side(columns, table.num_rows), row_names, names)


def _from_columns(names: list[str], columns: list[Any], height: int) -> Unlabelled:
    """These libraries have no index, so a first column that holds no numbers names the rows."""
    first = as_list(columns[0]) if columns else []
    if all(cell is None or isinstance(cell, numbers.Number) for cell in first):
        return Unlabelled(_side_by_side(columns, height), None, names)
    for row, cell in enumerate(first):
        if isinstance(cell, str) and _NUMBER.fullmatch(cell):
            raise ValueError(
                f"the first column, {names[0]!r}, holds the text {cell!r} in row {row}, which may "
                "be a number or a name; cast the column to numbers, or drop it"
            )
    return Unlabelled(_side_by_side(columns[1:], height), first, names[1:])


def _side_by_side(columns: list[Any], height: int) -> Array:
    arrays = [np.asarray(column) for column in columns]
    if not arrays:
        return np.empty((height, 0))
    if all(array.dtype.kind in "biuf" and array.ndim == 1 for array in arrays):
        values = np.array(arrays).T
        if not may_have_rounded(values) or all(array.dtype.kind == "f" for array in arrays):
            return values
    return np.array([np.fromiter(as_list(column), object, height) for column in columns]).T
