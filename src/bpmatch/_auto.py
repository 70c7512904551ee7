"""The `auto` method: doubles first, and wide integers where those are too narrow."""

import math
import time
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ._costs import Costs
from ._errors import InfeasibleError, too_few_partners
from ._native import auto, wide
from ._numbers import exact_array, is_float, negated, rounded, total_of
from ._options import Options
from ._result import Result, Stats
from ._types import Array, Number
from ._wide import WideCosts, holds_objects

# The native solver runs far fewer iterations than this.
_MOST_ITERATIONS = 1000
# Each try at a threshold that admits a maximum matching is this many times further out.
_THRESHOLD_GROWTH = 16
_NO_PRICES = np.empty(0)


class _Answer(NamedTuple):
    """A matching and duals for the native problem: to minimise, with rows as the smaller side."""

    status: str
    col_of: Array
    row_duals: Array
    col_duals: Array
    exact: bool


def solve_auto(costs: Costs, options: Options, start: tuple[Array, Array] | None = None) -> Result:
    """Solves any costs that have a native source. `start` guesses the row and column duals."""
    if start is None and options.warm_start is not None:
        sign = 1 if options.warm_start.maximize == options.maximize else -1
        start = sign * options.warm_start.row_duals, sign * options.warm_start.col_duals
    with costs.naming_invalid_cells(maximize=options.maximize):
        return _Run(costs, options, start).result()


class _Run:
    """One call of `solve`, which may take several native runs."""

    def __init__(self, costs: Costs, options: Options, start: tuple[Array, Array] | None) -> None:
        self.costs, self.options = costs, options
        limit = options.time_limit
        self.deadline = math.inf if limit is None else time.perf_counter() + limit
        rows, cols = costs.shape
        self.transpose = rows > cols or (rows == cols and costs.prefers_transpose)
        self.sign = -1 if options.maximize else 1
        self.source = costs.source(maximize=options.maximize, transpose=self.transpose)
        self.guess = None if start is None else self.sign * start[0 if self.transpose else 1]
        self.iterations, self.passes = 0, 0.0
        self.seconds: Counter[str] = Counter()

    def result(self) -> Result:
        threshold = self.options.threshold
        if self.source.rows == 0:
            zeros = np.zeros(self.source.cols)
            return self._result(_Answer("optimal", np.empty(0, int), zeros[:0], zeros, True))
        if threshold is not None:
            return self._result(self._solve(self.sign * threshold, self.options.gap))
        answer = self._solve(None, self.options.gap)
        if answer.status != "optimal":
            col_of = self.costs.hasten_completion(
                answer.col_of, maximize=self.options.maximize, transpose=self.transpose
            )
            col_of, rows, cols = auto.complete(self.source, col_of)
            if len(rows) and not self.options.partial:
                raise self._infeasible(rows, cols)
            answer = self._solve_partial(col_of) if len(rows) else answer._replace(col_of=col_of)
        return self._result(answer)

    def _infeasible(self, rows: Array, cols: Array) -> InfeasibleError:
        if self.transpose:
            rows, cols = cols, rows
        return too_few_partners(rows, cols, self.costs.labels)

    def _solve(self, threshold: Number | None, gap: float) -> _Answer:
        guess = self.guess
        if not holds_objects(self.costs) and (threshold is None or is_float(threshold)):
            answer = self._solve_in_doubles(threshold, gap)
            settled = answer.exact or not self.options.exact
            if answer.status == "infeasible" or (answer.status != "imprecise" and settled):
                return answer
            guess = answer.col_duals if len(answer.col_duals) else None
        return self._solve_wide(threshold, gap, guess)

    def _solve_in_doubles(self, threshold: Number | None, gap: float) -> _Answer:
        quantum = 1 / Fraction(threshold or 0).denominator if self.costs.integral else 0.0
        iterations = self.options.max_iterations
        status, col_of, row_duals, col_duals, iterations, passes, seconds = auto.solve(
            self.source,
            None if threshold is None else float(threshold),
            _prices(self.guess, quantum),
            quantum,
            _MOST_ITERATIONS if iterations is None else min(iterations, _MOST_ITERATIONS),
            gap,
            self._time_left(),
            self.options.threads,
            self._report if self.options.progress else None,
        )
        self._count(iterations, passes, seconds)
        if quantum == 1 and status != "imprecise":
            row_duals, col_duals = row_duals.astype(np.int64), col_duals.astype(np.int64)
        return _Answer(status, col_of, row_duals, col_duals, self.costs.integral)

    def _solve_wide(self, threshold: Number | None, gap: float, guess: Array | None) -> _Answer:
        started = time.perf_counter()
        limit = [] if threshold is None else [threshold]
        costs = WideCosts(
            self.costs, maximize=self.options.maximize, transpose=self.transpose, also=limit
        )
        prices = _prices(guess, 0.0).tolist()
        if max(prices, default=0) > 2 * self.source.rows * costs.largest:
            prices = []  # no optimum needs such prices, and the width does not allow for them
        status, col_of, row_limbs, col_limbs, _, passes, _ = auto.solve_wide(
            costs.native,
            costs.pack(limit),
            costs.pack(prices),
            gap,
            self._time_left(),
            self.options.threads,
        )
        row_duals = costs.unpack(row_limbs, integral=self.costs.integral)
        col_duals = costs.unpack(col_limbs, integral=self.costs.integral)
        self._count(0, passes + 1, {"wide": time.perf_counter() - started})
        return _Answer(status, col_of, row_duals, col_duals, True)

    def _solve_partial(self, maximum: Array) -> _Answer:
        """The optimum under a threshold is the best of its size, so raise one until it is full.

        The loop ends because any threshold beyond rows · (the costs' range) admits every path.
        """
        least, most, *_ = wide.cost_range(self.source)
        least, most = (least, most) if least <= most else (0, 0)
        margin = Fraction(most) - Fraction(least) or abs(Fraction(most)) or Fraction(1)
        while True:
            level = Fraction(most) + margin
            threshold = math.ceil(level) if self.costs.integral else Fraction(rounded(level))
            answer = self._solve(threshold, 0.0)
            if np.count_nonzero(answer.col_of >= 0) == np.count_nonzero(maximum >= 0):
                break
            if answer.status == "stopped":
                answer = answer._replace(col_of=auto.complete(self.source, answer.col_of)[0])
                break
            margin *= _THRESHOLD_GROWTH
        if not answer.exact:
            return answer._replace(row_duals=answer.row_duals + float(threshold))
        duals = [Fraction(dual) + threshold for dual in answer.row_duals.tolist()]
        return answer._replace(row_duals=exact_array(duals, integral=self.costs.integral))

    def _time_left(self) -> float:
        return max(0.0, self.deadline - time.perf_counter())

    def _report(self, stage: str, total: float, bound: float) -> None:
        if self.options.progress:
            self.options.progress(stage, self.sign * total, self.sign * bound)

    def _count(self, iterations: int, passes: float, seconds: dict[str, float]) -> None:
        self.iterations += iterations
        self.passes += passes
        self.seconds.update(seconds)

    def _result(self, answer: _Answer) -> Result:
        options = self.options
        rows = np.flatnonzero(answer.col_of >= 0)
        cols = answer.col_of[rows].astype(np.int64)
        row_duals, col_duals = answer.row_duals, answer.col_duals
        if self.transpose:
            order = np.argsort(cols)
            rows, cols, row_duals, col_duals = cols[order], rows[order], col_duals, row_duals
        chosen = self.costs.at(rows, cols)
        total = bound = total_of(chosen)
        if answer.status != "optimal":
            bound = self.sign * self._bound(answer, len(rows))
            bound = min(bound, total) if self.sign > 0 else max(bound, total)
        if options.maximize:
            row_duals, col_duals = negated(row_duals), negated(col_duals)
        return Result(
            rows=rows,
            cols=cols,
            total=total,
            bound=bound,
            optimal=answer.status == "optimal",
            row_duals=row_duals,
            col_duals=col_duals,
            stats=Stats(self.iterations, self.passes, dict(self.seconds)),
            shape=self.costs.shape,
            maximize=options.maximize,
            threshold=options.threshold,
            partial=options.partial,
            _costs=chosen,
            _labels=self.costs.labels,
            _exact=answer.exact,
        )

    def _bound(self, answer: _Answer, pairs: int) -> Number:
        """What the duals prove; see docs/guarantees.md."""
        sides = answer.row_duals, answer.col_duals
        if self.options.partial:
            sides = np.sort(sides[0])[:pairs], np.sort(sides[1])[:pairs]
        exact = sum((Fraction(x) for side in sides for x in side.tolist()), Fraction()) if answer.exact else Fraction(total_of(np.concatenate(sides)))
        exact += self.sign * pairs * Fraction(self.options.threshold or 0)
        if self.costs.integral and exact.denominator == 1:
            return exact.numerator
        if holds_objects(self.costs):
            return exact
        near = rounded(exact)
        return math.nextafter(near, -math.inf) if near > exact else near


def _prices(duals: Array | None, quantum: float) -> Array:
    """Prices from guessed column duals: none if the guess is unusable."""
    if duals is None or not np.all(np.abs(duals) < 1e250):
        return _NO_PRICES
    prices: Array = np.asarray(duals.max() - duals, dtype=np.float64)
    return np.floor(prices) if quantum else prices
