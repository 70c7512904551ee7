"""Runs the native blossom solver, in finer or wider integers until its answer is precise enough."""

import math
import time
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ... import _native
from ..._base.errors import InfeasibleError, name_nodes
from ..._base.numbers import rounded, rounded_down, total_of
from ..._base.options import Options
from ..._base.types import Array, Indices, Labels, Number
from ..._costs import Costs, Sparse
from ..._costs.metrics import METRICS
from ..._costs.points import PointCosts
from ..._costs.pool import in_order, listed
from ..._costs.wide import WideCosts, holds_objects
from ..._native import blossom, wide
from ..._native.points import Norm, spatial_order
from ..._result import PRECISION_RULE, Blossoms, Result, Stats
from .units import Units, allowance, as_floats, as_numbers, lowest_bit, top_bit

# Up to here, taking every pair is faster than scanning for candidates.
_MOST_LISTED_NODES = 12
# A float's unit is this many bits below the greatest of the nodes' best costs.
_FLOAT_BITS = 44
# Duals within these powers of two become floats, and are priced in floats, with no trouble.
_SAFE_EXPONENTS = range(-900, 900)


class Found(NamedTuple):
    """The native answer, with its duals in half units and those of blossoms in whole ones."""

    pairing: "blossom.Pairing"
    units: Units
    duals: Array
    blossom_duals: Array
    rounds_to_floats: bool = False


def pair_by_blossoms(costs: Costs, options: Options) -> Result:
    """The optimum for the costs of one pool. Raises InfeasibleError."""
    began = time.perf_counter()
    try:
        run = _Run(costs, options)
        found = run.solve()
    except OverflowError:  # pricing has met the end of the doubles
        run = _Run(listed(costs), options)
        found = run.solve()
    pairing, order = found.pairing, run.order
    tutte_set, stranded = (np.sort(order[nodes]) for nodes in (pairing.tutte_set, pairing.stranded))
    if len(stranded) and not options.partial:
        raise stranded_nodes(stranded, tutte_set, costs.labels)
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    mates = np.append(order, -1)[pairing.mates][place]
    rows = np.flatnonzero(mates > np.arange(len(mates)))
    chosen = costs.at(rows, mates[rows])
    duals, blossom_duals = (
        as_floats(counts, unit)
        if found.rounds_to_floats
        else as_numbers(counts, unit, integral=costs.integral)
        for counts, unit in (
            (run.sign * found.duals[place], found.units.unit / 2),
            (-run.sign * found.blossom_duals, found.units.unit),
        )
    )
    parents = np.concatenate([pairing.parents[place], pairing.parents[len(place) :]])
    seconds = {"scan": run.began - began, "blossom": time.perf_counter() - run.began}
    return Result(
        rows=rows,
        cols=mates[rows],
        total=(total := total_of(chosen)),
        bound=total,
        optimal=True,
        row_duals=duals,
        col_duals=duals,
        stats=Stats(0, run.pool.passes, seconds, pairing.rounds),
        shape=costs.shape,
        maximize=options.maximize,
        threshold=options.threshold,
        partial=options.partial,
        blossoms=Blossoms(parents.astype(np.int64), blossom_duals),
        _costs=chosen,
        _labels=costs.labels,
        _precision_rule=PRECISION_RULE,
        _exact=run.exact,
        _tutte_set=tutte_set if len(stranded) else None,
    )


def stranded_nodes(stranded: Indices, tutte_set: Indices, labels: Labels) -> InfeasibleError:
    """The error for a pool in which two nodes or more must stay unpaired."""
    names = labels and labels[0]
    many, few = name_nodes("node", stranded, names), name_nodes("node", tutte_set, names)
    return InfeasibleError(
        f"the problem is infeasible: {f'without {few}, ' if len(tutte_set) else ''}{many} lie in "
        f"separate groups of odd size, so {len(stranded) - len(tutte_set)} must stay unpaired; "
        "partial=True pairs as many as possible",
        stranded,
        tutte_set,
    )


class _Run:
    """The native problem: to minimise, with points in spatial order."""

    def __init__(self, costs: Costs, options: Options) -> None:
        self.options, self.sign = options, -1 if options.maximize else 1
        limit = self.threshold = options.threshold and self.sign * options.threshold
        floats = not (costs.integral or holds_objects(costs))
        self.exact = options.exact or not floats
        dyadic = lowest_bit(np.empty(0), limit) >= -1074
        self.tabled = holds_objects(costs) or (self.exact and not dyadic)
        if self.tabled or costs.shape[0] <= _MOST_LISTED_NODES:
            costs = listed(costs)
        self.ceiling = _float_above(limit) if floats and limit is not None else math.inf
        self.order = np.arange(costs.shape[0])
        if isinstance(costs, PointCosts):
            self.order = spatial_order(costs.positions[0], options.threads).astype(np.int64)
            costs = in_order(costs, self.order)
        self.costs = costs
        self.source, self.pool = self._pool()
        self.best = self.pool.best()
        self.began = time.perf_counter()

    def _pool(self) -> tuple[_native.Source, blossom.Pool]:
        costs, maximize = self.costs, self.options.maximize
        source = costs.source(maximize=maximize, transpose=costs.prefers_transpose)
        if isinstance(costs, Sparse):
            return source, blossom.listed(source)
        points, norm, scale = None, Norm.euclidean, 1.0
        if isinstance(costs, PointCosts) and not maximize and _suits_a_tree(costs.positions[0]):
            source, points = costs.range_source(maximize=False), costs.positions[0]
            norm, scale = METRICS[costs.metric].norm, METRICS[costs.metric].scale
        nodes = np.arange(costs.shape[0])
        path = self.sign * costs.at(nodes[:-1], nodes[1:]).astype(np.float64)
        near = None if self.threshold is None else float(max(-1e300, min(self.threshold, 1e300)))
        return source, blossom.scanned(
            source, path, near, self.options.threads, points, norm, scale
        )

    def solve(self) -> Found:
        """Each attempt has a finer unit, more limbs or stricter pricing than the last."""
        if self.tabled:
            also = [] if self.threshold is None else [self.threshold]
            table = WideCosts(self.costs, maximize=self.options.maximize, also=also)
            found = self._attempt(table.native, Units(table.unit, table.limbs), strict=True)
            assert found is not None  # a table has room for any sum
            return found
        units, strict = self._first_units(), self.exact
        while True:
            native = wide.from_source(self.source, units.exponent, units.limbs)
            found = self._attempt(native, units, strict=strict)
            if found is None:
                units = units._replace(limbs=2 * units.limbs)
            elif self.costs.integral or not len(found.pairing.mates):
                return found
            elif isinstance(verdict := self._judge(found, strict=strict), Found):
                return verdict
            else:
                units, strict = verdict, True

    def _first_units(self) -> Units:
        useful = self.best[self.best < self.ceiling]
        largest: Number = float(np.abs(useful).max(initial=0))
        if self.costs.integral:
            return Units.holding(largest, min(0, lowest_bit(np.empty(0), self.threshold)))
        largest = largest or abs(self.threshold or 1.0)
        exponent = top_bit(largest) - _FLOAT_BITS
        if self.exact:
            exponent = min(exponent, lowest_bit(useful, self.threshold) - 8)
        return Units.holding(largest, exponent)

    def _attempt(self, native: wide.WideCosts, units: Units, *, strict: bool) -> Found | None:
        options, limit = self.options, self.threshold
        report = self._report if options.progress else None
        pairing = blossom.solve(
            self.pool,
            native,
            units.pack(limit),
            self.ceiling,
            options.partial,
            strict,
            options.threads,
            report,
        )
        if pairing is None:
            return None
        duals = units.unpack(pairing.duals, units.count(limit or 0))
        return Found(pairing, units, duals, units.unpack(pairing.blossom_duals))

    def _judge(self, found: Found, *, strict: bool) -> Found | Units:
        """For float costs: the answer if it meets the precision rule, or else the next units."""
        mates, units = found.pairing.mates, found.units
        rows = np.flatnonzero(mates > np.arange(len(mates)))
        chosen = self.costs.at(rows, mates[rows].astype(np.int64)).astype(np.float64)
        largest = max(
            Fraction(float(np.abs(chosen).max(initial=0))),
            int(np.abs(found.duals).max()) * units.unit / 2,
            int(found.blossom_duals.max(initial=0)) * units.unit,
        )
        allowed = Fraction() if self.exact else allowance(largest, np.append(chosen, self.best))
        needed = lowest_bit(chosen, self.threshold if len(rows) else None)
        if allowed:
            needed = max(needed, top_bit(allowed) - 2)
        if units.exponent > needed:
            return Units.holding(largest, needed - 2)
        safe = units.exponent in _SAFE_EXPONENTS and top_bit(largest) in _SAFE_EXPONENTS
        if safe and not self.exact and largest <= allowed * 2**47:
            return found._replace(rounds_to_floats=True)
        return found if strict or isinstance(self.costs, Sparse) else units

    def _report(self) -> None:
        assert self.options.progress is not None
        self.options.progress("blossom", self.sign * math.inf, -self.sign * math.inf)


def _suits_a_tree(points: Array) -> bool:
    """Whether a k-d tree is some levels deeper than the points have dimensions."""
    return bool(points.shape[1] <= 8 and len(points) >= 32 << points.shape[1])


def _float_above(value: Number) -> float:
    """The least float that is no less. The same floats are below both."""
    above = rounded(-rounded_down(-Fraction(value)))
    return above if isinstance(above, float) else math.inf if value > 0 else -math.inf
