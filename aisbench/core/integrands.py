"""A user's functions of `(n, dim)` points, whose expectations a trial estimates."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..errors import TargetError
from ..kernels import Array


def field_of(name: str) -> str:
    """In a trial's record."""
    return f"integrand {name}"


class Integrand(NamedTuple):
    name: str
    function: Callable[[Array], Any]
    size: int = 0  # of its value at one point, if that is known

    def __call__(self, points: Array) -> Array:
        """`(n, size)` values. The function gets a copy, which it may edit."""
        with np.errstate(all="ignore"):
            values = np.asarray(self.function(points.copy()))
        is_by_point = values.shape[:1] == (len(points),) and values.ndim <= 2 and values.size
        if (
            not is_by_point
            or values.dtype.kind not in "bfiu"
            or self.size not in (0, values[0].size)
        ):
            raise TargetError(
                f"the integrand {self.name} must map (n, dim) points to (n,) or (n, k) numbers, "
                f"but for n = {len(points)} it gave {values.dtype} of the shape {values.shape}"
            )
        return values.reshape(len(points), -1).astype(float)

    def columns(self, x: Array, log_w: Array) -> Array:
        """`(B, size, M)` values at `(B, D, M)` points. It is not asked where there is no weight."""
        values = np.zeros((len(x), self.size, x.shape[2]))
        for points, own, out in zip(x, log_w, values, strict=True):
            if (held := own > -np.inf).any():
                out[:, held] = self(points.T[held]).T
                is_bad = ~np.isfinite(out).all(axis=0)
                for i in np.flatnonzero(is_bad & (np.exp(own - own.max()) > 0))[:1]:
                    raise TargetError(
                        f"the integrand {self.name} is not finite at x = {points[:, i].tolist()}"
                    )
                out[:, is_bad] = 0
        return values
