"""Many equal modes at random centres, by the recipes of Blessing et al. (2024).

The centres are our own draws. The box is ours too: nested samplers need a prior.
"""

import math

import numpy as np

from ...core.settings import Dimension, Natural
from ...kernels import Array
from .posterior import InBox, Moments

_BOX = (-50, 50)


class FortyGaussians(InBox):
    """Forty unit Gaussians with centres in U(-40, 40) (Blessing et al. 2024)."""

    version = 1
    ends = _BOX

    def __init__(self, *, dim: Dimension = 2, instance: Natural = 1) -> None:
        self._centres = np.random.default_rng(instance).uniform(-40, 40, (40, dim))
        super().__init__(dim)

    def log_likelihood(self, x: Array) -> Array:
        squares = ((x[:, None] - self._centres) ** 2).sum(axis=2)
        constant = math.log(len(self._centres)) + self.dim / 2 * math.log(2 * math.pi)
        return np.logaddexp.reduce(-squares / 2, axis=1) - constant

    def integrate(self) -> Moments:
        """The box lies ten deviations or more from every centre."""
        deviations = np.sqrt(self._centres.var(axis=0) + 1)
        return Moments(self._centres.mean(axis=0), deviations, -self.log_volume)


class StudentMixture(InBox):
    """Ten products of Student-t(2), with centres in U(-10, 10) (Blessing et al. 2024)."""

    version = 1
    ends = _BOX

    def __init__(self, *, dim: Dimension = 2, instance: Natural = 1) -> None:
        self._centres = np.random.default_rng(instance).uniform(-10, 10, (10, dim))
        super().__init__(dim)

    def log_likelihood(self, x: Array) -> Array:
        logs = -1.5 * np.log(2 + (x[:, None] - self._centres) ** 2).sum(axis=2)
        return np.logaddexp.reduce(logs, axis=1) - math.log(len(self._centres))

    def integrate(self) -> Moments:
        """In closed form. Only the box makes the variance finite."""
        centres = self._centres
        mass, first, second = _integrals(self.ends[1] - centres) - _integrals(
            self.ends[0] - centres
        )
        offsets, squares = first / mass, second / mass
        kept = mass.prod(axis=1)
        mean = np.average(centres + offsets, axis=0, weights=kept)
        spreads = squares - offsets**2 + (centres + offsets - mean) ** 2
        deviations = np.sqrt(np.average(spreads, axis=0, weights=kept))
        return Moments(mean, deviations, math.log(kept.mean()) - self.log_volume)


def _integrals(t: Array) -> Array:
    """Antiderivatives of 1, t and t² times the density (2 + t²)^-1.5."""
    root = np.sqrt(2 + t**2)
    return np.array([t / (2 * root), -1 / root, np.arcsinh(t / math.sqrt(2)) - t / root])
