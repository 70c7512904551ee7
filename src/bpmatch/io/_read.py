"""Finding a file's format, and reading costs or points from it."""

import os
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base.types import Array
from .._costs import Costs, as_costs
from ._csv import read_csv
from ._dimacs import is_dimacs, read_dimacs
from ._edges import is_edge_list, read_edges
from ._grid import Grid, find_table
from ._input import Source, decode, naming, open_zip, read_bytes
from ._matrix import read_matrix
from ._matrix_market import is_matrix_market, read_matrix_market
from ._numpy import NPY_MAGIC, is_npy_file, map_npy, read_npy, read_npz
from ._options import FileError, ReadOptions
from ._orlib import is_orlib, read_orlib
from ._output import extension
from ._xlsx import read_xlsx

_ZIP_MAGIC = b"PK\x03\x04"
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook; save it as plain .xlsx or CSV",
    b"\xfd7zXZ": "packed with xz; unpack it, or use gzip",
    b"BZh91AY": "packed with bzip2; unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it, or use gzip",
    b"%PDF": "a PDF; save the table as .xlsx or CSV",
    b"\x80\x04\x95": "a pickle, which is never loaded; save the array with numpy.save",
    b"\x80\x05\x95": "a pickle, which is never loaded; save the array with numpy.save",
}
_TEXT_FORMATS = {
    "mtx": (is_matrix_market, read_matrix_market),
    "dimacs": (is_dimacs, read_dimacs),
    "orlib": (is_orlib, read_orlib),
}
_EXTENSIONS = {".npy": "npy", ".npz": "npz", ".xlsx": "xlsx", ".mtx": "mtx", ".asn": "dimacs"}


@dataclass(frozen=True, kw_only=True)
class CostFile:
    """What `read_costs` found.

    Attributes
    ----------
    costs
        To pass to `solve`, `verify` and the others. It carries the names, so that results and
        errors use them.
    format : str
        "csv" (any delimited text), "xlsx", "edges", "npy", "npz", "mtx", "dimacs" or "orlib".
    empty_cells : int
        How many pairs are forbidden by an empty cell.
    notes : tuple of str
        What the reader skipped or assumed, for a person to look over.

    Examples
    --------
    >>> from io import BytesIO
    >>> from bpmatch.io import read_costs
    >>> file = read_costs(BytesIO(b",cook,drive\\nAnn,3,\\nBo,4,5"))
    >>> file.shape, file.row_names, file.empty_cells
    ((2, 2), ['Ann', 'Bo'], 1)
    """

    costs: Any
    format: str
    empty_cells: int = 0
    notes: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return self.costs.shape  # type: ignore[no-any-return]

    @property
    def row_names(self) -> Sequence[Hashable] | None:
        """The rows' names, or None if the file has no names."""
        return self.costs.labels and self.costs.labels[0]  # type: ignore[no-any-return]

    @property
    def col_names(self) -> Sequence[Hashable] | None:
        """The columns' names, or None if the file has no names."""
        return self.costs.labels and self.costs.labels[1]  # type: ignore[no-any-return]


def read_costs(source: Source, **options: Any) -> CostFile:
    """Reads costs from CSV, TSV, xlsx, .npy, .npz, Matrix Market, DIMACS or OR-Library.

    The format is told from the content, and gzip is unpacked. Integers stay exact. A .npy file
    stays on disk and is read in place.

    Parameters
    ----------
    source : path or binary file
    maximize : bool
        Whether the costs will be maximised, so that `-inf` forbids a pair rather than `inf`.
    exact : bool
        Read decimals as the fractions that they spell, not as the nearest floats.
    format : str, optional
        "csv", "tsv", "xlsx", "npy", "npz", "mtx", "dimacs", "orlib", "orlib-dense" or
        "orlib-sparse"; or "matrix" or "edges" for the layout of a table.
    header, row_names : bool, optional
        Whether the first row names the columns, and whether the first column names the rows.
    skip_rows : int
        Lines to pass over at the top.
    delimiter, decimal, encoding : str, optional
        The character between cells, the decimal mark ("." or ","), and the text encoding.
    sheet : str, optional
        The worksheet, or the array of an .npz file.
    forbidden : str, optional
        Text that forbids a pair, as an empty cell does.
    duplicates : {"best", "sum"}, optional
        What a pair that is listed twice costs.
    max_bytes, max_rows : int
        Limits on the unpacked size (512 MiB) and on rows, columns and lines (10 million).

    Returns
    -------
    CostFile

    Raises
    ------
    FileError
        If the file is wrong or ambiguous. The message spells options as command-line flags.

    Examples
    --------
    >>> from io import BytesIO
    >>> import bpmatch
    >>> file = bpmatch.io.read_costs(BytesIO(b";cook;drive\\nAnn;3,5;1\\nBo;2;5"))
    >>> bpmatch.solve(file.costs).pairs
    [('Ann', 'drive'), ('Bo', 'cook')]
    """
    settings = ReadOptions(**options)
    notes: list[str] = []
    empty = 0
    with naming(source):
        kind, content = load(source, settings, notes)
        if isinstance(content, Grid):
            table = find_table(content, settings, notes)
            if is_edge_list(table, settings):
                kind = "edges"
                costs, empty = read_edges(table, settings, notes)
            else:
                matrix = read_matrix(table, settings, notes)
                empty = matrix.numbers.empty
                costs = matrix.numbers.matrix(
                    matrix.shape, matrix.labels, maximize=settings.maximize
                )
        else:
            costs = _as_costs(content, settings)
    return CostFile(costs=costs, format=kind, empty_cells=empty, notes=tuple(notes))


def read_array(
    source: Source, options: ReadOptions, notes: list[str]
) -> tuple[Array, list[str] | None]:
    """A full table of numbers, such as points, and the names of its rows if it has them."""
    with naming(source):
        _, content = load(source, replace(options, format=options.format or "matrix"), notes)
        if isinstance(content, np.ndarray):
            return (content[:, None] if content.ndim == 1 else content), None
        if not isinstance(content, Grid):
            raise FileError("expected a table or a dense array")
        matrix = read_matrix(find_table(content, options, notes), options, notes)
        if not matrix.numbers.allowed.all():
            position = int(matrix.numbers.allowed.argmin())
            raise FileError(f"{matrix.place(position)}: a finite number is needed")
        return matrix.numbers.values.reshape(matrix.shape), matrix.row_names


def load(source: Source, options: ReadOptions, notes: list[str]) -> tuple[str, Any]:
    """The format's name, and the content as a Grid, an array or Costs."""
    suffix = ""
    if isinstance(source, str | os.PathLike):
        if options.format in (None, "npy", "matrix") and is_npy_file(source):
            return "npy", map_npy(source, options)
        suffix = extension(source)
    data = read_bytes(source, options)
    stated = None if options.format in (None, "matrix", "edges") else str(options.format)
    if stated == "npy" or (not stated and data.startswith(NPY_MAGIC)):
        return "npy", read_npy(data, options)
    if stated in ("npz", "xlsx") or (not stated and data.startswith(_ZIP_MAGIC)):
        with open_zip(data, options) as archive:
            if stated == "xlsx" or (not stated and "[Content_Types].xml" in archive.namelist()):
                return "xlsx", read_xlsx(data, options)
            return "npz", read_npz(archive, options)
    for magic, what in _UNREAD.items():
        if data.startswith(magic):
            raise FileError(f"the file is {what}")

    text = decode(data, options, notes)
    del data
    if not text or text.isspace():
        raise FileError("the file is empty")
    kind = (stated or _text_format(text, suffix, options)).partition("-")[0]
    if kind in _TEXT_FORMATS:
        return kind, _TEXT_FORMATS[kind][1](text, options)
    return "csv", read_csv(text, options)


def _text_format(text: str, suffix: str, options: ReadOptions) -> str:
    if options.format or options.delimiter:
        return "csv"
    body = text.split("\n", options.skip_rows)[-1]
    for kind, (recognises, _) in _TEXT_FORMATS.items():
        # A column of numbers can pass for OR-Library's format, so there the name counts.
        if not (kind == "orlib" and suffix in (".csv", ".tsv")) and recognises(body):
            return kind
    expected = _EXTENSIONS.get(suffix, "csv")
    if expected in ("npy", "npz", "xlsx"):
        raise FileError(f"the file is text, not {expected}; pass --format csv if it is a table")
    return expected


def _as_costs(content: Any, options: ReadOptions) -> Costs:
    try:
        return as_costs(content, maximize=options.maximize)
    except (ValueError, TypeError) as error:
        raise FileError(str(error)) from error
