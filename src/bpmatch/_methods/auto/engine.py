"""Runs of the native solver: in doubles first, and in wide integers where those are too narrow."""

import math
import time
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ..._base.numbers import is_float
from ..._base.options import Guess, Options
from ..._base.types import Array, Number
from ..._costs import Costs
from ..._costs.wide import WideCosts, holds_objects, unpack_duals
from ..._native import auto
from ..._result import Stats

# The native solver runs far fewer iterations than this.
_MOST_ITERATIONS = 1000
# A guess beyond this is dropped, since sums with it could overflow.
_LARGEST_GUESS = 1e250


class HardError(Exception):
    """The problem needs more work than `Options.only_easy` allows."""


class Answer(NamedTuple):
    """A matching and duals for the native problem: to minimise, with rows as the smaller side."""

    status: str
    col_of: Array
    duals: Callable[[], tuple[Array, Array]]
    """Gives those of the rows and of the columns; cached, where that takes work."""
    exact: bool

    @property
    def col_duals(self) -> Array:
        return self.duals()[1]


class Engine:
    """The native problem of one call of `solve`, and the work spent on it."""

    def __init__(self, costs: Costs, options: Options, start: Guess | None) -> None:
        self.costs, self.options = costs, options
        limit = options.time_limit
        self._deadline = math.inf if limit is None else time.perf_counter() + limit
        rows, cols = costs.shape
        self.transpose = rows > cols or (rows == cols and costs.prefers_transpose)
        self.sign = -1 if options.maximize else 1
        self.source = costs.source(maximize=options.maximize, transpose=self.transpose)
        self.guess = None if start is None else self.sign * start[0 if self.transpose else 1]
        self._iterations, self._passes = 0, 0.0
        self._seconds: Counter[str] = Counter()

    @property
    def stats(self) -> Stats:
        return Stats(self._iterations, self._passes, dict(self._seconds))

    def solve(self, threshold: Number | None, gap: float) -> Answer:
        """The answer at whatever precision it takes."""
        if holds_objects(self.costs) or not (threshold is None or is_float(threshold)):
            return self._in_wide(threshold, gap, self.guess)
        return self.refine(
            self.in_doubles(threshold, gap, wary=self.costs.integral), threshold, gap
        )

    def refine(self, answer: Answer, threshold: Number | None, gap: float) -> Answer:
        """The answer from doubles if it will do, or else one from wide integers."""
        enough = answer.status != "imprecise" and (answer.exact or not self.options.exact)
        if enough or answer.status == "infeasible":
            return answer
        return self._in_wide(threshold, gap, answer.col_duals if len(answer.col_duals) else None)

    def in_doubles(self, threshold: Number | None, gap: float, *, wary: bool) -> Answer:
        """If `wary`, gives up without duals once integers or a stand-in look too large."""
        quantum = 1 / Fraction(threshold or 0).denominator if self.costs.integral else 0.0
        limit = self.options.max_iterations
        found = auto.solve(
            self.source,
            None if threshold is None else float(threshold),
            _prices(self.guess, whole=self.costs.integral),
            quantum,
            wary,
            self.options.exact,
            self.options.warm_start is not None,
            _MOST_ITERATIONS if limit is None else min(limit, _MOST_ITERATIONS),
            gap,
            self._time_left(),
            self.options.threads,
            self._report if self.options.progress else None,
            self.options.only_easy,
        )
        if found.status == "hard":
            raise HardError
        self._count(found.iterations, found.passes, found.seconds)
        if found.exact_duals:
            duals = cache(partial(unpack_duals, found.exact_duals))
            return Answer(found.status, found.col_of, duals, True)
        row_duals, col_duals = found.row_duals, found.col_duals
        if quantum == 1 and found.status != "imprecise":
            row_duals, col_duals = row_duals.astype(np.int64), col_duals.astype(np.int64)
        return Answer(
            found.status, found.col_of, lambda: (row_duals, col_duals), self.costs.integral
        )

    def _in_wide(self, threshold: Number | None, gap: float, guess: Array | None) -> Answer:
        started = time.perf_counter()
        limit = [] if threshold is None else [threshold]
        costs = WideCosts(
            self.costs, maximize=self.options.maximize, transpose=self.transpose, also=limit
        )
        prices = _prices(guess, whole=False)
        if float(prices.max(initial=0)) > 2 * self.source.rows * costs.largest:
            prices = prices[:0]  # no optimum needs them, and the width does not allow for them
        found = auto.solve_wide(
            costs.native,
            costs.pack(limit),
            costs.pack_floats(prices),
            gap,
            self._time_left(),
            self.options.threads,
        )
        self._count(0, found.passes + 1, {"wide": time.perf_counter() - started})
        unpack = costs.unpacker(integral=self.costs.integral)
        duals = cache(lambda: (unpack(found.row_duals), unpack(found.col_duals)))
        return Answer(found.status, found.col_of, duals, True)

    def _time_left(self) -> float:
        return max(0.0, self._deadline - time.perf_counter())

    def _report(self, stage: str, total: float, bound: float) -> None:
        if self.options.progress:
            self.options.progress(stage, self.sign * total, self.sign * bound)

    def _count(self, iterations: int, passes: float, seconds: dict[str, float]) -> None:
        self._iterations += iterations
        self._passes += passes
        self._seconds.update(seconds)


def _prices(duals: Array | None, *, whole: bool) -> Array:
    """Prices from guessed column duals: none if the guess is unusable."""
    if duals is None or not np.all(np.abs(duals) < _LARGEST_GUESS):
        return np.empty(0)
    near = duals.astype(np.float64)
    prices: Array = near.max() - near
    return np.floor(prices) if whole else prices
