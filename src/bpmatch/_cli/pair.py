"""`bpmatch pair`."""

import sys

import bpmatch

from .._base.errors import InfeasibleError
from ..io._options import ReadOptions
from .console import INFEASIBLE, fail
from .files import CostsArgument
from .outputs import Outputs, Plot, check_outputs, deliver
from .problem import Goal, Terms, is_slow_to_solve, load_pool, parse_limit
from .report import show_input
from .solver import MaxIterations, Method, ShowProgress, Threads


def pair(
    file: CostsArgument,
    *,
    goal: Goal,
    outputs: Outputs,
    plot: Plot = None,
    terms: Terms,
    method: Method = None,
    max_iterations: MaxIterations = None,
    threads: Threads = None,
    progress: ShowProgress = None,
    reading: ReadOptions,
) -> None:
    """Pair the nodes of one pool at the best total; one is left if their number is odd.

    FILE is a symmetric matrix or one triangle of it, a list of pairs, a DIMACS graph, or points.

    Exit status: 0 solved, 1 infeasible, 2 bad input.
    """
    check_outputs(outputs, plot, inputs=[file])
    limit = parse_limit(goal, terms)
    problem = load_pool(file, goal.metric, reading, maximize=goal.maximize, exact=terms.exact)
    bar = sys.stderr.isatty() and is_slow_to_solve(problem) if progress is None else progress
    try:
        result = bpmatch.pair_up(
            problem.costs,
            maximize=goal.maximize,
            method=method or "auto",
            threshold=limit,
            partial=terms.partial,
            max_iterations=max_iterations,
            exact=terms.exact,
            threads=threads,
            progress=bar,
        )
    except InfeasibleError as error:
        show_input(problem, stderr=True)  # a misreading may be the cause
        fail(str(error).replace("; partial=True ", "; --partial "), INFEASIBLE)
    deliver(problem, [result], outputs, plot, {"exact_decimals": terms.exact})
