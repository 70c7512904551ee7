"""`bpmatch solve`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import bpmatch

from .. import io
from .._base.errors import InfeasibleError
from .._costs import Costs, Sparse
from .._result import Result
from ..io._options import ReadOptions
from ..io._read import CostFile
from .capacities import CapacityFlags, parse_capacities
from .console import INFEASIBLE, fail, working
from .files import CostsArgument
from .flags import Flag
from .outputs import Outputs, Plot, check_outputs, deliver
from .problem import (
    PROBLEM,
    Bottleneck,
    Goal,
    SecondFile,
    Terms,
    is_slow_to_solve,
    load_problem,
    parse_threshold,
    refuse_beside_bottleneck,
)
from .report import show_input


def _solver(help: str, metavar: str = "N") -> Flag:
    return Flag(help, metavar, section="the solver")


def solve(
    file: CostsArgument,
    points: SecondFile = None,
    *,
    goal: Goal,
    outputs: Outputs,
    plot: Plot = None,
    terms: Terms,
    bottleneck: Bottleneck = False,
    k_best: Annotated[
        int | None,
        Flag("Find the K best assignments, in order.", "K", "--k-best -k", PROBLEM, least=1),
    ] = None,
    bounds: CapacityFlags,
    method: Annotated[
        Literal["auto", "bp"] | None,
        _solver("auto proves the optimum; bp is belief propagation alone.", "auto|bp"),
    ] = None,
    gap: Annotated[float | None, _solver("Stop at this proven gap, such as 0.01.", "SHARE")] = None,
    time_limit: Annotated[
        float | None, _solver("Stop then, with a matching and a bound.", "SECONDS")
    ] = None,
    max_iterations: Annotated[
        int | None, _solver("The most iterations of belief propagation.")
    ] = None,
    warm_start: Annotated[
        Path | None, _solver("A result for similar costs, saved as .json.", "FILE")
    ] = None,
    threads: Annotated[int | None, _solver("By default, one a core.")] = None,
    progress: Annotated[
        bool | None, _solver("A progress bar; by default on a terminal, for a large problem.")
    ] = None,
    reading: ReadOptions,
) -> None:
    """Pair rows with columns at the best total.

    Exit status: 0 solved, 1 infeasible, 2 bad input.
    """
    maximize, metric, partial, exact = goal.maximize, goal.metric, terms.partial, terms.exact
    check_outputs(outputs, plot, inputs=[file, points, *bounds.files()])
    limit = parse_threshold(goal.threshold, exact=exact)
    if partial and limit is not None:
        raise ValueError("--partial and --threshold each decide the number of pairs; give one")
    if bottleneck:
        refuse_beside_bottleneck(threshold=limit, time_limit=time_limit)
        if method == "bp":
            raise ValueError("--method bp does not work with --bottleneck")
    start = warm_start and io.read_result(warm_start, max_bytes=reading.max_bytes)
    problem = load_problem(
        file, points, metric, reading, maximize=maximize, exact=exact, asides=bounds.asides()
    )
    notes = list(problem.notes)
    capacities = parse_capacities(problem, reading, bounds, notes)
    problem = replace(problem, notes=tuple(dict.fromkeys(notes)))
    flags = {
        "maximize": maximize,
        "threshold": limit,
        "partial": partial or None,
        "bottleneck": bottleneck or None,
        "exact": exact or None,
        "method": method,
        "gap": gap,
        "time_limit": time_limit,
        "max_iterations": max_iterations,
        "warm_start": start,
        "threads": threads,
    }
    given = {name: value for name, value in flags.items() if value is not None}
    bar = sys.stderr.isatty() and is_slow_to_solve(problem) if progress is None else progress
    try:
        results = _run(problem, given, capacities, k_best, bar)
    except InfeasibleError as error:
        show_input(problem, stderr=True)  # a misreading may be the cause
        hint = "; --partial makes as many pairs as possible" * (not capacities and k_best is None)
        hint += ", and --col-max gives more places" * bool(hint and problem._ranks)
        fail(f"{error}{hint}", INFEASIBLE)
    deliver(problem, results, outputs, plot, {"exact_decimals": exact})


def _run(
    problem: CostFile, given: dict[str, Any], capacities: dict[str, Any], k: int | None, bar: bool
) -> list[Result]:
    if capacities:
        if k is not None:
            raise ValueError("--k-best does not work with capacities")
        given.pop("partial", None)  # as many pairs as the bounds allow is what allocate makes
        if _is_rational(problem.costs):
            given.pop("exact", None)  # such costs are always solved exactly
        _refuse_others(given, "capacities", "maximize", "threshold", "bottleneck")
        with working("allocating", shown=bar):
            return [bpmatch.allocate(problem.costs, **capacities, **given)]
    if k is not None:
        _refuse_others(given, "--k-best", "maximize", "threshold", "exact", "threads")
        with working("ranking", shown=bar):
            return list(bpmatch.k_best(problem.costs, k, **given))
    return [bpmatch.solve(problem.costs, progress=bar, **given)]


def _is_rational(costs: Costs) -> bool:
    return costs.integral or (isinstance(costs, Sparse) and costs.data.dtype == object)


def _refuse_others(given: dict[str, Any], feature: str, *usable: str) -> None:
    for name in given:
        if name not in usable:
            raise ValueError(f"--{name.replace('_', '-')} does not work with {feature}")
