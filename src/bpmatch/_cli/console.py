"""What every command shares: the terminal, and errors as messages with an exit status."""

import functools
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NoReturn, ParamSpec

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from .._base.errors import InfeasibleError
from ..io._output import printable

P = ParamSpec("P")

# Exit statuses. The first also stands for a result that fails its check.
INFEASIBLE = 1
BAD_INPUT = 2
_BROKEN_PIPE = 141


def console(*, stderr: bool = False) -> Console:
    """A console that takes no text for markup, so that names are shown as they are."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def fail(message: object, status: int = BAD_INPUT) -> NoReturn:
    """Ends the command with a message on standard error."""
    errors = console(stderr=True)
    errors.print("error: ", style="bold red", end="")
    errors.print(printable(message))
    raise typer.Exit(status)


def reporting_errors(command: Callable[P, None]) -> Callable[P, None]:
    """Makes a command end with a message and a status, where it would show a traceback."""

    @functools.wraps(command)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> None:
        try:
            command(*args, **kwargs)
            sys.stdout.flush()
        except InfeasibleError as error:
            fail(error, INFEASIBLE)
        except BrokenPipeError:
            # The reader has left, as `head` does. Python would complain when it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise typer.Exit(_BROKEN_PIPE) from None
        except OSError as error:
            fail(f"{error.filename}: {error.strerror}" if error.filename else error)
        except MemoryError:
            fail("there is not enough memory for this problem")
        except (ValueError, TypeError, OverflowError, ImportError) as error:
            fail(error)

    return guarded


@contextmanager
def working(task: str, *, shown: bool = True) -> Iterator[None]:
    """Shows a moving bar on a terminal, for work whose length is not known."""
    if not (shown and sys.stderr.isatty()):
        yield
        return
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console(stderr=True), transient=True) as bar:
        bar.add_task(task, total=None)
        yield
