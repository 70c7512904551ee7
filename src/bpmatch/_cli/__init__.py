"""The command line: one module a command."""

import io
import sys
from typing import Annotated

import typer

from .. import __version__
from .console import reporting_errors
from .generate import generate
from .groups import with_flag_groups
from .marginals import marginals
from .solve import solve
from .trace import trace
from .verify import verify

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"bpmatch {__version__}")
        raise typer.Exit


@app.callback()
def _bpmatch(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Solve assignment problems, and prove the answers."""


for _command in (solve, verify, marginals, trace, generate):
    app.command()(reporting_errors(with_flag_groups(_command)))


def main() -> None:
    """Runs the command line."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name the terminal cannot show
    app(prog_name="bpmatch")
