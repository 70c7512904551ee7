"""An independent check of a result. It imports none of the solver's code, only its types."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from .._base.types import Number
from .._result import Result
from .bottleneck import check_bottleneck
from .certificate import Certificate
from .pairs import check_size, chosen_pairs
from .plan import PlanCertificate
from .pool import PoolCertificate
from .pool_reading import read_pool
from .ratios import is_finite, nearest, plain, shown
from .reading import read
from .tables import Table

__all__ = ["verify"]

# A float total may be off by this share of the chosen costs' magnitudes, as a plain sum is.
_SUM_ERROR = Fraction(1, 2**46)


def verify(costs: Any, result: Result) -> None:
    """Checks every claim of a result, in NumPy and with none of the solver's code.

    Integer and rational costs, and results of ``exact=True``, are checked with no allowance for
    rounding. Other floats get the allowance that docs/guarantees.md states. The costs are read
    in blocks, a few times over.

    Parameters
    ----------
    costs
        What was passed to the solver.
    result : Result
        From any solver, or a completion. It records the options.

    Raises
    ------
    ValueError
        Naming the first false claim: the pairs, their number, the bottleneck, the total, the duals,
        the bound, or optimality.

    Examples
    --------
    >>> import dataclasses, bpmatch
    >>> costs = [[4, 1, 3], [2, 0, 5]]
    >>> result = bpmatch.solve(costs)
    >>> bpmatch.verify(costs, result)
    >>> bpmatch.verify(costs, dataclasses.replace(result, total=2))
    Traceback (most recent call last):
    ValueError: the total is wrong: the pairs sum to 3, not 2
    """
    if not isinstance(result, Result):
        raise TypeError(f"result must be a Result, not {type(result).__name__}")
    with np.errstate(all="ignore"):  # an overflow only sends an entry on to exact arithmetic
        reader = read if result.blossoms is None else read_pool
        table = reader(costs, -1 if result.maximize else 1)
        if tuple(result.shape) != table.shape:
            raise ValueError(f"the result is for shape {result.shape}, not {table.shape}")
        if result.amounts is not None or result._masses is not None:
            PlanCertificate(table, result, *chosen_pairs(table, result)).check()
            return
        certificate = _certificate(table, result)
        total, bound = plain(result.total), plain(result.bound)
        _check_total(certificate, total)
        certificate.check_feasible()
        if not result.optimal:
            _check_bound(certificate, bound)
            return
        certificate.check_optimal()
        if bound != total:
            raise ValueError(f"the bound is {shown(bound)}, but an optimal one equals the total")


def _certificate(table: Table, result: Result) -> Certificate | PoolCertificate:
    """Checks the claims that do not rest on the duals."""
    if result.blossoms is not None:
        return PoolCertificate(table, result)
    rows, cols, chosen_costs = chosen_pairs(table, result)
    check_size(table, result, rows, cols)
    if result.bottleneck:
        table = check_bottleneck(table, result, chosen_costs)
    return Certificate(table, result, rows, cols, chosen_costs)


def _rounds_to(certificate: Certificate | PoolCertificate, value: Fraction, claim: Number) -> bool:
    """Whether `claim` is `value` rounded to a float, as sums of float costs are."""
    table = certificate.table
    rounds = not table.integral and isinstance(claim, float)
    return rounds and claim == nearest(value) and math.isfinite(claim)


def _check_total(certificate: Certificate | PoolCertificate, claim: Number) -> None:
    total = certificate.sign * certificate.total
    magnitude = Fraction(np.abs(certificate.costs).sum(), certificate.denominator)
    allowance = min(_SUM_ERROR * magnitude, len(certificate.costs) * certificate.allowance)
    close = is_finite(claim) and abs(Fraction(claim) - total) <= allowance
    if not (close or _rounds_to(certificate, total, claim)):
        raise ValueError(f"the total is wrong: the pairs sum to {shown(total)}, not {shown(claim)}")


def _check_bound(certificate: Certificate | PoolCertificate, claim: Number) -> None:
    sign, proven = certificate.sign, certificate.bound
    holds = sign * claim <= proven + len(certificate.costs) * certificate.allowance
    if not (holds or _rounds_to(certificate, sign * proven, claim)):
        raise ValueError(
            f"the bound is not proven: the duals give {shown(sign * proven)}, not {shown(claim)}"
        )
