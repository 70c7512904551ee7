"""The flags that say how to solve, which `solve` and `pair` share."""

from typing import Annotated, Literal, TypeAlias

from .flags import Flag


def solver_flag(help: str, metavar: str = "N") -> Flag:
    """A flag in that section of the help."""
    return Flag(help, metavar, section="the solver")


Method: TypeAlias = Annotated[
    Literal["auto", "bp"] | None,
    solver_flag("auto proves the optimum; bp is belief propagation alone.", "auto|bp"),
]
MaxIterations: TypeAlias = Annotated[
    int | None, solver_flag("The most iterations of belief propagation.")
]
Threads: TypeAlias = Annotated[int | None, solver_flag("By default, one a core.")]
ShowProgress: TypeAlias = Annotated[
    bool | None, solver_flag("A progress bar; by default on a terminal, for a large problem.")
]
