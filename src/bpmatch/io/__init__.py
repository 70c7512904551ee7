"""Reading costs from files, and writing and reading results."""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from .._base import public as _public
from ._options import FileError
from ._read import CostFile, read_costs

__all__ = ["CostFile", "FileError", "read_costs", "read_result", "write_costs", "write_result"]

_public.show_as_members(globals())

if _TYPE_CHECKING:
    from ._results import read_result, write_result
    from ._write_costs import write_costs
else:
    __getattr__, __dir__ = _public.load_on_use(
        globals(), {"._results": "read_result write_result", "._write_costs": "write_costs"}
    )
