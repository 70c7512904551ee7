"""The methods of `pair_up`: the blossom algorithm, and belief propagation."""

from .blossom import pair_by_blossoms

__all__ = ["pair_by_blossoms"]
