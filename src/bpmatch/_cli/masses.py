"""The flags that give the masses of a transport problem."""

from typing import Annotated, NamedTuple

from .._base.types import Array
from ..io._options import ReadOptions
from ..io._read import CostFile
from .capacities import CapacityFlags, quantities
from .flags import Flag, flag_group

_SECTION = "masses: a number, a list such as 2,1,3, a file, or a row or column of the table"


@flag_group
class MassFlags(NamedTuple):
    """The masses as they were typed."""

    supply: Annotated[
        str | None, Flag("What each row has (equal shares of 1).", "MASS", section=_SECTION)
    ] = None
    demand: Annotated[
        str | None, Flag("What each column takes (equal shares of 1).", "MASS", section=_SECTION)
    ] = None

    def sources(self) -> CapacityFlags:
        """Masses are found where capacities are."""
        return CapacityFlags(row_max=self.supply, col_max=self.demand)

    def parse(self, file: CostFile, reading: ReadOptions, notes: list[str]) -> dict[str, Array]:
        """The arguments of `transport`, from the flags that were given."""
        masses = {}
        for side, (name, text) in enumerate(self._asdict().items()):
            try:
                if text is not None:
                    masses[name] = quantities(text, file, side, reading, notes, name)
            except ValueError as error:
                raise ValueError(f"--{name}: {error}") from None
        return masses
