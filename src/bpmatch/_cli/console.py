"""What every command shares: the terminal, and errors as messages with an exit status."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from .._base.errors import InfeasibleError
from ..io._output import printable

# Exit statuses. The first also stands for a result that fails its check.
INFEASIBLE = 1
BAD_INPUT = 2
_INTERRUPTED = 130
_BROKEN_PIPE = 141

_STYLES = {"bold": "1", "heading": "1;4", "note": "33", "error": "1;31"}


def say(text: object = "", style: str = "", *, stderr: bool = False) -> None:
    """Prints a line, in which no name can command the terminal."""
    stream, line = sys.stderr if stderr else sys.stdout, printable(text)
    plain = os.environ.get("NO_COLOR") or os.environ.get("TERM", "dumb") == "dumb"
    if style and stream.isatty() and not plain:
        line = f"\x1b[{_STYLES[style]}m{line}\x1b[0m"
    print(line, file=stream)


def fail(message: object, status: int = BAD_INPUT) -> NoReturn:
    """Ends the command with a message on standard error."""
    say(f"error: {message}", "error", stderr=True)
    raise SystemExit(status)


@contextmanager
def reporting_errors() -> Iterator[None]:
    """Makes a command end with a message and a status, where it would show a traceback."""
    try:
        yield
        sys.stdout.flush()
    except InfeasibleError as error:
        fail(error, INFEASIBLE)
    except KeyboardInterrupt:
        raise SystemExit(_INTERRUPTED) from None
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise SystemExit(_BROKEN_PIPE) from None
    except OSError as error:
        fail(f"{error.filename}: {error.strerror}" if error.filename else error)
    except MemoryError:
        fail("there is not enough memory for this problem")
    except (ValueError, TypeError, OverflowError, ImportError) as error:
        fail(error)


@contextmanager
def working(task: str, *, shown: bool = True) -> Iterator[None]:
    """Shows a moving bar on a terminal, for work whose length is not known."""
    if not (shown and sys.stderr.isatty()):
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        bar.add_task(task, total=None)
        yield
