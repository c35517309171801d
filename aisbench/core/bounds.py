"""A box outside which a model has no density."""

from typing import Any

import numpy as np

from ..errors import InputError
from ..kernels import Array
from .settings import canonical, show

_USUAL = 4.0  # half the side of the default region to start from


def read_bounds(bounds: Any) -> Array:
    """One `(2,)` pair, or `(dim, 2)` of them. An end that is None is infinite."""
    try:
        ends = np.array(canonical(bounds), object)
        ends = np.where(np.equal(ends, None), [-np.inf, np.inf], ends).astype(float)  # type: ignore[call-overload]
        if np.shape(canonical(bounds))[-1:] == (2,) and ends.ndim <= 2 and _are_in_order(*ends.T):
            return ends
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"bounds: {show(canonical(bounds))} is not valid; expected [low, high] with low "
        "under high or, to fix it, equal; or one such pair for each coordinate"
    )


def _are_in_order(low: Array, high: Array) -> bool:
    return bool(np.all((low < high) | ((low == high) & np.isfinite(low))))


def inside(x: Array, bounds: Array) -> Array:
    """Which of the `(..., D, M)` points lie strictly within `(D, 2)` bounds."""
    return np.asarray(((x > bounds[:, :1]) & (x < bounds[:, 1:])).all(axis=-2))


def start_box(bounds: Array) -> Array:
    """The bounds where they are finite. An open side reaches to the usual region, or 8 further."""
    low, high = bounds.T
    with np.errstate(invalid="ignore"):
        lower = np.where(low > -np.inf, low, np.where(high > 0, -_USUAL, high - 2 * _USUAL))
        upper = np.where(high < np.inf, high, np.where(low < 0, _USUAL, low + 2 * _USUAL))
    return np.c_[lower, upper]
