"""Results whose dearer fields wait until they are read."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any

from ._result import Result
from ._types import Array


class OnFirstUse:
    """A field that is worked out when first read; `cached_property` takes a lock to do that."""

    def __init__(self, make: Callable[[Any], Any]) -> None:
        self._make = make

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: Result | None, owner: type | None = None) -> Any:
        if result is None:
            return self
        return result.__dict__.setdefault(self._name, self._make(result))


class Deferred(Result):
    """A base for results with such fields. They are copied and pickled as plain results."""

    def __reduce__(self) -> tuple[Any, ...]:
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(Result)}
        return partial(Result, **fields), ()


class _WithDeferredDuals(Deferred):
    _duals: Callable[[int], Array]

    row_duals = OnFirstUse(lambda self: self._duals(0))
    col_duals = OnFirstUse(lambda self: self._duals(1))


def with_deferred_duals(duals: Callable[[int], Array], **fields: Any) -> Result:
    """A result whose rows' duals are `duals(0)`, and whose columns' are `duals(1)`.

    Exact duals can take longer to turn into Fractions than to find.
    """
    result = object.__new__(_WithDeferredDuals)
    result.__dict__.update(fields, _duals=duals)
    return result
