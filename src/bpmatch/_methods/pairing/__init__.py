"""The methods of `pair_up`: the blossom algorithm, and belief propagation."""

from .blossom import pair_by_blossoms
from .bp import pair_by_bp

__all__ = ["pair_by_blossoms", "pair_by_bp"]
