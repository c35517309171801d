"""For each kind of interval, a bijection from the line that is exponential towards its ends."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ..kernels import Array

_LARGEST_LOG = 700.0
_CUBE_MARGIN = 2.0**-53  # the faces of the unit cube have no finite point


@dataclass(frozen=True)
class Between:
    low: float
    high: float

    def point(self, t: Array) -> Array:
        """From the nearer end, so that its digits are kept."""
        distance = np.exp(math.log(self.high - self.low) + scipy.special.log_expit(-np.abs(t)))
        return np.where(t < 0, self.low + distance, self.high - distance)

    def log_slope(self, t: Array) -> Array:
        log_width = math.log(self.high - self.low)
        return log_width + scipy.special.log_expit(t) + scipy.special.log_expit(-t)

    def coordinate(self, x: Array) -> Array:
        return np.log(x - self.low) - np.log(self.high - x)


@dataclass(frozen=True)
class Beyond:
    """Above `end` if `side` is 1, and below it if that is -1."""

    end: float | Array
    side: int | Array

    def point(self, t: Array) -> Array:
        return self.end + self.side * np.exp(np.minimum(self.side * t, _LARGEST_LOG))

    def log_slope(self, t: Array) -> Array:
        return self.side * t

    def coordinate(self, x: Array) -> Array:
        return self.side * np.log(self.side * (x - self.end))


@dataclass(frozen=True)
class Anywhere:
    """Straight within `spread` of the `centre`."""

    centre: float
    spread: float

    def point(self, t: Array) -> Array:
        return self.centre + self.spread * np.sinh(t.clip(-_LARGEST_LOG, _LARGEST_LOG))

    def log_slope(self, t: Array) -> Array:
        return math.log(self.spread / 2) + np.logaddexp(t, -t)

    def coordinate(self, x: Array) -> Array:
        return np.arcsinh((x - self.centre) / self.spread).clip(-_LARGEST_LOG, _LARGEST_LOG)


Support = Between | Beyond | Anywhere
_NORMAL_QUARTILES = 1.349


def normal_quantiles(u: Array) -> Array:
    return scipy.special.ndtri(np.minimum(np.maximum(u, _CUBE_MARGIN), 1 - _CUBE_MARGIN))


def bulk_of(draws: Array) -> tuple[float, float]:
    """The centre and the spread of the finite ones; 0 and 1 if they cannot tell."""
    finite = draws[np.isfinite(draws)]
    low, centre, high = np.quantile(finite, [0.25, 0.5, 0.75]) if len(finite) else (0, 0, 0)
    return float(centre), float((high - low) / _NORMAL_QUARTILES) or 1.0


def support_of(low: float, high: float, draws: Array) -> Support:
    if math.isfinite(low):
        return Between(low, high) if math.isfinite(high) else Beyond(low, 1)
    return Beyond(high, -1) if math.isfinite(high) else Anywhere(*bulk_of(draws))
