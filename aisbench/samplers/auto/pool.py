"""The samples of all rounds of adaptation, and the density that the mixture is fitted to."""

from dataclasses import dataclass

import numpy as np

from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ...kernels.samplers.moments import weighted_moments
from ..steps.weights import Weights, clip
from .draw import Proposal, log_sum
from .warp import Warp

ENOUGH = 10  # effective samples for each dimension, below which the weights are clipped
TAIL = 4.0  # standard deviations from the mean, beyond which a coordinate's tail is stressed
MOST_STRESS = 50.0


@dataclass(frozen=True)
class Aim:
    """Weighted samples of a density, and its normalised log there (0 outside the support)."""

    x: Array
    weights: Weights
    log_density: Array
    is_clipped: bool

    def best_score(self) -> float:
        """The average of the density's own log, which no mixture's can much exceed."""
        return float(np.average(self.log_density, weights=self.weights.scaled))

    def gaps(self, q: Mixture) -> Array:
        """The log of the density over `q`, and 0 where there is no weight."""
        return np.where(self.weights.scaled > 0, self.log_density - q.log_density(self.x), 0.0)

    def average(self, values: Array) -> float:
        return float(np.average(values, weights=self.weights.scaled))

    def misfit(self, q: Mixture) -> float:
        """The share of the density's mass that `q` lacks: their total variation distance."""
        return self.average(-np.expm1(-np.maximum(self.gaps(q), 0)))

    def divergence(self, q: Mixture) -> float:
        """About the KL divergence to `q`, as half the variance of the gaps."""
        gaps = self.gaps(q).clip(-20, 20)
        return 0.5 * self.average((gaps - self.average(gaps)) ** 2)

    def warped(self, warp: Warp) -> "Aim":
        y, log_slope = warp.forward(self.x)
        return Aim(y, self.weights, self.log_density - log_slope, self.is_clipped)

    def stressed(self) -> "Aim":
        """The density with its far tails raised."""
        if self.is_clipped:
            return self
        factors = stress(self.x, self.weights)
        raised = np.log(factors / self.average(factors[None]))
        return Aim(self.x, Weights(self.weights.log + raised), self.log_density + raised, False)


class Pool:
    """Rounds of samples, weighted against the sum of their proposals (Cornuet et al. 2012)."""

    def __init__(self, dim: int) -> None:
        self._x = np.empty((1, dim, 0))
        self._log_pi = self._log_sum = np.empty((1, 0))
        self._proposals: list[Proposal] = []

    def add(self, proposal: Proposal, x: Array, log_pi: Array) -> None:
        def term(each: Proposal, points: Array) -> Array:
            return each.log_density(points) + np.log(each.count)

        self._proposals.append(proposal)
        old = log_sum(np.array([self._log_sum, term(proposal, self._x)]))
        new = log_sum(np.array([term(each, x) for each in self._proposals]))
        self._x = np.concatenate([self._x, x], axis=2)
        self._log_pi, self._log_sum = np.hstack([self._log_pi, log_pi]), np.hstack([old, new])

    def aim(self, may_clip: bool = True) -> Aim | None:
        """None if no sample has weight. If few count, clip (Koblents and Míguez 2015)."""
        enough = min(ENOUGH * self._x.shape[1], self._x.shape[2] // 4 + 1)
        weights = Weights(self._log_pi - self._log_sum)
        if weights.ess[0] == 0:
            return None
        log_z, is_clipped = (
            weights.top[0] + np.log(weights.scaled.sum()),
            may_clip and weights.ess[0] < enough,
        )
        weights = Weights(clip(weights.log, enough)) if is_clipped else weights
        log_density = np.where(weights.scaled > 0, self._log_pi - log_z, 0.0)
        return Aim(self._x, weights, log_density, is_clipped)


def stress(x: Array, weights: Weights) -> Array:
    """`1 + sum_d max(z_d^2 - TAIL^2, 0)` for the standardised samples z, up to `MOST_STRESS`.

    A long tail holds little mass but moves the mean, and a plain fit would leave it uncovered.
    """
    _, mean, covariance = weighted_moments(x, weights.scaled)
    variance = np.maximum(covariance[0, 0].diagonal(), 1e-200)
    squares = (x[0] - mean[0].T) ** 2 / variance[:, None]
    return np.minimum(1 + np.maximum(squares - TAIL**2, 0).sum(axis=0), MOST_STRESS)
