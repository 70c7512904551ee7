"""The best matching and the best bound of the rounds so far, for stopping early."""

import numpy as np

from ..._base.options import Options
from ..._costs import Sparse
from ..._result import Result
from ..bp import certificate
from ..bp.problem import Problem
from .survey import Pairs, Probe


class Incumbent:
    """A pass finds each row's least cost + price, which makes any column prices feasible duals."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._offers: list[tuple[Probe, Pairs]] = []
        self._matching: certificate.Matching | None = None
        self._bound: certificate.Bound | None = None

    def note(self, probe: Probe, by_row: Pairs) -> None:
        """Records a probe of the whole matrix in doubles, and its picks."""
        self._offers.append((probe, by_row))

    def update(self, pool: Sparse, latest: Result) -> Result:
        """The best so far, given the latest solution on the pool."""
        problem = Problem(pool, self._options)
        matching = certificate.weigh(problem, latest.rows, latest.cols)
        if self._matching is None or matching.objective < self._matching.objective:
            self._matching = matching
        for probe, by_row in self._offers:
            u = np.full(pool.shape[0], np.inf if problem.limit is None else problem.limit)
            np.minimum.at(u, by_row.rows, by_row.scores)
            v = -probe.col_prices
            may_stay_free = problem.limit is not None or pool.shape[0] < pool.shape[1]
            if np.isfinite(u).all() and not (may_stay_free and v.max() > 0):
                bound = certificate.bound_from(problem, certificate.Duals(u, v), matching)
                if self._bound is None or bound.objective > self._bound.objective:
                    self._bound = bound
        self._offers.clear()
        assert self._bound is not None  # prices of zero always give one
        # Only the rounds' own test knows the precision that the options ask for.
        unproven = self._bound._replace(exact=False)
        return certificate.as_result(problem, self._matching, unproven, latest.stats)
