"""Probes: single evaluations, scattered widely, from which the ascents' starts are chosen."""

import numpy as np

from ...kernels import Array
from ...toolkit.steps.counted import Counted
from ..proposal.mixtures import log_sum
from ..start import Region
from .known import squared_distances
from .laplace import Mode

FEWEST = 8  # probes in one attempt
WANTED = 4  # in the support; after two attempts, one will do
# Of the region's spread: in the first attempt, and once that has missed the support.
NARROW, NARROWEST = 2.0**-3, 2.0**-8
LEAST_FALL = 10.0  # that a surprise is measured against, so that none is huge near a mode


class Probes:
    """`(n, D)` points in the support. Until it is found, more are drawn, `count` at a time."""

    def __init__(
        self, target: Counted, rng: np.random.Generator, region: Region, count: int, allowance: int
    ) -> None:
        self.x, self.log_pi, count = np.empty((0, target.dim)), np.empty(0), max(count, FEWEST)
        for attempt in range(allowance // count):
            if attempt == 0:
                x = region.scatter(rng, count, NARROW)
            elif attempt < 3 or attempt % 4 == 0:
                x = _small_or_positive(target, rng, region.scatter(rng, count, NARROWEST))
            else:
                x = region.draw(rng, count)
            inside = (log_pi := target.at(x)) > -np.inf
            self.x, self.log_pi = np.r_[self.x, x.T[inside]], np.r_[self.log_pi, log_pi[inside]]
            if len(self.x) >= (WANTED if attempt < 2 else 1):
                break
        self.is_used = np.zeros(len(self.x), bool)  # as the start of an ascent
        self._predicted: dict[Mode, Array] = {}

    def predictions(self, modes: list[Mode]) -> Array:
        """`(modes, n)` log densities at them, if each mode were its Gaussian."""
        for mode in set(modes).difference(self._predicted):
            squares = np.fmin(squared_distances([mode], self.x)[0], 1e300)
            self._predicted[mode] = mode.log_pi - squares / 2
        return np.array([self._predicted[mode] for mode in modes])

    def surprise(self, modes: list[Mode]) -> Array:
        """How far above all these Gaussians each one is, as a share of their fall to there."""
        if not modes:
            return np.ones(len(self.x))
        expected, top = log_sum(self.predictions(modes)), max(mode.log_pi for mode in modes)
        return (self.log_pi - expected) / (LEAST_FALL + np.abs(top - expected))


def _small_or_positive(target: Counted, rng: np.random.Generator, x: Array) -> Array:
    """Many models are defined only for such numbers. Half are positive; half of those, under 1."""
    origin = target.geometry.origin[:, None] if target.geometry else 0.0
    positive = origin + np.abs(x - origin)
    positive[:, ::4] = origin + rng.random(x[:, ::4].shape)
    x[:, ::2] = np.where(np.isnan(origin), x, positive)[:, ::2]
    return x
