"""`bpmatch generate`: the paper's hard instances, as files."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ..io import write_costs
from .console import console


class Kind(StrEnum):
    CYCLE = "cycle"
    UNION = "union"


def _number(text: str) -> float:
    top, slash, bottom = str(text).partition("/")
    try:
        return float(top) / float(bottom if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise typer.BadParameter(f"{text!r} is not a number such as 0.01 or 1/100") from None


def _integers(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise ValueError(f"--primes takes a list such as 5,7,11, not {text!r}") from None


def generate(
    kind: Annotated[Kind, typer.Argument(help="Theorem 2's cycle, or Theorem 3's prime cycles.")],
    n: Annotated[int | None, typer.Option("--n", "-n", help="Nodes a side.")] = None,
    wmax: Annotated[
        float, typer.Option(parser=_number, metavar="W", help="The heavy edge's weight.")
    ] = 1.0,
    epsilon: Annotated[
        float | None,
        typer.Option(
            parser=_number,
            metavar="E",
            help="The uniqueness gap, below wmax/(4(n-2)). By default, half of that.",
        ),
    ] = None,
    cycles: Annotated[
        int | None, typer.Option("--cycles", "-c", help="For a union: how many cycles.")
    ] = None,
    primes: Annotated[
        str | None, typer.Option(metavar="P,Q,...", help="For a union: the cycles' lengths.")
    ] = None,
    bare: Annotated[bool, typer.Option("--bare", help="Forbid the light edges.")] = False,
    shift: Annotated[
        bool, typer.Option("--shift", help="Add 2*wmax, so that no weight is negative.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A .csv, .tsv or .npy file. By default, print CSV."),
    ] = None,
) -> None:
    """Write weights on which belief propagation is slow. Read them with --maximize."""
    from ..theory import cycle_instance, union_instance
    from ..theory._instances import default_epsilon

    if kind is Kind.UNION:
        if n is None and primes is None:
            raise ValueError("a union needs --n or --primes")
        lengths = None if primes is None else _integers(primes)
        weights = union_instance(n, cycles, wmax, epsilon, primes=lengths, bare=bare, shift=shift)
    elif n is None or cycles is not None or primes is not None:
        raise ValueError("a cycle needs --n, and takes neither --cycles nor --primes")
    else:
        gap = default_epsilon(n, wmax) if epsilon is None else epsilon
        weights = cycle_instance(n, wmax, gap, bare=bare, shift=shift)

    if output is None or str(output) == "-":
        write_costs(sys.stdout, weights)
    else:
        write_costs(output, weights)
        size = len(weights)
        console(stderr=True).print(f"Wrote {size}x{size} weights; read them with --maximize.")
