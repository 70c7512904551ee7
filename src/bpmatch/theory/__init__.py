"""The constructions of Holldack's "Max-Product for Maximum Weight Matching – Revisited".

As in the paper, weights are maximised. Row i is the paper's α(i+1), and column j is β(j+1).
Fractions are handled exactly throughout.
"""

from .._base import public as _public
from ._bounds import approximation_horizon, iteration_bound, nibbling_delta, uniqueness_gap
from ._convergence import convergence_time
from ._instances import cycle_instance, union_instance, union_primes
from ._pools import Relaxation, odd_cycles_instance, pool_cycle_instance, relaxation
from ._reference import Messages, reference_bp
from ._trees import ComputationTree, TMatching, computation_tree

__all__ = [
    "ComputationTree",
    "Messages",
    "Relaxation",
    "TMatching",
    "approximation_horizon",
    "computation_tree",
    "convergence_time",
    "cycle_instance",
    "iteration_bound",
    "nibbling_delta",
    "odd_cycles_instance",
    "pool_cycle_instance",
    "reference_bp",
    "relaxation",
    "union_instance",
    "union_primes",
    "uniqueness_gap",
]

_public.show_as_members(globals())
