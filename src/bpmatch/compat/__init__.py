"""Drop-ins for the assignment functions of SciPy and lap.

They keep the originals' signatures, return types and errors. Where several matchings are optimal,
the one chosen may differ.
"""

from ._lap import lapjv, lapmod
from ._scipy import linear_sum_assignment, min_weight_full_bipartite_matching

__all__ = ["lapjv", "lapmod", "linear_sum_assignment", "min_weight_full_bipartite_matching"]
