"""The particles of all stages, weighted for any temperature (Karamanis and Seljak 2024)."""

import numpy as np

from ...kernels import Array
from ...toolkit.steps.tempering import Points
from ...toolkit.steps.weights import Weights
from ..proposal.mixtures import log_sum
from ..weighted import WeightedSample, systematic


class Particles:
    """Each counts as a draw from the mixture of all stages."""

    def __init__(self, first: Points) -> None:
        """`first` are independent draws of the start."""
        self.points = first.take(np.flatnonzero(first.log_pi > -np.inf))
        self._ess = np.ones(len(self.points.log_pi))  # of each, in independent draws
        self._stages = [(0.0, np.log(len(first.log_pi)))]  # the power, and the log of count over Z
        self._log_mixture = self.points.log_start + self._stages[0][1]

    def weights(self, power: float) -> Weights:
        log_w = self.points.level(power) - self._log_mixture + np.log(self._ess)
        return Weights(log_w[None])

    def count(self, power: float) -> float:
        """The number of independent draws that the particles are worth there."""
        w = self.weights(power).scaled[0]
        return float(w.sum() ** 2 / (w * w / self._ess).sum())

    def sample(self, power: float, most: int) -> WeightedSample:
        log_w, log_pi = self.weights(power).log[0], self.points.level(power)
        return WeightedSample.of(self.points.x, log_pi, log_w, self.count(power)).thinned(most)

    def resampled(self, power: float, count: int, rng: np.random.Generator) -> Points:
        return self.points.take(systematic(self.weights(power).scaled[0], count, rng.random()))

    def add(self, power: float, new: Points, stays: Array, ess: float) -> None:
        """Points that chains stayed at for so many steps, each `ess` so much of a fresh draw."""
        offset = np.log(ess * stays.sum()) - log_sum(self.weights(power).log[0])
        self._stages.append((power, offset))
        old = np.logaddexp(self._log_mixture, self.points.level(power) + offset)
        own = np.logaddexp.reduce([new.level(p) + o for p, o in self._stages], axis=0)
        self._log_mixture = np.r_[old, own]
        self._ess = np.r_[self._ess, stays * ess]
        self.points = Points.joined([self.points, new])
