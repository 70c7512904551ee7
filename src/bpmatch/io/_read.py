"""Finding a file's format, and reading costs or points from it."""

import os
import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .._costs import Costs, as_costs
from ._csv import read_csv
from ._grid import Grid
from ._input import Source, decode, naming, read_bytes
from ._layouts import read_table
from ._options import FileError, ReadOptions
from ._output import extension
from ._roles import Roles
from ._table import Aside, Table, check_found

# The other formats' modules are imported when they are needed, so that a command starts quickly.
NPY_MAGIC = b"\x93NUMPY"
_ZIP_MAGIC = b"PK\x03\x04"
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook; save it as plain .xlsx or CSV",
    b"\xfd7zXZ": "packed with xz; unpack it, or use gzip",
    b"BZh91AY": "packed with bzip2; unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it, or use gzip",
    b"PAR1": "Parquet, which is not a supported format; save the table as CSV",
    b"%PDF": "a PDF; save the table as .xlsx or CSV",
    b"\x80\x04\x95": "a pickle, which is never loaded; save the array with numpy.save",
    b"\x80\x05\x95": "a pickle, which is never loaded; save the array with numpy.save",
}
_UNSUPPORTED = {
    "TSPLIB": r"(?:(?:NAME|TYPE|COMMENT|DIMENSION) ?:.*\n\s*){2}",
    "PrefLib": r"# (?:FILE NAME|TITLE):.*\n(?:#.*\n)*?# (?:DATA TYPE|NUMBER ALTERNATIVES):",
    "JSON": r'\{\s*"[^"]*"\s*:|\[\s*[\[{]',
    "XML or HTML": r"<(?:\?xml|!DOCTYPE|!doctype|html|table)",
}
_PREFLIB = (".soc", ".soi", ".toc", ".toi", ".cat", ".wmd")
_LAYOUTS = ("matrix", "edges", "choices")
_GRAPH = "dimacs-edge"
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
        "csv" (any delimited text), "xlsx", "edges", "npy", "npz", "mtx", "dimacs" or "orlib";
        or "dimacs-edge", whose costs are one pool, for `pair_up`.
    empty_cells : int
        How many pairs are forbidden by an empty cell.
    notes : tuple of str
        What the reader skipped or assumed, for a person to look over.
    tables : tuple
        For a table, one record of how it was read: its `layout`, and the columns that gave the
        `names`, were `used`, or were `left_out`, as rows can be too.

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
    tables: tuple[Roles | None, ...] = ()
    _ranks: Costs | None = field(default=None, repr=False)
    _metric: str | None = field(default=None, repr=False)
    _pool: bool = field(default=False, repr=False)
    _asides: Mapping[tuple[str, int], Sequence[str]] | None = field(default=None, repr=False)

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
        "orlib-sparse"; or "matrix", "edges" or "choices" for the layout of a table.
    header, row_names : bool, optional
        Whether the first row names the columns, and whether the first column names the rows.
    skip_rows : int
        Lines to pass over at the top.
    delimiter, decimal, encoding : str, optional
        The character between cells, the decimal mark ("." or ","), and the text encoding.
    sheet : str, optional
        The worksheet, or the array of an .npz file.
    names : str or list of str, optional
        The column that names the rows, or several that do so together.
    use : str or list of str, optional
        The only columns to read: costs or choices; for an edge list, row, column and cost.
    ignore : str or list of str, optional
        Columns or rows to leave out.
    rank_costs : list of numbers, optional
        The costs of a first choice, a second and so on. By default, 1, 2, 3 and so on.
    forbidden : str, number or a list of them, optional
        What forbids a pair, as an empty cell does.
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
    return read_file(source, ReadOptions(**options))


def read_file(source: Source, options: ReadOptions, asides: Sequence[Aside] = ()) -> CostFile:
    """`read_costs`, which also takes the rows and columns that `asides` names out of a table."""
    notes: list[str] = []
    with naming(source):
        kind, content = load(source, options, notes)
        if not isinstance(content, Grid):
            if options.format == "choices" or options.rank_costs:
                raise FileError("ranked choices need a table: CSV, TSV or xlsx")
            costs = _as_costs(unmarked(content, options), options)
            return CostFile(costs=costs, format=kind, notes=tuple(notes), _pool=kind == _GRAPH)
        table = Table(content, options, notes, asides)
        del content
        check_found(options, [table], early=True)
        reading = read_table(table)
        check_found(options, [table])
    return CostFile(
        costs=reading.costs,
        format="edges" if reading.roles.layout == "edges" else kind,
        empty_cells=reading.empty,
        notes=tuple(dict.fromkeys(notes)),
        tables=(reading.roles,),
        _ranks=reading.ranks,
        _asides=reading.asides,
    )


def load(source: Source, options: ReadOptions, notes: list[str]) -> tuple[str, Any]:
    """The format's name, and the content as a Grid, an array or Costs."""
    suffix = ""
    stated = None if options.format in (None, *_LAYOUTS) else str(options.format)
    if isinstance(source, str | os.PathLike):
        if stated in (None, "npy") and _is_npy_file(source):
            from ._numpy import map_npy

            return "npy", map_npy(source, options)
        suffix = extension(source)
    data = read_bytes(source, options)
    if stated in ("npy", "npz", "xlsx") or (
        not stated and data.startswith((NPY_MAGIC, _ZIP_MAGIC))
    ):
        return _load_binary(data, stated, options, notes)
    for magic, what in _UNREAD.items():
        if data.startswith(magic):
            raise FileError(f"the file is {what}")

    text = decode(data, options, notes)
    del data
    if not text or text.isspace():
        raise FileError("the file is empty")
    if not (stated or options.delimiter or options.skip_rows):
        _refuse_unsupported(text[:2000].lstrip(), suffix)
    # No other format has a comma in its first line, but for a comment.
    plain = re.match(r"\s*[^\s%c].*,", text[:2000]) and suffix not in _EXTENSIONS
    if stated in ("csv", "tsv") or (not stated and plain and not options.skip_rows):
        return "csv", read_csv(text, options, notes)
    return _load_text(text, stated, suffix, options, notes)


def _is_npy_file(path: str | os.PathLike[str]) -> bool:
    """Whether this is a .npy file that can be mapped, which a pipe cannot."""
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return file.read(len(NPY_MAGIC)) == NPY_MAGIC


def _load_binary(
    data: bytes, stated: str | None, options: ReadOptions, notes: list[str]
) -> tuple[str, Any]:
    from ._archives import open_zip
    from ._numpy import read_npy, read_npz
    from ._xlsx import read_xlsx

    if stated == "npy" or (not stated and data.startswith(NPY_MAGIC)):
        return "npy", read_npy(data, options)
    with open_zip(data, options) as archive:
        if stated == "xlsx" or (not stated and "[Content_Types].xml" in archive.namelist()):
            return "xlsx", read_xlsx(data, options, notes)
        return "npz", read_npz(archive, options, notes)


def _refuse_unsupported(start: str, suffix: str) -> None:
    for name, pattern in _UNSUPPORTED.items():
        if (name == "PrefLib" and suffix in _PREFLIB) or re.match(pattern, start):
            raise FileError(f"{name} is not a supported format; save the table as CSV or .xlsx")


def _load_text(
    text: str, stated: str | None, suffix: str, options: ReadOptions, notes: list[str]
) -> tuple[str, Any]:
    from ._dimacs import is_dimacs, is_graph, read_dimacs, read_graph
    from ._matrix_market import is_matrix_market, read_matrix_market
    from ._orlib import is_orlib, read_orlib

    formats = {
        "mtx": (is_matrix_market, read_matrix_market),
        "dimacs": (is_dimacs, read_dimacs),
        "orlib": (is_orlib, read_orlib),
    }
    kind = (stated or "csv").partition("-")[0]
    if not (options.format or options.delimiter):
        body = text.split("\n", options.skip_rows)[-1]
        # A column of numbers can pass for OR-Library's format, so there the name counts.
        possible = [name for name in formats if name != "orlib" or suffix not in (".csv", ".tsv")]
        found = (name for name in possible if formats[name][0](body))
        kind = next(found, _EXTENSIONS.get(suffix, "csv"))
        if kind in ("npy", "npz", "xlsx"):
            raise FileError(f"the file is text, not {kind}; pass --format csv if it is a table")
    if kind == "dimacs" and is_graph(text):
        return _GRAPH, read_graph(text, options)
    if kind in formats:
        return kind, formats[kind][1](text, options)
    return "csv", read_csv(text, options, notes)


def unmarked(content: Any, options: ReadOptions) -> Any:
    """What is no table, without the values that `forbidden` names."""
    check_found(options, [])
    if not options.forbidden or isinstance(content, Costs):
        return content
    from ._numpy import without_marked

    return without_marked(content, options)


def _as_costs(content: Any, options: ReadOptions) -> Costs:
    try:
        return as_costs(content, maximize=options.maximize)
    except (ValueError, TypeError) as error:
        raise FileError(str(error)) from error
