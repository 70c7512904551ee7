"""`bpmatch solve`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import bpmatch

from .._base.errors import InfeasibleError
from .._costs import Costs, Sparse
from .._result import Result
from ..io import CostFile, read_result
from ..io._options import ReadOptions
from ..io._result_json import dumps
from ..io._results import write_results
from .console import INFEASIBLE, fail, working
from .files import CostsArgument, Outputs, check_output
from .problem import (
    CapacityFlags,
    Goal,
    Metric,
    SecondFile,
    Terms,
    load_problem,
    parse_capacities,
    parse_threshold,
)
from .report import show_input, show_results

Method = StrEnum("Method", ["auto", "bp"])


def _solver(*names: str, **settings: Any) -> Any:
    return typer.Option(*names, rich_help_panel="The solver", **settings)


def solve(
    file: CostsArgument,
    points: SecondFile = None,
    *,
    goal: Goal,
    outputs: Outputs,
    terms: Terms,
    k_best: Annotated[
        int | None,
        typer.Option(
            "--k-best",
            "-k",
            min=1,
            metavar="K",
            help="Find the K best assignments, in order.",
            rich_help_panel="The problem",
        ),
    ] = None,
    bounds: CapacityFlags,
    method: Annotated[
        Method | None, _solver(help="auto proves the optimum; bp is belief propagation alone.")
    ] = None,
    gap: Annotated[
        float | None, _solver(metavar="SHARE", help="Stop at this proven gap, such as 0.01.")
    ] = None,
    time_limit: Annotated[
        float | None, _solver(metavar="SECONDS", help="Stop then, with a matching and a bound.")
    ] = None,
    max_iterations: Annotated[
        int | None, _solver(metavar="N", help="The most iterations of belief propagation.")
    ] = None,
    warm_start: Annotated[
        Path | None, _solver(metavar="FILE", help="A result for similar costs, saved as .json.")
    ] = None,
    threads: Annotated[int | None, _solver(metavar="N", help="By default, one a core.")] = None,
    progress: Annotated[
        bool | None,
        _solver("--progress/--no-progress", help="A progress bar; by default on a terminal."),
    ] = None,
    reading: ReadOptions,
) -> None:
    """Pair rows with columns at the best total.

    Exit status: 0 solved, 1 infeasible, 2 bad input.
    """
    maximize, metric, partial, exact = goal.maximize, goal.metric, terms.partial, terms.exact
    check_output(outputs.output, inputs=[file, points])
    limit = parse_threshold(goal.threshold, exact=exact)
    if partial and limit is not None:
        raise ValueError("--partial and --threshold each decide the number of pairs; give one")
    start = warm_start and read_result(warm_start, max_bytes=reading.max_bytes)
    problem = load_problem(file, points, metric, reading, maximize=maximize, exact=exact)
    capacities = parse_capacities(problem, reading, bounds)
    flags = {
        "maximize": maximize,
        "threshold": limit,
        "partial": partial or None,
        "exact": exact or None,
        "method": method and str(method),
        "gap": gap,
        "time_limit": time_limit,
        "max_iterations": max_iterations,
        "warm_start": start,
        "threads": threads,
    }
    given = {name: value for name, value in flags.items() if value is not None}
    bar = sys.stderr.isatty() if progress is None else progress
    results = _run(problem, given, capacities, k_best, bar)

    origin = {
        "exact_decimals": exact,
        "metric": points and str(metric or Metric.euclidean),
        "empty_cells": problem.empty_cells,
        "notes": problem.notes,
    }
    if outputs.output is not None:
        write_results(outputs.output, results, origin)
    if outputs.as_json:
        sys.stdout.write(dumps(results, origin))
    else:
        show_results(results)
        show_input(problem)


def _run(
    problem: CostFile, given: dict[str, Any], capacities: dict[str, Any], k: int | None, bar: bool
) -> list[Result]:
    if capacities:
        if k is not None:
            raise ValueError("--k-best does not work with capacities")
        given.pop("partial", None)  # as many pairs as the bounds allow is what allocate makes
        if _is_rational(problem.costs):
            given.pop("exact", None)  # such costs are always solved exactly
        _refuse_others(given, "capacities", "maximize", "threshold")
        with working("allocating", shown=bar):
            return [bpmatch.allocate(problem.costs, **capacities, **given)]
    if k is not None:
        _refuse_others(given, "--k-best", "maximize", "threshold", "exact", "threads")
        with working("ranking", shown=bar):
            return list(bpmatch.k_best(problem.costs, k, **given))
    try:
        return [bpmatch.solve(problem.costs, progress=bar, **given)]
    except InfeasibleError as error:
        fail(f"{error}; --partial makes as many pairs as possible", INFEASIBLE)


def _is_rational(costs: Costs) -> bool:
    return costs.integral or (isinstance(costs, Sparse) and costs.data.dtype == object)


def _refuse_others(given: dict[str, Any], feature: str, *usable: str) -> None:
    for name in given:
        if name not in usable:
            raise ValueError(f"--{name.replace('_', '-')} does not work with {feature}")
