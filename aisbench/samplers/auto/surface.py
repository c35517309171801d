"""The log density in coordinates that suit a climb: a bounded one is stretched over the line."""

import numpy as np

from ...kernels import Array
from ..steps.counted import Counted

_LARGEST_LOG = 200.0


class Surface:
    """Called like the target. With `(D, 2)` `ends`, x is `low + exp(y)`, or logistic between."""

    def __init__(self, target: Counted, ends: Array | None = None) -> None:
        self._target, self.dim, self.has_gradient = target, target.dim, target.has_gradient
        ends = np.tile([-np.inf, np.inf], (self.dim, 1)) if ends is None else ends
        low, high = ends[:, 0], ends[:, 1]
        self.is_log = np.isfinite(low) | np.isfinite(high)
        self.is_one_sided = np.isfinite(low) ^ np.isfinite(high)
        self._both = (np.isfinite(low) & np.isfinite(high))[self.is_log, None]
        unit: Array = np.where(np.isfinite(low), np.where(high < np.inf, high - low, 1), -1)
        self._origin = np.where(np.isfinite(low), low, high)[self.is_log, None]
        self._unit = unit[self.is_log, None]

    @property
    def spent(self) -> int:
        return self._target.spent

    def _stretch(self, y: Array) -> tuple[Array, Array]:
        """The bounded coordinates as shares of their unit, and the slopes of those."""
        grown = np.exp(y[self.is_log].clip(-_LARGEST_LOG, _LARGEST_LOG))
        damping = np.where(self._both, 1 / (1 + grown), 1.0)
        return grown * damping, grown * damping**2

    def points(self, y: Array) -> Array:
        """`(D, M)` points of the target."""
        x = y.copy()
        x[self.is_log] = self._origin + self._unit * self._stretch(y)[0]
        return x

    def coordinates(self, x: Array) -> Array:
        y, share = x.copy(), ((x[self.is_log] - self._origin) / self._unit).clip(1e-80, None)
        y[self.is_log] = np.log(share) - np.log(
            np.where(self._both, (1 - share).clip(1e-16, None), 1)
        )
        return y

    def slopes(self, y: Array) -> Array:
        """Of each coordinate of the target in its own y."""
        slopes = np.ones_like(y)
        slopes[self.is_log] = self._unit * self._stretch(y)[1]
        return slopes

    def log_jacobian(self, y: Array) -> Array:
        return np.log(np.abs(self._unit) * self._stretch(y)[1]).sum(axis=0)

    def __call__(self, y: Array) -> Array:
        if not self.is_log.any():
            return self._target(np.ascontiguousarray(y))
        return self._target(self.points(y[0])[None]) + self.log_jacobian(y[0])

    def gradient(self, y: Array) -> Array:
        with np.errstate(all="ignore"):
            result = self._target.gradient(self.points(y[0])[None])[0] * self.slopes(y[0])
        result[self.is_log] += np.where(self._both, 1 - 2 * self._stretch(y[0])[0], 1.0)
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
    """Rounded to so many bits, for the differences of heights that steer a search.

    A path along a curved ridge magnifies any rounding error, such as that of a constant in log π.
    """
    digits, exponents = np.frexp(values)
    return np.ldexp(np.rint(digits * 2**bits), exponents - bits)
