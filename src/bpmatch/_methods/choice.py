"""The one place that picks how an assignment problem is solved."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from .._base.options import Guess, Options, thread_count
from .._base.types import Number
from .._costs import Costs, Dense, Sparse, as_costs
from .._costs.blocks import Blocks
from .._costs.points import PointCosts
from .._native import direct as native
from .._result import Result
from .auto import solve_auto
from .bottleneck import first_duals, solve_bottleneck
from .direct import try_dense
from .padding import try_padding
from .short_rows import try_compressed_rows, try_sparse
from .threshold import without_ties


class _Path(NamedTuple):
    shortcuts: tuple[Callable[[Any, Options], Result | Guess | None], ...]
    """Are tried first, in turn. One that gives up may end the list with a guess at the duals."""
    method: Callable[[Any, Options], Result]
    """Solves anything of its kind."""

    def walk(self, costs: Costs, options: Options, *, skip: int = 0) -> Result:
        found = None
        for shortcut in self.shortcuts[skip:]:
            if (found := shortcut(costs, options)) is not None:
                break
        return found if isinstance(found, Result) else self.finish(costs, options, found)

    def finish(self, costs: Costs, options: Options, guess: Guess | None) -> Result:
        return without_ties(self.method(costs, options._replace(guess=guess)))


def _on_use(module: str, name: str) -> Callable[[Any, Options], Result]:
    """A method that is imported when it is first run, so that a command starts quickly."""
    return lambda *given: getattr(import_module(module, __package__), name)(*given)


def _try_padding(costs: Dense, options: Options) -> Result | None:
    return try_padding(_PATHS[Dense].walk, costs, options)


_try_repeats = _on_use(".repeats", "try_repeats")
_PATHS: dict[type[Costs], _Path] = {
    Dense: _Path((try_dense, _try_repeats, _try_padding), solve_auto),
    Sparse: _Path((try_sparse,), solve_auto),
    PointCosts: _Path((_try_repeats,), _on_use(".points", "solve_points")),
    Blocks: _Path((), _on_use(".rounds", "solve_blocks")),
}


def solve_costs(costs: Costs, method: str, options: Options) -> Result:
    """Solves checked costs by the path for their kind."""
    if method == "bp":
        from .bp import solve_bp
        from .rounds import bp_problem

        return without_ties(solve_bp(bp_problem(costs, options)))
    return _PATHS[type(costs)].walk(costs, options)


def solve_worst_first(costs: Costs, options: Options) -> Result:
    """Solves checked costs for the best worst pair, and then the best total."""
    # The first total is not the one sought, so it is not reported.
    first = solve_costs(costs, "auto", options._replace(progress=None, gap=0.0))

    def solve_part(part: Costs) -> Result:
        return solve_auto(part, options._replace(warm_start=first, guess=first_duals(part, first)))

    return solve_bottleneck(costs, first, solve_part)


def past_the_shortcut(matrix: Any, options: Options) -> Result:
    """Solves an array that the direct solver takes, and has given up on."""
    return _PATHS[Dense].walk(Dense(matrix), options, skip=1)


def quick_way_in(
    costs: Any, maximize: bool, threshold: Number | None, threads: int | None
) -> Result | None:
    """Walks the paths for arrays and compressed rows as the user holds them, or gives None.

    The caller has tried `solve_small`, as even this call would show in a 10×10 problem.
    """
    if native.takes(costs):
        return past_the_shortcut(costs, Options(maximize, threshold, threads=thread_count(threads)))
    if type(costs).__name__ not in ("csr_array", "csr_matrix"):
        return None
    found = try_compressed_rows(costs, maximize, threshold, threads)
    if not isinstance(found, Guess):
        return found
    options = Options(maximize, threshold, threads=thread_count(threads))
    return _PATHS[Sparse].finish(as_costs(costs, maximize=maximize), options, found)
