"""The bounds of `allocate`: reading them, and whether they can be met."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._base.arrays import as_array
from .._base.errors import InfeasibleError, name_nodes
from .._base.options import Options
from .._base.types import Array, Indices
from .._costs import Costs
from .._native import flow
from .._result import Capacities
from .flow.amounts import Amounts

_NOUNS = "row", "column"
# More than any node can use, so it stands for every larger bound.
_UNLIMITED = 2**62


def checked_capacities(costs: Costs, **bounds: Any) -> Capacities:
    """The four bounds, each with one whole number for every node."""
    names = costs.labels or (None, None)
    checked = {}
    for name, bound in bounds.items():
        side = int(name.startswith("col"))
        checked[name] = _per_node(name, by_label(name, bound, names[side]), costs.shape[side])
    for side, prefix in enumerate(("row", "col")):
        least, most = checked[f"{prefix}_min"], checked[f"{prefix}_max"]
        if len(wrong := np.flatnonzero(least > most)[:1]):
            message = (
                f"the problem is infeasible: {prefix}_min is {least[wrong[0]]} but {prefix}_max is "
                f"{most[wrong[0]]} for {name_nodes(_NOUNS[side], wrong, names[side])}"
            )
            raise InfeasibleError(message, *(((), wrong) if side else (wrong, ())))
    return Capacities(**checked)


def by_label(name: str, bound: Any, labels: Sequence[Hashable] | None) -> Any:
    """A Series or a mapping follows the costs' labels; anything else is taken by position."""
    if labels is None or not hasattr(bound, "keys"):
        return bound
    keys = list(bound.keys())
    if hasattr(bound, "iloc") and keys == list(labels):
        return bound
    known = set(keys)
    if hasattr(bound, "iloc") and known.isdisjoint(labels) and keys == list(range(len(keys))):
        return bound  # a Series with no labels of its own
    for label in labels:
        if label not in known:
            raise ValueError(f"{name} has no entry for {label!r}")
    return [bound[label] for label in labels]


def _per_node(name: str, bound: Any, count: int) -> Indices:
    values = as_array(_UNLIMITED if bound is None and name.endswith("max") else bound)
    if values.dtype == object and all(isinstance(value, int | float) for value in values.flat):
        values = np.array(np.clip(values, -_UNLIMITED, _UNLIMITED), dtype=np.float64)
    if values.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be a whole number, or one for each node, not {bound!r}")
    if values.shape not in ((), (count,)):
        raise ValueError(f"{name} must be one number or {count}, not of shape {values.shape}")
    numbers = values.astype(np.float64)
    valid = (numbers >= 0) & (numbers == np.floor(numbers))
    if not (valid := valid & (np.isfinite(numbers) | name.endswith("max"))).all():
        raise ValueError(f"{name} must be whole and not negative, not {values[~valid].flat[0]}")
    return np.broadcast_to(np.minimum(numbers, _UNLIMITED).astype(np.int64), count)


def for_native(row_bounds: Indices, col_bounds: Indices, *, transpose: bool) -> Array:
    """Both sides' bounds in one array. One more than the partners there are can never bind."""
    sides = np.minimum(row_bounds, len(col_bounds) + 1), np.minimum(col_bounds, len(row_bounds) + 1)
    return np.concatenate(sides[::-1] if transpose else sides).astype(np.int32)


def require_feasible(costs: Costs, capacities: Capacities, *, maximize: bool) -> None:
    """Raises InfeasibleError unless the bounds can be met.

    By the theorem of Mendelsohn and Dulmage, both sides' minimums can be met at once if each
    side's can be met within the other's maximums.
    """
    row_min, row_max, col_min, col_max = capacities
    for side, (least, most) in enumerate([(row_min, col_max), (col_min, row_max)]):
        limits = (most, least) if side else (least, most)
        if not least.any() or _most_pairs(costs, *limits, maximize) == sum(least.tolist()):
            continue
        source = costs.source(maximize=maximize, transpose=bool(side))
        used, reached = flow.most_pairs(source, for_native(least, most, transpose=False), False)
        costs.check(maximize=maximize)
        reached = np.sort(reached)
        needy, full = reached[reached < len(least)], reached[reached >= len(least)] - len(least)
        raise _unmet(costs, side, needy, full, least[needy], most[full], int(used[needy].sum()))


def _unmet(
    costs: Costs, side: int, needy: Array, full: Array, least: Array, most: Array, possible: int
) -> InfeasibleError:
    names = costs.labels or (None, None)
    own, other = ("row", "col")[:: -1 if side else 1]
    taken = int(most.sum())
    reasons = []
    if len(full):
        partners = name_nodes(_NOUNS[1 - side], full, names[1 - side])
        reasons.append(f"{other}_max allows {taken} with {partners}")
    if possible > taken or not reasons:
        reasons.append(f"{possible - taken} {'other ' * len(reasons)}pairs are allowed")
    message = (
        f"the problem is infeasible: {own}_min asks for {sum(least.tolist())} pairs with "
        f"{name_nodes(_NOUNS[side], needy, names[side])}, but only {possible} are possible: "
        + ", and ".join(reasons)
    )
    return InfeasibleError(message, *((full, needy) if side else (needy, full)))


def as_amounts(costs: Costs, capacities: Capacities, options: Options) -> Amounts:
    """The flow of as many pairs as possible. Feasible lower bounds never lower that number."""
    least = for_native(capacities.row_min, capacities.col_min, transpose=False)
    most = for_native(capacities.row_max, capacities.col_max, transpose=False)
    rows = costs.shape[0]
    pairs = min(most[:rows].sum(), most[rows:].sum())
    if options.threshold is None and pairs:
        pairs = _most_pairs(costs, capacities.row_max, capacities.col_max, options.maximize)
    return Amounts(least.astype(np.float64), most.astype(np.float64), float(pairs), 1.0)


def _most_pairs(costs: Costs, row_max: Indices, col_max: Indices, maximize: bool) -> int:
    transpose = costs.prefers_transpose
    source = costs.source(maximize=maximize, transpose=transpose)
    limits = for_native(row_max, col_max, transpose=transpose)
    return int(flow.most_pairs(source, limits, True).used[: source.rows].sum())
