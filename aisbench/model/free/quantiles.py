"""Nearly the quantile function of any density on an interval, from its log density alone.

Many of SciPy's families have no quantile function that is fast, and none has one that reaches
a posterior far out in the prior. A spline is both. Its error costs a little efficiency and no
accuracy, since the density is always taken from the distribution itself.
"""

import warnings
from collections.abc import Callable
from functools import cache

import numpy as np
import scipy

from ...core.supports import support_of
from ...errors import InputError
from ...kernels import Array

LogDensity = Callable[[Array], Array]
_KNOTS = np.linspace(-8, 8, 257)  # beyond them, the map goes straight on
_GRIDS = [np.linspace(-8.5, 8.5, n) for n in (137, 545, 2177)]  # each pass puts its nodes at these
_OUTWARDS = np.linspace(0, 1, 65) ** 2  # and at these shares of the way on to the ends of the grid
_FALL = 50.0  # of the log density, beyond which the first grid need not reach
_MOST_DOUBLINGS = 80
_NEWTON_STEPS = 3  # from the straight line between two knots, which gives all digits
_STEEPEST = 2.9  # a slope over its secants; at 3 a cubic may stop rising (Fritsch and Carlson 1980)
# How near a density is followed to an end at 0 or at infinity; and to any other, as a share of the
# end and at most of the interval. Floats cannot go much nearer.
_NEAREST, _NEAREST_SHARE, _NEAREST_OF_WIDTH = 1e-290, 2.0**-26, 1e-4


def log_normal(y: Array) -> Array:
    return -0.5 * y * y - 0.5 * np.log(2 * np.pi)


def normal_scores(log_masses: Array) -> Array:
    """The standard normal quantiles at the inner edges of consecutive masses, far tails too."""
    below = np.logaddexp.accumulate(log_masses)
    above = np.logaddexp.accumulate(log_masses[::-1])[::-1]
    is_lower = below[:-1] < above[1:]
    tails = np.minimum(below[:-1], above[1:]) - below[-1]
    return np.where(is_lower, 1, -1) * scipy.special.ndtri_exp(tails)


class Quantiles:
    """Maps y to z in (`low`, `high`), by way of the support's own coordinate t.

    `draws` of the distribution show where to look for its mass.
    """

    def __init__(self, logpdf: LogDensity, low: float, high: float, draws: Array) -> None:
        self._logpdf, self._support = logpdf, support_of(low, high, draws)
        self._end_slope = cache(self._slope_at)
        with np.errstate(all="ignore"):
            self._limits = self._support.coordinate(_last_points(low, high))
            t, y, log_mass = self._cumulate(self._support.coordinate(draws))
            self._knots = _rising(np.interp(_KNOTS, y, t))
            slopes = np.exp(log_normal(_KNOTS) + log_mass - self._log_density(self._knots))
        secants = np.diff(self._knots) / np.diff(_KNOTS)
        gentler = np.minimum(np.r_[secants[0], secants], np.r_[secants, secants[-1]])
        slopes = slopes.clip(gentler / _STEEPEST, gentler * _STEEPEST)
        self._spline = scipy.interpolate.CubicHermiteSpline(_KNOTS, self._knots, slopes)
        self._end_slopes = slopes[[0, -1]]

    def forward(self, y: Array) -> tuple[Array, Array]:
        """The points, and the log of the density that the distribution has in y."""
        held = y.clip(_KNOTS[0], _KNOTS[-1])
        slope = self._spline(held, 1)
        t = self._spline(held) + slope * (y - held)
        with np.errstate(all="ignore"):
            return self._support.point(t), self._log_density(t) + np.log(slope)

    def inverse(self, z: Array) -> Array:
        t = self._support.coordinate(z)
        held = t.clip(self._knots[0], self._knots[-1])
        beyond = (t - held) / np.where(t < held, *self._end_slopes)
        y = np.interp(held, self._knots, _KNOTS)
        for _ in range(_NEWTON_STEPS):
            y = (y - (self._spline(y) - held) / self._spline(y, 1)).clip(_KNOTS[0], _KNOTS[-1])
        return y + beyond

    def _log_density(self, t: Array) -> Array:
        """Past what floats can hold it goes on as a power, which is a straight line in t.

        Half the mass of a gamma(0.001) lies there.
        """
        held = t.clip(*self._limits)
        values = self._exact(held)
        for end, is_past in enumerate([t < held, t > held]):
            if is_past.any():
                values[is_past] += self._end_slope(end) * np.abs(t - held)[is_past]
        return values

    def _slope_at(self, end: int) -> float:
        """Outwards; -inf unless the density falls."""
        outer, inner = self._exact(self._limits[end] + np.array([0, -1 if end else 1]))
        return float(outer - inner) if outer < inner else -np.inf

    def _exact(self, t: Array) -> Array:
        with warnings.catch_warnings(action="ignore"):  # far out, many a family complains
            values = self._logpdf(self._support.point(t)) + self._support.log_slope(t)
        return np.where(values < np.inf, values, -np.inf)

    def _cumulate(self, seeds: Array) -> tuple[Array, Array, float]:
        """A fine grid of t, the normal score of the mass below each node, and the log of it all."""
        t = self._first_grid(seeds)
        for scores in _GRIDS:
            inner = np.interp(scores, self._scores(t)[0], t)
            before, after = (
                inner[0] - _OUTWARDS * (inner[0] - t[0]),
                inner[-1] + _OUTWARDS * (t[-1] - inner[-1]),
            )
            t = np.unique(np.r_[before, inner, after])
        return t, *self._scores(t)

    def _scores(self, t: Array) -> tuple[Array, float]:
        heights = self._log_density(t)
        log_masses = np.logaddexp(heights[1:], heights[:-1]) + np.log(np.diff(t) / 2)
        y = np.r_[-np.inf, normal_scores(log_masses), np.inf].clip(-40, 40)
        return y, float(np.logaddexp.reduce(log_masses))

    def _first_grid(self, seeds: Array) -> Array:
        """The seeds, and steps outwards from them that double until the density has fallen."""
        t = np.unique(seeds[np.isfinite(seeds)])
        t = t if len(t) > 1 else np.linspace(-40, 40, 321)
        top = self._log_density(t).max()
        if top == -np.inf:
            raise InputError("prior has no finite density; check its parameters and the bounds")
        nodes = t.tolist()
        for edge, step in (t[0], (t[0] - t[-1]) / 8), (t[-1], (t[-1] - t[0]) / 8):
            for doubling in range(_MOST_DOUBLINGS):
                nodes.append(edge + step * 2**doubling)
                [height] = self._log_density(np.array(nodes[-1:]))
                top = max(top, height)
                if height < top - _FALL:
                    break
        return np.unique(nodes)


def _last_points(low: float, high: float) -> Array:
    ends = np.array([low, high])
    shares = np.minimum(_NEAREST_SHARE * np.abs(ends), _NEAREST_OF_WIDTH * (high - low))
    gaps = np.where(ends == 0, _NEAREST, shares)
    return np.where(np.isfinite(ends), ends + [1, -1] * gaps, np.sign(ends) / _NEAREST)


def _rising(values: Array) -> Array:
    """Strictly, also where a density ends at a wall that it has not declared."""
    least_step = 1e-13 * np.abs(values).max()
    return np.maximum.accumulate(values) + least_step * np.arange(len(values))
