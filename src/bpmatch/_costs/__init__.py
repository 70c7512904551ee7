"""What users pass, turned into dense, sparse, point or block costs."""

from typing import Any

import numpy as np

from .base import Costs
from .dense import Dense
from .sparse import Sparse

__all__ = ["Costs", "Dense", "Sparse", "as_costs"]


def as_costs(costs: Any, *, maximize: bool) -> Costs:
    """The user's costs in a form that the solvers read, copied only where they must be."""
    if isinstance(costs, Costs):
        return costs
    if hasattr(costs, "tocsr"):
        rows = costs.tocsr(copy=True)
        rows.sum_duplicates()
        return Sparse(rows.shape, rows.indptr, rows.indices, rows.data)
    return Dense(np.asarray(costs))
