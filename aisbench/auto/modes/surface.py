"""The log density in coordinates that suit an ascent: the log of any that has a bound."""

import numpy as np

from ...core.supports import Beyond
from ...kernels import Array
from ...toolkit.steps.counted import Counted

_LARGEST_LOG = 200.0
_NEAREST = 1e-80  # to a bound, for a point that lies on it or beyond


class Surface:
    """Called like the target. Where the `(D,)` `bounds` are finite, x is `bound + exp(y)`."""

    def __init__(self, target: Counted, bounds: Array | None = None) -> None:
        self._target, self.dim, self.has_gradient = target, target.dim, target.has_gradient
        bounds = np.full(self.dim, np.nan) if bounds is None else bounds
        self.is_log = np.isfinite(bounds)
        self._support = Beyond(bounds[self.is_log, None], 1)
        self.geometry = target.geometry
        self.is_nonlinear = (
            self.geometry.is_nonlinear if self.geometry else np.zeros(self.dim, bool)
        )

    @property
    def spent(self) -> int:
        return self._target.spent

    def _distances(self, y: Array) -> Array:
        """From the bounds."""
        return np.exp(y[self.is_log].clip(-_LARGEST_LOG, _LARGEST_LOG))

    def points(self, y: Array) -> Array:
        """`(D, M)` points of the target."""
        x = y.copy()
        x[self.is_log] = self._support.point(y[self.is_log].clip(-_LARGEST_LOG, _LARGEST_LOG))
        return x

    def coordinates(self, x: Array) -> Array:
        y = x.copy()
        y[self.is_log] = np.log((x[self.is_log] - self._support.end).clip(_NEAREST, None))
        return y

    def slopes(self, y: Array) -> Array:
        """Of each coordinate of the target in its own y."""
        slopes = np.ones_like(y)
        slopes[self.is_log] = self._distances(y)
        return slopes

    def log_jacobian(self, y: Array) -> Array:
        return np.log(self._distances(y)).sum(axis=0)

    def __call__(self, y: Array) -> Array:
        if not self.is_log.any():
            return self._target(np.ascontiguousarray(y))
        return self._target(self.points(y[0])[None]) + self.log_jacobian(y[0])

    def gradient(self, y: Array) -> Array:
        with np.errstate(all="ignore"):
            result = self._target.gradient(self.points(y[0])[None])[0] * self.slopes(y[0])
        result[self.is_log] += 1
        return result[None]

    def check_gradient(self, y: Array, steps: Array) -> bool:
        """Hold the gradient against differences at `(D, M)` points, and drop it if it is wrong."""
        above, below = np.split(self(np.hstack([y + steps, y - steps])[None])[0], 2)
        with np.errstate(all="ignore"):
            parts = 2 * self.gradient(y[None])[0] * steps
            noise = 0.02 * np.abs(parts).sum(axis=0) + 1e-6 * np.abs(above)
            wrong = np.abs(above - below - parts.sum(axis=0)) > noise
        self.has_gradient = not wrong.all()
        return self.has_gradient


def coarse(values: Array, bits: int) -> Array:
    """Rounded to so many bits, for the differences of log densities that steer a search.

    A path along a curved ridge magnifies any rounding error, such as that of a constant in log π.
    """
    digits, exponents = np.frexp(values)
    return np.ldexp(np.rint(digits * 2**bits), exponents - bits)
