"""Probes: single evaluations, scattered widely, from which the ascents' starts are chosen."""

import numpy as np

from ...kernels import Array
from ...toolkit.steps.counted import Counted
from ..proposal.mixtures import log_sum
from ..start import Region
from .known import Mode
from .surface import Surface

FEWEST = 8  # probes in one attempt
WANTED = 4  # in the support; after two attempts, one will do
NARROWEST = 2.0**-8  # of the region's spread, once the first attempt has missed the support
JUST_BEYOND = 1e-3  # of the best probe's distance from a suspected bound
LOG_SPREAD = 2.0  # of probes in a log coordinate, which so span several magnitudes
AMONG = (0.5, 2.5)  # the range of probes' spreads around the known modes, over that of those
LEAST_FALL = 10.0  # that a surprise is measured against, so that none is huge near a mode
MOST_ASPECT = 10.0  # by which a coordinate in which the modes agree is widened to the others'


class Probes:
    """`(n, D)` points in the support, their log densities, and which have had their ascent."""

    def __init__(self, surface: Surface, x: Array, log_pi: Array) -> None:
        """From `(D, M)` points of the target."""
        self._surface = surface
        self._predicted: dict[bytes, Array] = {}  # by the mode
        self.y, self.log_pi, self.used = np.empty((0, len(x))), np.empty(0), np.empty(0, bool)
        y = surface.coordinates(x)
        self._keep(y, log_pi + surface.log_jacobian(y))

    def predictions(self, modes: list[Mode]) -> Array:
        """`(modes, n)` log densities at them, if each mode were its Gaussian."""
        keys = [mode.y.tobytes() + mode.basis[0].tobytes() for mode in modes]
        for key, mode in zip(keys, modes, strict=True):
            if key not in self._predicted:
                self._predicted[key] = mode.log_pi - np.minimum(mode.distances(self.y), 1e300) / 2
        return np.array([self._predicted[key] for key in keys])

    def surprise(self, modes: list[Mode]) -> Array:
        """How far above all these Gaussians each one is, as a share of their fall to there."""
        if not modes:
            return np.ones(len(self.y))
        expected, top = log_sum(self.predictions(modes)), max(mode.log_pi for mode in modes)
        return (self.log_pi - expected) / (LEAST_FALL + np.abs(top - expected))

    def _keep(self, y: Array, log_pi: Array) -> None:
        self._predicted.clear()
        inside = log_pi > -np.inf
        self.y = np.vstack([self.y, y.T[inside]])
        self.log_pi = np.r_[self.log_pi, log_pi[inside]]
        self.used = np.r_[self.used, np.zeros(inside.sum(), bool)]

    def _add(self, y: Array) -> None:
        if y.size:
            self._keep(y, self._surface(y[None])[0])

    def add_around(self, rng: np.random.Generator, region: Region, count: int) -> None:
        """More points like the first."""
        y, is_log = region.scatter(rng, count, 1.0), self._surface.is_log
        centres = np.median(self.y[:, is_log].T, axis=1, keepdims=True)
        y[is_log] = centres + LOG_SPREAD * rng.standard_normal((len(centres), count))
        self._add(y)

    def add_among(self, rng: np.random.Generator, modes: list[Mode], count: int) -> None:
        """Points that are scattered as these modes are, and some way beyond."""
        y = np.array([mode.y for mode in modes])
        within = np.mean([(mode.basis**2).sum(axis=1) for mode in modes], axis=0)
        spread = np.sqrt(y.var(axis=0, ddof=1) + within)
        spread = np.clip(np.median(spread), spread, MOST_ASPECT * spread)
        scales = spread[:, None] * rng.uniform(*AMONG, count)
        self._add(y.mean(axis=0)[:, None] + scales * rng.standard_normal(scales.shape))


def find_support(
    target: Counted, rng: np.random.Generator, region: Region, count: int, allowance: int
) -> tuple[Array, Array]:
    """`(D, M)` points and their log densities. Until one is in the support, more are drawn."""
    points, values = [np.empty((target.dim, 0))], [np.empty(0)]
    count, found = max(count, FEWEST), 0
    for attempt in range(allowance // count):
        if attempt == 0:
            x = region.scatter(rng, count, 1.0)
        elif attempt < 3 or attempt % 4 == 0:
            x = _small_or_positive(target, rng, region, count)
        else:
            x = region.draw(rng, count)
        points.append(x)
        values.append(target(x[None])[0])
        found += int((values[-1] > -np.inf).sum())
        if found >= (WANTED if attempt < 2 else 1):
            break
    return np.hstack(points), np.concatenate(values)


def _small_or_positive(
    target: Counted, rng: np.random.Generator, region: Region, count: int
) -> Array:
    """Many models are defined only for such numbers. Half are positive; half of those, under 1."""
    x, origin = region.scatter(rng, count, NARROWEST), _origin(target)[:, None]
    positive = origin + np.abs(x - origin)
    positive[:, ::4] = origin + rng.random(x[:, ::4].shape)
    x[:, ::2] = np.where(np.isnan(origin), x, positive)[:, ::2]
    return x


def _origin(target: Counted) -> Array:
    """Where each of the model's own coordinates is 0; NaN if it cannot be."""
    return np.zeros(target.dim) if target.geometry is None else target.geometry.origin


def find_bounds(target: Counted, x: Array, log_pi: Array) -> Array:
    """The origin of each coordinate that seems to need a positive value, and otherwise NaN.

    A wrong guess only makes the ascents worse. The proposals are not held to it.
    """
    origin, bounds = _origin(target), np.full(target.dim, np.nan)
    inside = x[:, log_pi > -np.inf]
    suspects = np.flatnonzero((inside > origin[:, None]).all(axis=1))
    if 0 < inside.shape[1] < len(log_pi) and len(suspects):
        flipped = np.tile(x[:, [log_pi.argmax()]], len(suspects))
        own = suspects, np.arange(len(suspects))
        flipped[own] = origin[suspects] - JUST_BEYOND * (flipped[own] - origin[suspects])
        bounded = suspects[target(flipped[None])[0] == -np.inf]
        bounds[bounded] = origin[bounded]
    return bounds
