"""The precision rule of docs/guarantees.md: 2^-40 * min(largest, 2^20 * ordinary)."""

import numpy as np

from .._base.types import Array
from .._result import PRECISION_RULE

PRECISION_BITS = 40
SPREAD = 2**20
_JUMP = 2**10


def ordinary_size(chosen: Array, best: Array, rule: int = PRECISION_RULE) -> float | None:
    """The size of an ordinary cost among the chosen and best ones; None if all are zero."""
    sizes = np.abs(np.concatenate([chosen, best]))
    sizes = np.sort(sizes[np.isfinite(sizes) & (sizes > 0)])
    if len(sizes) == 0:
        return None
    lower = sizes[_tail_under_rule_1(sizes) if rule == 1 else 0 : (len(sizes) + 1) // 2]
    jumps = np.flatnonzero(lower[1:] > lower[:-1] * _JUMP)
    return float(lower[jumps[0] if len(jumps) else -1])


def _tail_under_rule_1(sizes: Array) -> int:
    """How many of the least sizes do not count, in results that the first release stored.

    It is a sixth, if the sizes cut to three significant bits take six of their 64 highest values.
    """
    fractions, exponents = np.frexp(sizes)
    steps = 4 * exponents + np.floor(8 * fractions)
    varied = len(np.unique(steps[steps > steps[-1] - 64])) >= 6
    return len(sizes) // 6 if varied else 0
