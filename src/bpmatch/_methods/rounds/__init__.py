"""Pricing rounds: the optimum of a matrix that can only be read in whole passes.

The client solves the problem restricted to a pool of candidate pairs. A round is one pass, in which
the blocks return each row's and each column's cheapest pairs at that solution's duals. If none is
violated, the duals prove the solution optimal for the whole matrix; otherwise they join the pool.

Invariant: after the first rounds, the pool holds a maximum matching of the whole matrix, and its
optimum never worsens. The rounds end because each adds a pair to the pool, and pairs leave it only
when the optimum has improved, which it can do finitely often. A round reads every entry once, and
moves O(rows + columns) numbers for each block.
"""

import dataclasses
import math
import time
from fractions import Fraction

import numpy as np

from ..._base.errors import too_few_partners
from ..._base.options import Options
from ..._base.types import Array
from ..._costs.blocks import Blocks
from ..._result import Result, Stats
from ..auto import solve_auto
from .incumbent import Incumbent
from .messages import bp_problem
from .pool import Pool
from .prices import exact_probe, rounded_probe, violations
from .survey import Probe, Survey
from .surveyor import Surveyor

__all__ = ["bp_problem", "solve_blocks"]


def solve_blocks(costs: Blocks, options: Options) -> Result:
    """Solves costs on disk or in Dask."""
    if not costs.scannable or 0 in costs.shape:
        return solve_auto(costs.whole(maximize=options.maximize), options)
    return _Rounds(costs, options).result()


class _Rounds:
    """One call of `solve`. Until the result is returned, rows are the smaller side."""

    def __init__(self, costs: Blocks, options: Options) -> None:
        self.costs, self.options = costs, options
        limit = options.time_limit
        self.deadline = math.inf if limit is None else time.perf_counter() + limit
        self.surveyor = Surveyor(costs, options)
        self.transpose, self.shape = self.surveyor.transpose, self.surveyor.shape
        self.sign = -1 if options.maximize else 1
        anytime = options.gap > 0 or limit is not None or options.progress
        self.incumbent = Incumbent(options) if anytime else None
        self.iterations, self.seconds = 0, 0.0

    def result(self) -> Result:
        earlier = self.options.warm_start
        if earlier is not None and self.transpose:
            earlier = _transposed(earlier)
        pool = self._first_pool(earlier)
        if self.options.threshold is None:
            many, few = self.surveyor.grow_to_maximum(pool)
            if len(many) and not self.options.partial:
                witness = (few, many) if self.transpose else (many, few)
                raise too_few_partners(*witness, self.costs.labels)
        found = self._price(pool, earlier)
        rounds = self.surveyor.rounds
        seconds = {"scan": self.surveyor.seconds, "candidates": self.seconds}
        return dataclasses.replace(
            _transposed(found) if self.transpose else found,
            stats=Stats(self.iterations, float(rounds), seconds, rounds),
            _labels=self.costs.labels,
        )

    def _first_pool(self, earlier: Result | None) -> Pool:
        probes = [self.surveyor.free_probe]
        wanted = self.surveyor.random_pairs(*map(np.arange, self.shape))
        if earlier is not None and earlier.maximize == self.options.maximize:
            guess = rounded_probe(earlier)
            if self.costs.integral:  # whole prices keep a bound exact
                guess = Probe(np.rint(guess.row_prices), np.rint(guess.col_prices))
            if all(np.isfinite(prices).all() for prices in guess[:2]):
                probes.append(guess)
                wanted = np.hstack([wanted, [earlier.rows, earlier.cols]])
        survey = self._survey(probes, wanted)
        by_row = survey.picks[0][0]
        pool = Pool(self.shape, by_row.take(by_row.best(0, 1)))
        pool.add(survey.pairs())
        return pool

    def _price(self, pool: Pool, earlier: Result | None) -> Result:
        least_objective: Fraction | float = math.inf
        while True:
            result = earlier = self._solve(pool, earlier)
            if early := self._early_result(pool, result):
                return early
            probe, exact = rounded_probe(result), exact_probe(result)
            survey = self._survey([probe, exact] if exact else [probe])
            by_row = survey.picks[-1][0]
            # Rounding may flag pairs of the pool. They are within the guarantee, and so is every
            # pair that they kept out of the picks.
            if pool.holds_all(by_row if exact else violations(result, probe, by_row)):
                return result
            if early := self._early_result(pool, result):
                return early
            shift = Fraction(result.threshold or 0) * len(result.rows)
            if (objective := self.sign * (Fraction(result.total) - shift)) < least_objective:
                least_objective = objective
                pool.thin(self.sign, probe[:2], result.rows, result.cols)
            pool.add(survey.pairs())

    def _solve(self, pool: Pool, earlier: Result | None) -> Result:
        started = time.perf_counter()
        left = None if self.deadline == math.inf else max(0.0, self.deadline - started)
        options = self.options._replace(gap=0.0, time_limit=left, warm_start=earlier, progress=None)
        result = solve_auto(pool.costs(), options)
        self.iterations += result.stats.iterations
        self.seconds += time.perf_counter() - started
        return result

    def _early_result(self, pool: Pool, latest: Result) -> Result | None:
        """Reports progress, and returns the best so far if that will do."""
        if self.incumbent is None:
            return None
        best = self.incumbent.update(pool.costs(), latest)
        if self.options.progress:
            self.options.progress("rounds", best.total, best.bound)
        out_of_time = not latest.optimal or time.perf_counter() >= self.deadline
        return best if out_of_time or 0 < self.options.gap >= best.gap else None

    def _survey(self, probes: list[Probe], wanted: Array | None = None) -> Survey:
        survey = self.surveyor.survey(probes, wanted)
        for probe, (by_row, _) in zip(probes, survey.picks, strict=True):
            if self.incumbent and probe.unit is None and probe.among is None:
                self.incumbent.note(probe, by_row)
        return survey


def _transposed(result: Result) -> Result:
    order = np.argsort(result.cols)
    return dataclasses.replace(
        result,
        rows=result.cols[order],
        cols=result.rows[order],
        row_duals=result.col_duals,
        col_duals=result.row_duals,
        shape=result.shape[::-1],
        _costs=None if result._costs is None else result._costs[order],
    )
