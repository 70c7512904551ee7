"""Reading costs from files, and writing and reading results."""

from .._base import public as _public
from ._options import FileError
from ._read import CostFile, read_costs
from ._results import read_result, write_result
from ._write_costs import write_costs

__all__ = ["CostFile", "FileError", "read_costs", "read_result", "write_costs", "write_result"]

_public.show_as_members(globals())
