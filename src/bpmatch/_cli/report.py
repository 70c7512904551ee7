"""Results as tables and sentences, for people."""

import math
from collections.abc import Hashable, Sequence

from rich import box
from rich.table import Table

from .._base.errors import name_nodes
from .._base.types import Number
from .._result import Result
from ..io import CostFile
from ..io._options import counted
from ..io._output import printable
from ..io._result_csv import priced_pairs
from ..io._spelling import spell_number
from .console import console

# More lines than this scroll the summary away, and Rich lays out only about 5000 a second.
_MOST_LINES = 200
_LINES_OF_A_LONG_TABLE = 20
# The digits that survive from a decimal file to a float sum.
_FLOAT_DIGITS = 15


def show_number(value: Number) -> str:
    """The number in full, but a float without its rounding noise if it has a short form."""
    if isinstance(value, float) and len(short := f"{value:.{_FLOAT_DIGITS}g}") < _FLOAT_DIGITS:
        return short
    return spell_number(value)


def show_table(header: Sequence[str], rows: Sequence[tuple[Hashable, Hashable, str]]) -> None:
    """Prints two columns of names and one of numbers, or the start of them if they are many."""
    if not rows:
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for k, title in enumerate(header):
        table.add_column(title, justify="right" if k == 2 else "left", overflow="fold")
    shown = rows if len(rows) <= _MOST_LINES else rows[:_LINES_OF_A_LONG_TABLE]
    for row in shown:
        table.add_row(*map(printable, row))
    out = console()
    out.print(table, soft_wrap=False)
    if len(shown) < len(rows):
        out.print(f"... and {len(rows) - len(shown):,} more; -o FILE or --json gives them all")
    out.print()


def show_results(results: Sequence[Result]) -> None:
    """Prints each result's pairs and what is proven of it."""
    out = console()
    for rank, result in enumerate(results, 1):
        if len(results) > 1:
            out.print(f"Number {rank}", style="bold underline")
        show_table(("row", "column", "score" if result.maximize else "cost"), priced_pairs(result))
        out.print(verdict(result) if rank == 1 else _behind(result, results[0]), style="bold")
        names = result._labels or (None, None)
        unmatched = result.unmatched_rows, result.unmatched_cols
        for noun, nodes, side in zip(("row", "column"), unmatched, names, strict=True):
            if len(nodes):
                out.print(printable(f"Unmatched: {name_nodes(noun, nodes, side)}."))
        if len(results) > 1:
            out.print()


def verdict(result: Result) -> str:
    """One sentence on the total and its proof."""
    total = f"Total {show_number(result.total)} for {counted(len(result.rows), 'pair')}"
    if result.optimal:
        goal = "maximum" if result.maximize else "minimum"
        if result.threshold is not None:
            goal = f"threshold {show_number(result.threshold)}"
        if result._capacities is not None:
            goal += ", with capacities"
        return f"{total}, proven optimal ({goal})."
    gap = f", a gap of {100 * result.gap:.3g}%" if math.isfinite(result.gap) else ""
    return f"{total}, not proven optimal: the bound is {show_number(result.bound)}{gap}."


def _behind(result: Result, best: Result) -> str:
    return (
        f"Total {show_number(result.total)} for {counted(len(result.rows), 'pair')}; "
        f"the best has {show_number(best.total)}."
    )


def show_input(file: CostFile) -> None:
    """Prints what was read, so that a misreading shows."""
    height, width = file.shape
    line = f"Read {counted(height, 'row')} and {counted(width, 'column')}"
    if file.empty_cells:
        pairs = "forbids its pair" if file.empty_cells == 1 else "forbid their pairs"
        line += f"; {counted(file.empty_cells, 'empty cell')} {pairs}"
    out = console()
    out.print(f"{line}.")
    for note in file.notes:
        out.print(printable(f"Note: {note}."), style="yellow")
