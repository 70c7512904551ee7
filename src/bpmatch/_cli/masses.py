"""The flags that give the masses of a transport problem."""

from typing import Annotated, NamedTuple

from .._base.types import Array
from ..io._options import ReadOptions, quoted, typed
from ..io._read import CostFile
from ..io._words import Vocabulary
from .capacities import CapacityFlags, quantities
from .flags import Flag, flag_group

_SECTION = "masses: a number, a list such as 2,1,3, a file, or a row or column of the table"
# Beyond the words for a capacity, at which the reader stops by itself.
_MASS = Vocabulary(
    "mass masses weight weights stock inventory orders amount quantity qty population production"
)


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

    def refuse_unclaimed(self, file: CostFile, reading: ReadOptions) -> None:
        """Raises if a side has no flag, and an outer line that was read is named like its mass."""
        layout = file.tables[0].layout if file.tables and file.tables[0] else None
        for side, (flag, text) in enumerate(self._asdict().items()):
            if text is not None or layout not in ("matrix", "points"):
                continue
            if layout == "points":
                noun, names = "column", (roles.used if (roles := file.tables[side]) else ())
            else:
                noun, lines = (("column", file.col_names), ("row", file.row_names))[side]
                names = (str(lines[0]), str(lines[-1])) if lines else ()
            for name in names:
                if _MASS.covers(name) and name not in reading.use:
                    raise ValueError(
                        f"the {noun} {quoted(name)} seems to hold masses; pass --{flag} "
                        f"{typed(name)} to apply them, --ignore {typed(name)} to leave it out, or "
                        f"--{flag} 1 to keep it and give each node one unit"
                    )


def for_masses(message: str) -> str:
    """A hint of the reader's, with the flags of `transport` for those of capacities."""
    message = message.replace("to hold capacities", "to hold masses")
    return message.replace("pass --row-max", "pass --supply").replace(
        "pass --col-max", "pass --demand"
    )
