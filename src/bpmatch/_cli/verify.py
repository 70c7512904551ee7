"""`bpmatch verify`."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np

import bpmatch

from .._base.numbers import total_of
from .._base.types import Array, Number
from .._costs import Costs
from .._result import Result
from ..io._csv import read_csv
from ..io._input import decode, naming, read_bytes
from ..io._options import ReadOptions
from ..io._output import extension
from ..io._read import load
from ..io._result_csv import ListedPairs, read_pairs
from ..io._result_json import loads, stored_name
from .capacities import CapacityFlags, parse_capacities
from .console import INFEASIBLE, fail, say, working
from .files import source_of
from .flags import Argument, Flag
from .masses import MassFlags
from .problem import (
    PROBLEM,
    Bottleneck,
    Goal,
    Terms,
    load_pool,
    load_problem,
    parse_threshold,
    refuse_beside_bottleneck,
)
from .report import show_number, verdict, worst_cost

# A spreadsheet that saves a CSV file again keeps about ten digits of each float.
_STATED_COST_TOLERANCE = 1e-9


def verify(
    files: Annotated[
        list[Path],
        Argument("COSTS RESULT", "The costs, or two files of points; then the result."),
    ],
    goal: Goal,
    terms: Terms,
    bounds: CapacityFlags,
    masses: MassFlags,
    reading: ReadOptions,
    bottleneck: Bottleneck = False,
    pool: Annotated[bool, Flag("The pairs lie within one pool.", section=PROBLEM)] = False,
) -> None:
    """Check a saved result against its costs.

    A .json result brings its own problem and proof. A .csv or .xlsx of pairs needs the problem's
    flags, and is checked against a fresh solve.

    Exit status: 0 every claim holds, 1 one is false, 2 bad input.
    """
    if len(files) not in (2, 3):
        raise ValueError("give the costs (or two files of points), and then the result")
    maximize, metric, partial, exact = goal.maximize, goal.metric, terms.partial, terms.exact
    if bottleneck:
        refuse_beside_bottleneck(threshold=goal.threshold)
    points = files[1] if len(files) == 3 else None
    source = source_of(files[-1])
    plain = ReadOptions(max_bytes=reading.max_bytes, max_rows=reading.max_rows, exact=exact)
    with naming(source):
        is_workbook = extension(files[-1]) == ".xlsx"
        text = "" if is_workbook else decode(read_bytes(source, plain), plain, [])
        is_json = extension(files[-1]) == ".json" or text.lstrip().startswith("{")
        saved = loads(text) if is_json else None

    sense, distance = maximize, metric
    if saved:
        sense = saved.results[0].maximize
        exact = exact or saved.origin.get("exact_decimals") is True
        if pool and saved.results[0].blossoms is None:
            fail("the result does not hold: it was not solved within one --pool", INFEASIBLE)
        pool = saved.results[0].blossoms is not None
        if (points or pool) and not distance:
            distance = saved.origin.get("metric")
    if pool:
        if points or bottleneck or any(bounds) or any(masses):
            raise ValueError(
                "one pool has one file of costs, and no capacities, masses or --bottleneck"
            )
        problem = load_pool(files[0], distance, reading, maximize=sense, exact=exact)
    else:
        asides = [*bounds.asides(), *masses.sources().asides()]
        problem = load_problem(
            files[0], points, distance, reading, maximize=sense, exact=exact, asides=asides
        )
        problem.costs.check(maximize=sense)
    limit = parse_threshold(goal.threshold, exact=exact)
    capacities = parse_capacities(problem, reading, bounds, [])
    stated = masses.parse(problem, reading, [])
    if stated and not saved:
        raise ValueError("a plan is checked from a .json file")

    if saved:
        results = saved.results
        with _judging(), working("checking"):
            _check_problem(results[0], maximize, limit, partial, bottleneck, capacities)
            _check_masses(results[0], stated)
            for result in results:
                _check_saved(problem.costs, result)
    else:
        with naming(source):
            if is_workbook:
                _, grid = load(source, replace(plain, format="xlsx", sheet="Pairs"), [])
            else:
                grid = read_csv(text, plain, [])
            listed = read_pairs(grid, problem.costs, plain)
        asked: dict[str, Any] = {"maximize": maximize, "threshold": limit}
        asked |= capacities or {"partial": partial, "exact": exact}
        solver: Any = bpmatch.allocate if capacities else bpmatch.solve
        if pool:
            ends = np.sort([listed.rows, listed.cols], axis=0)
            solver, listed = bpmatch.pair_up, listed._replace(rows=ends[0], cols=ends[1])
        with working("solving"):
            least = solver(problem.costs, **asked)
            best = solver(problem.costs, bottleneck=True, **asked) if bottleneck else least
        with _judging(), working("checking"):
            results = [_check_listed(problem.costs, listed, best, least)]
    say(f"Verified. {verdict(results[0])}")
    if len(results) > 1:
        say("Each alternative's pairs and total hold too; its rank is not checked.")


@contextmanager
def _judging() -> Iterator[None]:
    """Within this, a ValueError is a false claim rather than bad input."""
    try:
        yield
    except ValueError as error:
        fail(f"the result does not hold: {error}", INFEASIBLE)


def _check_problem(
    result: Result,
    maximize: bool,
    threshold: Number | None,
    partial: bool,
    bottleneck: bool,
    capacities: dict[str, Any],
) -> None:
    """A saved result must answer the problem that any flags state."""
    bounds = result._capacities
    agrees: dict[str, object] = {
        "maximize": result.maximize or not maximize,
        "threshold": threshold in (None, result.threshold),
        "partial": result.partial or bounds is not None or not partial,
        "bottleneck": result.bottleneck or not bottleneck,
    }
    for key, value in capacities.items():
        # No node can have more pairs than there are partners, so larger bounds are all alike.
        partners = result.shape[key.startswith("row")]
        agrees[key] = bounds is not None and np.all(
            np.minimum(getattr(bounds, key), partners) == np.minimum(value, partners)
        )
    for key, agreed in agrees.items():
        if not agreed:
            raise ValueError(f"it was not solved with this --{key.replace('_', '-')}")


def _check_masses(result: Result, stated: dict[str, Array]) -> None:
    for name, values in stated.items():
        own = getattr(result._masses, name, np.empty(0))
        values = values.astype(np.float64) if values.dtype == object else values
        if not (len(own) and values.shape in ((), own.shape) and np.all(own == values)):
            raise ValueError(f"it was not solved with this --{name}")


def _check_saved(costs: Costs, result: Result) -> None:
    if result._labels and costs.labels and result.shape == costs.shape:
        for noun, saved, names in zip(("row", "column"), result._labels, costs.labels, strict=True):
            for theirs, ours in zip(saved, names, strict=True):
                if str(stored_name(theirs)) != str(ours):
                    raise ValueError(f"it has the {noun} {theirs!r} where the costs have {ours!r}")
    bpmatch.verify(costs, result)
    if result._costs is not None:
        _check_stated(result, costs.at(result.rows, result.cols), result._costs)


def _check_listed(costs: Costs, listed: ListedPairs, best: Result, plain: Result) -> Result:
    """The listed pairs as a result. The duals of any optimum prove every other one.

    `plain` is the optimum without a bottleneck, whose duals speak of all pairs.
    """
    order = np.lexsort((listed.cols, listed.rows))
    rows, cols = listed.rows[order], listed.cols[order]
    actual = np.zeros(0)
    with suppress(IndexError):  # a forbidden pair, which `verify` names before it reads the total
        actual = costs.at(rows, cols)
    total = total_of(actual)
    claim = replace(best, rows=rows, cols=cols, total=total, bound=total, _costs=actual)
    unbounded = math.inf if best.maximize else -math.inf
    plain = replace(plain, rows=rows, cols=cols, total=total, _costs=actual)
    bpmatch.verify(costs, replace(plain, optimal=False, bound=unbounded))
    if listed.costs is not None:
        _check_stated(
            claim, actual, np.where(listed.costs.allowed[order], listed.costs.values[order], actual)
        )
    if best.bottleneck and (ours := worst_cost(best)) is not None and ours != worst_cost(claim):
        raise ValueError(f"its pairs are allowed, but none need be worse than {show_number(ours)}")
    try:
        bpmatch.verify(costs, claim)
    except ValueError:
        raise ValueError(
            f"its pairs are allowed and total {show_number(total)}, but the "
            f"{'maximum' if best.maximize else 'minimum'} is {show_number(best.total)}"
        ) from None
    return claim


def _check_stated(result: Result, actual: Array, stated: Array) -> None:
    for pair, true, said in zip(result.pairs, actual.tolist(), stated.tolist(), strict=True):
        rounds = isinstance(true, float) and abs(said) < 2**1023
        if said != true and not (
            rounds and math.isclose(said, true, rel_tol=_STATED_COST_TOLERANCE)
        ):
            raise ValueError(f"the pair {pair} costs {show_number(true)}, not {show_number(said)}")
