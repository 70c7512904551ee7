"""The masses of `transport`: reading them, and wording why they cannot be moved."""

import math
import numbers
from decimal import Decimal
from typing import Any

import numpy as np

from .._base.errors import InfeasibleError, name_nodes
from .._base.numbers import rounded, total_of
from .._base.types import Array, Indices, Number
from .._costs import Costs
from .._result import Masses
from .capacities import by_label
from .flow.amounts import Amounts, rounding_for

_NAMES, _NOUNS = ("supply", "demand"), ("row", "column")
# Doubles then hold every sum that the solver forms.
_MOST_WHOLE, _MOST_MASS = 2**51, 1e290


def checked_masses(costs: Costs, supply: Any, demand: Any) -> Masses:
    """Both as int64 if both are integers, and else as float64."""
    sides = _checked(costs, 0, supply), _checked(costs, 1, demand)
    dtype = np.float64 if "f" in (sides[0].dtype.kind, sides[1].dtype.kind) else np.int64
    return Masses(sides[0].astype(dtype), sides[1].astype(dtype))


def _checked(costs: Costs, side: int, given: Any) -> Array:
    name, count, labels = _NAMES[side], costs.shape[side], costs.labels and costs.labels[side]
    if given is None:
        return np.full(count, 1 / max(count, 1))
    values = _numbers(name, by_label(name, given, labels))
    if values.shape != (count,):
        if values.ndim:
            raise ValueError(
                f"{name} must be one number, or one for each of the {count} {_NOUNS[side]}s, "
                f"not of shape {values.shape}"
            )
        values = np.broadcast_to(values, count)
    most = _MOST_MASS if values.dtype.kind == "f" else 2**63 - 1
    if count and not (values.item(values.argmin()) >= 0 and values.item(values.argmax()) <= most):
        k = next(k for k, value in enumerate(values.tolist()) if not 0 <= value <= most)
        fault = f"at most {most:.3g}" if most < values[k] < math.inf else "finite and not negative"
        node = name_nodes(_NOUNS[side], np.array([k]), labels)
        raise ValueError(f"{name} must be {fault}, but is {values[k]} for {node}")
    return values


def _numbers(name: str, given: Any) -> Array:
    """An array of machine numbers, with NaN for those that are masked."""
    try:
        values = np.asarray(given)
    except ValueError:
        raise ValueError(f"{name} must be one number, or a flat sequence of them") from None
    if values.dtype.kind in "biuf":
        if given is not values and np.ma.is_masked(given):
            return np.where(given.mask, np.nan, values)
        return values if values.size else values.astype(np.int64)
    for value in values.ravel().tolist():
        if not isinstance(value, numbers.Real | Decimal):
            raise TypeError(f"{name} must hold numbers, not {value!r}")
    items = values.ravel().tolist()
    if all(isinstance(value, numbers.Integral) for value in items):
        if too_large := [value for value in items if abs(value) >= 2**63]:
            raise ValueError(f"{name} must be from 0 to 2**63 - 1 if whole, not {too_large[0]}")
        return values.astype(np.int64)
    near = [x if isinstance(x := rounded(value), float) else math.inf for value in items]
    return np.reshape(near, values.shape)


def as_amounts(masses: Masses, totals: tuple[Number, Number]) -> tuple[Amounts, float, float]:
    """What the solver must move; and a divisor and a factor that turn its amounts into masses.

    Whole amounts keep ties as ties, so two uniform sides of equal totals are made whole.
    """
    supply, demand = masses
    n, m = len(supply), len(demand)
    rounding = rounding_for(n + m)
    moved, most = min(totals), np.concatenate(masses, dtype=np.float64)
    divisor = factor = 1.0
    if supply.dtype.kind != "f":
        most, rounding = np.minimum(most, float(moved + 1)), 0.0  # more than that can never bind
        if most.sum() > 2 * _MOST_WHOLE:
            raise ValueError(
                f"integer masses may sum to {_MOST_WHOLE:.3g} a side at most, not "
                f"{max(totals):.3g}; divide them by a common factor, or pass floats"
            )
    elif (
        moved > 0
        and max(totals) - moved <= 2.0**-50 * moved
        and supply.argmin() == supply.argmax()
        and demand.argmin() == demand.argmax()
        and math.lcm(n, m) <= _MOST_WHOLE
    ):
        moved, rounding = math.lcm(n, m), 0.0
        most[:n], most[n:] = moved // n, moved // m
        divisor, factor = (moved // n, supply[0]) if n >= m else (moved // m, demand[0])
        factor = float(factor)
    return Amounts(np.zeros(n + m), most, float(moved), math.inf, rounding), divisor, factor


def stuck_mass(costs: Costs, masses: Masses, rows: Indices, cols: Indices) -> InfeasibleError:
    """The error for nodes whose mass is more than all their partners'."""
    nodes, labels = (rows, cols), costs.labels or (None, None)
    totals = [total_of(masses[side][nodes[side]]) for side in (0, 1)]
    own = int(totals[1] > totals[0])
    needy, partners = (name_nodes(_NOUNS[k], nodes[k], labels[k]) for k in (own, 1 - own))
    verb = "come from" if own else "go to"
    message = f"the problem is infeasible: the {_NAMES[own]} of {needy} is {totals[own]}, but can "
    if len(nodes[1 - own]):
        message += f"only {verb} {partners}, whose {_NAMES[1 - own]} is {totals[1 - own]}"
    else:
        message += f"{verb} {partners}"
    return InfeasibleError(message, rows, cols)
