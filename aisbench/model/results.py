"""What a user's function returned, as float64 numbers of the right shape."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from ..errors import TargetError
from ..kernels import Array

HIGHEST_SENTINEL = -1e9
_FLOORS = [float(np.finfo(np.float32).min), -(2.0**63), -(2.0**31)]


class WrongShapeError(TargetError):
    """A user's function returned the wrong shape, or something other than real numbers."""


class DerivedValuesError(WrongShapeError):
    """It returned more than its log density."""


def as_numbers(result: Any, shape: tuple[int, ...], name: str, advice: str) -> Array:
    """Axes of length 1 may be missing or added. A masked value is -inf."""
    if type(result) is np.ndarray and result.shape == shape and result.dtype.kind == "f":
        return result.astype(float)  # the checks below would slow a sampler of single points
    values = _array(result)
    if values.dtype.kind not in "fiu":
        raise WrongShapeError(f"{name} must return real numbers, not {result!r:.60}")
    if [n for n in values.shape if n != 1] != [n for n in shape if n != 1]:
        raise WrongShapeError(f"{name} returned the shape {values.shape}, not {shape}{advice}")
    return values.astype(float).reshape(shape)


def _array(result: Any) -> Array:
    if isinstance(result, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(result), -np.inf, result.data)
    if hasattr(result, "detach"):  # PyTorch, which may track gradients or be on a GPU
        return np.asarray(result.detach().cpu().double())
    try:
        if isinstance(result, list | tuple) and not all(type(part) is float for part in result):
            result = list(map(_array, result))
        values = np.asarray(result)
        is_boxed = values.dtype.kind in "OV" and result is not None  # as by pandas, or bfloat16
        return values.astype(float) if is_boxed and None not in values.flat else values
    except (TypeError, ValueError):
        return np.asarray(None)


def without_sentinels(values: Array) -> Array:
    """Put -inf in place of the constants that stand for "impossible", and return the array.

    Those are the values up to -1e100, round ones up to -1e9, and the ends of the number types.
    """
    low = np.flatnonzero((values <= HIGHEST_SENTINEL) & (values > -np.inf))
    if len(low):
        size = -values[low]
        digits = size / 10.0 ** (np.floor(np.log10(size)) - 2)
        is_round = np.abs(digits - np.rint(digits)) < np.where(size < 1e15, 1e-13, 1e-4)
        values[low[is_round | (size >= 1e100) | np.isin(-size, _FLOORS)]] = -np.inf
    return values


def is_single(result: Any) -> bool:
    return _is_short(getattr(result, "dtype", ""))


@cache
def _is_short(dtype: Any) -> bool:
    return str(dtype).endswith(("float32", "float16"))


def has_derived_values(result: Any, size: int) -> bool:
    """Whether `size` values come with others beside them, as emcee's blobs do."""
    if isinstance(result, Mapping):
        result = tuple(result.values())
    elif isinstance(result, list) and len({np.shape(_array(part)) for part in result}) == 1:
        return size > 1 and _array(result[0]).size == size  # else it may be a value for each row
    if not isinstance(result, tuple | list) or len(result) < 2:
        return False
    return _array(result[0]).size == size
