"""Results whose fields are worked out from a solver's answer when they are first read.

`Result`'s own constructor takes longer than a 10×10 problem, and exact duals can take longer to
turn into Fractions than to find.
"""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any

from .._base.options import Options
from .._base.types import Array
from .._costs import Costs
from .._result import PRECISION_RULE, Result


class Deferred(Result):
    """The base of such results, which are copied and pickled as plain ones.

    Make one with `object.__new__`, and put `_answer` and the known fields into its `__dict__`.
    """

    _answer: Any
    _precision_rule = PRECISION_RULE

    def __reduce__(self) -> tuple[Any, ...]:
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(Result)}
        return partial(Result, **fields), ()


def deferring(**readers: Callable[[Any], Any]) -> type[Deferred]:
    """A kind of result in which each of these fields is what its reader makes of the answer."""
    fields = {name: _OnFirstUse(name, read) for name, read in readers.items()}
    return type("Result", (Deferred,), {"__module__": "bpmatch", **fields})


class _OnFirstUse:
    """Like `cached_property`, which takes a lock."""

    def __init__(self, name: str, read: Callable[[Any], Any]) -> None:
        self._name, self._read = name, read

    def __get__(self, result: Deferred | None, owner: type | None = None) -> Any:
        if result is None:
            return self
        return result.__dict__.setdefault(self._name, self._read(result._answer))


_WithDuals = deferring(row_duals=lambda duals: duals(0), col_duals=lambda duals: duals(1))


def with_deferred_duals(
    costs: Costs, options: Options, duals: Callable[[int], Array], **fields: Any
) -> Result:
    """A result of this problem, whose row duals are `duals(0)` and column duals `duals(1)`."""
    result = object.__new__(_WithDuals)
    result.__dict__.update(
        fields,
        _answer=duals,
        shape=costs.shape,
        maximize=options.maximize,
        threshold=options.threshold,
        partial=options.partial,
        _labels=costs.labels,
    )
    return result
