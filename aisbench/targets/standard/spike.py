"""The phase transition with which Skilling (2006) sets nested sampling against annealing."""

import math

import numpy as np
import scipy

from ...core.settings import Dimension
from ...kernels import Array
from .posterior import InBox, Moments, log_normal


class SpikeAndSlab(InBox):
    """A narrow Gaussian on one that is ten times as wide, with a hundredth of its mass."""

    version = 1
    ends = (-0.5, 0.5)
    _WIDTHS = np.array([0.01, 0.1])
    _MASSES = np.array([100, 1])

    def __init__(self, *, dim: Dimension = 20) -> None:
        super().__init__(dim)

    def log_likelihood(self, x: Array) -> Array:
        logs = log_normal(x[..., None], 0, self._WIDTHS).sum(axis=1)
        return np.logaddexp.reduce(logs + np.log(self._MASSES), axis=1)

    def integrate(self) -> Moments:
        reach = self.ends[1] / self._WIDTHS
        masses = self._MASSES * scipy.special.erf(reach / math.sqrt(2)) ** self.dim
        variances = scipy.stats.truncnorm(-reach, reach, scale=self._WIDTHS).var()
        deviation = math.sqrt(np.average(variances, weights=masses))
        return Moments(np.zeros(self.dim), np.full(self.dim, deviation), math.log(masses.sum()))
