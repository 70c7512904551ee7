"""Ranks in cells, and what they cost."""

import numpy as np

from .._base.types import Array
from ._cells import Numbers, narrowest
from ._options import FileError, ReadOptions, counted, quoted, typed
from ._spelling import as_whole
from ._table import Table
from ._words import NO_CHOICE, folded, spelled_rank


def priced(table: Table, cols: list[int]) -> tuple[Numbers, Numbers]:
    """The costs and the ranks in these columns, row by row."""
    options = table.options
    ranks = np.zeros((len(table.body), len(cols)), np.int64)
    for k, col in enumerate(cols):
        cells, known = table.column(col), {}
        for cell in dict.fromkeys(cells):
            rank = 0 if options.forbids(cell) else as_whole(cell) or spelled_rank(cell)
            if rank is None and folded(cell) in NO_CHOICE:
                table.notes.append(f"{quoted(cell)} is read as no choice")
                rank = 0
            if rank is None:
                raise FileError(
                    f"{table.body.place(cells.index(cell), col)}: {quoted(cell)} is not a rank; "
                    f"if it marks a forbidden pair, pass --forbidden {typed(cell)}"
                )
            known[cell] = rank
        ranks[:, k] = [known[cell] for cell in cells]
    flat = ranks.ravel()
    return Numbers(costs_of(flat, options), flat > 0), Numbers(flat, flat > 0)


def costs_of(ranks: Array, options: ReadOptions) -> Array:
    """The cost of each rank, and zero where there is none."""
    if options.rank_costs is None:
        if options.maximize:
            raise FileError(
                "--maximize would give everyone their last choice; leave it out, or give each "
                "rank a score, as in --rank-costs 10,5,1"
            )
        return ranks
    if (last := int(ranks.max(initial=0))) > len(options.rank_costs):
        raise FileError(
            f"--rank-costs gives {counted(len(options.rank_costs), 'cost')}, "
            f"but the ranks go up to {last}"
        )
    return narrowest([0, *options.rank_costs])[ranks]
