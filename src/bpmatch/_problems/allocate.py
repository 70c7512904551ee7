"""`allocate`: assignment with capacities."""

from typing import Any

import numpy as np

from .._base.numbers import equal_to, total_of
from .._base.options import Options, checked_threshold, thread_count
from .._base.types import Array
from .._costs import Costs, as_costs
from .._methods.bottleneck import refuse_with_bottleneck, solve_bottleneck
from .._methods.capacities import as_amounts, checked_capacities, require_feasible
from .._methods.flow import solve_flow
from .._result import Capacities, Result


def allocate(
    costs: Any,
    *,
    row_min: Any = 0,
    row_max: Any = 1,
    col_min: Any = 0,
    col_max: Any = 1,
    maximize: bool = False,
    threshold: Any = None,
    bottleneck: bool = False,
    threads: int | None = None,
) -> Result:
    """Choose as many pairs as the capacities allow, each at most once, at the best total.

    Parameters
    ----------
    costs
        As in `solve`.
    row_min, row_max, col_min, col_max : int, or one for each node
        The fewest and the most pairs that a node may be in. A maximum of None or ``inf`` is no
        limit. With labelled costs, a Series or a dict is matched by label.
    maximize : bool
        Seek the greatest total instead of the least.
    threshold : number, optional
        Optimise the sum of ``cost - threshold`` over any number of pairs within the capacities.
        A pair that costs just the threshold is chosen only where a minimum needs it.
    bottleneck : bool
        Make the worst pair as good as it can be, and only then the total. Not with `threshold`.
    threads : int, optional
        As in `solve`.

    Returns
    -------
    Result
        Proven optimal. Its pairs are sorted by row, and then by column.

    Raises
    ------
    InfeasibleError
        If the minimums cannot be met. Its `rows` and `cols` are the nodes of one side that ask for
        too much, and the partners of theirs that are full.

    Examples
    --------
    >>> result = allocate([[1, 2, 3], [5, 9, 4]], row_max=2)
    >>> result.pairs, result.total
    ([(0, 0), (0, 1), (1, 2)], 7)
    >>> allocate([[1, 2, 3], [5, 9, 4]], row_min=[0, 2], row_max=2).pairs
    [(0, 1), (1, 0), (1, 2)]
    """
    maximize, threshold = bool(maximize), checked_threshold(threshold)
    if bottleneck:
        refuse_with_bottleneck(threshold)
    known = as_costs(costs, maximize=maximize)
    capacities = checked_capacities(
        known, row_min=row_min, row_max=row_max, col_min=col_min, col_max=col_max
    )
    require_feasible(known, capacities, maximize=maximize)
    options = Options(maximize, threshold, threads=thread_count(threads))

    def best_total(part: Costs) -> Result:
        return _best_total(part, capacities, options)

    result = best_total(known)
    return solve_bottleneck(known, result, best_total) if bottleneck else result


def _best_total(known: Costs, capacities: Capacities, options: Options) -> Result:
    maximize, threshold = options.maximize, options.threshold
    flow = solve_flow(known, as_amounts(known, capacities, options), options)
    chosen = known.at(flow.rows, flow.cols)
    if threshold is not None:
        kept = _worth_keeping(flow.rows, flow.cols, equal_to(chosen, threshold), capacities)
        flow, chosen = flow._replace(rows=flow.rows[kept], cols=flow.cols[kept]), chosen[kept]
    return flow.result(
        known,
        chosen,
        total_of(chosen),
        np.split(flow.duals[:-1], [known.shape[0]]),
        maximize=maximize,
        threshold=threshold,
        _capacities=capacities,
        _pair_dual=flow.duals[-1:].tolist()[0] if threshold is None else threshold,
    )


def _worth_keeping(rows: Array, cols: Array, idle: Array, capacities: Capacities) -> Array:
    """All pairs but the `idle` ones that no minimum needs. The duals still prove the optimum."""
    row_spare, col_spare = (
        (np.bincount(nodes, minlength=len(least)) - least).tolist()
        for nodes, least in ((rows, capacities.row_min), (cols, capacities.col_min))
    )
    kept, places = np.ones(len(rows), bool), np.flatnonzero(idle)
    for k, row, col in np.column_stack([places, rows[places], cols[places]]).tolist():
        if row_spare[row] and col_spare[col]:
            row_spare[row] -= 1
            col_spare[col] -= 1
            kept[k] = False
    return kept
