"""`transport`: moving mass from rows to columns."""

from fractions import Fraction
from typing import Any

import numpy as np

from .._base.numbers import rounded, total_of
from .._base.options import Options, thread_count
from .._base.progress import reporting
from .._base.types import Array, Number
from .._costs import Costs, within_reach
from .._methods.flow import Flow, StuckError, solve_flow
from .._methods.masses import as_amounts, checked_masses, stuck_mass
from .._result import Masses, Result


def transport(
    costs: Any,
    supply: Any = None,
    demand: Any = None,
    *,
    maximize: bool = False,
    threads: int | None = None,
    progress: Any = None,
) -> Result:
    """Move mass from the rows to the columns at the least total of amount times cost.

    Parameters
    ----------
    costs
        As in `solve`: the cost of moving one unit.
    supply, demand : array_like, optional
        The mass of each row, and of each column, or one number for all of them. By default they
        are uniform, and sum to 1. With labelled costs, a Series or a dict is matched by label.
        If both are integers, so are the amounts. Of unequal totals, the smaller is moved whole.
    maximize : bool
        Seek the greatest total instead of the least.
    threads, progress
        As in `solve`.

    Returns
    -------
    Result
        Proven optimal. Its `amounts` are positive, and aligned with `rows` and `cols`, which are
        sorted by row and then by column. There are fewer of them than there are nodes.

    Raises
    ------
    InfeasibleError
        If forbidden pairs leave no way. Its `rows` and `cols` are nodes whose mass cannot all be
        moved, and every partner that they are allowed.
    ValueError
        For masses of the wrong shape, or that are negative or not finite.

    Examples
    --------
    >>> result = transport([[1, 2, 3], [5, 9, 4]], supply=[5, 3], demand=[2, 2, 4])
    >>> result.pairs, result.amounts, result.total
    ([(0, 0), (0, 1), (0, 2), (1, 2)], array([2, 2, 1, 3]), 21)
    """
    maximize, threads = bool(maximize), thread_count(threads)
    known = within_reach(costs, maximize=maximize)
    masses = checked_masses(known, supply, demand)
    totals = total_of(masses.supply), total_of(masses.demand)
    with reporting(progress) as report:
        flow = _flow(known, masses, totals, Options(maximize, threads=threads, progress=report))
        chosen = known.at(flow.rows, flow.cols)
        total = _total(flow.amounts, chosen)
        if report:
            report("flow", total, total)
    whole_side = int(totals[1] < totals[0])
    duals = flow.two_sided_duals(known.shape[0], whole_side, integral=known.integral)
    return flow.result(
        known, chosen, total, duals, amounts=flow.amounts, maximize=maximize, _masses=masses
    )


def _flow(costs: Costs, masses: Masses, totals: tuple[Number, Number], options: Options) -> Flow:
    amounts, divisor, factor = as_amounts(masses, totals)
    if report := options.progress:
        options = options._replace(
            progress=lambda stage, total, bound: report(stage, total, bound / divisor * factor)
        )
    try:
        flow = solve_flow(costs, amounts, options)
    except StuckError:
        # The witness is small only if the native rows are the side that must be moved whole.
        supply, demand = totals
        try:
            flow = solve_flow(
                costs, amounts, options, transpose=supply - demand > amounts.rounding * supply / 2
            )
        except StuckError as stuck:
            raise stuck_mass(costs, masses, stuck.rows, stuck.cols) from None
    moved = flow.amounts / divisor * factor
    return Flow(flow.rows, flow.cols, moved.astype(masses.supply.dtype, copy=False), *flow[3:])


def _total(amounts: Array, costs: Array) -> Number:
    """Exact if amounts and costs are; else a float, unless it is too large for one."""
    if "f" not in (amounts.dtype.kind, costs.dtype.kind):
        return total_of(amounts.astype(object) * costs.astype(object))
    if costs.dtype != object:
        with np.errstate(over="ignore", under="ignore"):
            products = np.multiply(amounts, costs, dtype=np.float64)
        if np.isfinite(products).all():
            return total_of(products)
    terms = zip(amounts.tolist(), costs.tolist(), strict=True)
    return rounded(sum(Fraction(amount) * Fraction(cost) for amount, cost in terms))
