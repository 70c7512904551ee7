"""Other libraries' arrays and scalars as NumPy's own, with no value changed."""

import sys
from typing import Any

import numpy as np

from .types import Array

LARGEST_EXACT_INTEGER = 2**53
_USER_DEFINED = 2  # as a dtype's `isbuiltin`


def is_a(value: Any, module: str, *names: str) -> bool:
    """An isinstance that imports nothing: a library not yet loaded has no instances."""
    library = sys.modules.get(module)
    return library is not None and any(isinstance(value, getattr(library, n, ())) for n in names)


def as_array(values: Any) -> Array:
    """`numpy.asarray`, which also takes tensors, DLPack and the types of ml_dtypes.

    It copies only to widen a type that NumPy lacks. Like `numpy.asarray`, it drops a mask.
    """
    if type(values) is np.ndarray and values.dtype.isbuiltin != _USER_DEFINED:
        return values
    if isinstance(values, list | tuple):
        array = _from_sequence(values)
    elif is_a(values, "torch", "Tensor"):
        array = _from_torch(values)
    elif _has_only_dlpack(values):
        array = _from_dlpack(values)
    else:
        array = np.asarray(values)
    return array.astype(standard_dtype(array.dtype), copy=False)


def as_cells(values: Any) -> Array:
    """Nested sequences as an array of objects, so that no entry takes another's type."""
    return np.array(_with_numpy_inside(values), dtype=object)


def as_scalar(value: Any) -> Any:
    """The number in a 0-d array of any library; anything else as it is."""
    if is_array(value) and not np.ma.is_masked(value) and (array := as_array(value)).ndim == 0:
        return array[()]
    return value


def as_declared(
    chunk: Any, shape: tuple[int, ...], dtype: np.dtype[Any], corner: tuple[int, ...]
) -> Array:
    """A Dask array's chunk as a plain or masked array. Dask takes its shape and type on trust."""
    if not isinstance(chunk, np.ndarray):
        raise TypeError(f"a Dask array's chunks must be NumPy arrays, not {type(chunk).__name__}")
    if chunk.shape != shape:
        raise ValueError(f"the chunk at {corner} has shape {chunk.shape}, but declares {shape}")
    values, wanted = as_array(chunk), standard_dtype(dtype)
    rounds = values.dtype.kind in "iu" and wanted.kind == "f" and _beyond_doubles(values)
    if rounds or not np.can_cast(values.dtype, wanted):
        raise ValueError(f"the chunk at {corner} has dtype {chunk.dtype}, but declares {dtype}")
    values = values.astype(wanted, copy=False)
    return np.ma.array(values, mask=np.ma.getmask(chunk)) if np.ma.is_masked(chunk) else values


def standard_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The type itself, or for one such as bfloat16 or int4, one of NumPy's that holds it."""
    if dtype.isbuiltin == _USER_DEFINED:
        # ml_dtypes calls some casts from its narrowest floats to integers safe.
        whole = "int" in dtype.name
        for wider in (np.int8, np.int64) if whole else (np.float32, np.float64, np.complex128):
            if np.can_cast(dtype, wider):
                return np.dtype(wider)
    return dtype


def is_array(value: Any) -> bool:
    """Whether this is an array of any library, or one of NumPy's scalars."""
    return hasattr(value, "__array__") or hasattr(value, "__dlpack__")


def _beyond_doubles(integers: Array) -> bool:
    return max(int(integers.max(initial=0)), -int(integers.min(initial=0))) > LARGEST_EXACT_INTEGER


def _has_only_dlpack(value: Any) -> bool:
    return hasattr(value, "__dlpack__") and not hasattr(value, "__array__")


def _from_sequence(items: Any) -> Array:
    try:
        array = np.asarray(items)
        if array.dtype != object and array.dtype.isbuiltin != _USER_DEFINED:
            return array
    except (TypeError, RuntimeError):
        pass  # a tensor inside would not convert itself
    return np.asarray(_with_numpy_inside(items))


def _with_numpy_inside(value: Any) -> Any:
    if isinstance(value, list | tuple):
        plain = set(map(type, value)) <= {int, float}
        return value if plain else [_with_numpy_inside(item) for item in value]
    return as_array(value)[()] if is_array(value) else value


def _from_torch(tensor: Any) -> Array:
    tensor = tensor.detach().resolve_conj().resolve_neg()
    if tensor.is_floating_point() and tensor.element_size() < 4:
        tensor = tensor.float()
    return np.asarray(tensor)


def _from_dlpack(values: Any) -> Array:
    try:
        return np.from_dlpack(values)
    except (BufferError, RuntimeError) as error:
        raise TypeError(
            f"NumPy cannot read this {type(values).__name__} through DLPack ({error}); "
            "pass it in main memory, as float32, float64 or integers"
        ) from error
