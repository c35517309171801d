"""The samples of all rounds of adaptation, and the density that the mixture is fitted to."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.bijections import Map
from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ...kernels.samplers.moments import weighted_moments
from ...toolkit.steps.weights import Weights, clip, temper_to
from ..maps.sample import WeightedSample
from .draw import Proposal
from .fit import Fit
from .mixtures import log_sum

ENOUGH = 10  # effective samples for each dimension, below which the weights are clipped
FLAT_SHARE = 0.3  # of the samples, that count in a fit to their log densities
LARGEST_GAP = 20.0  # so that no one sample decides a divergence
MEAN_GAP_SLACK = 1.0  # for the error of log Z, which is in every gap
SURE = 4.0  # standard errors, by which the rounds' estimate of Z is not too large
NEGLIGIBLE = 1e-3  # of the average weight
_LEAST_LOG_SHARE = -10.0  # of a sample, for it to count in a part


@dataclass(frozen=True)
class Aim:
    """Weighted samples of a density, and its normalised log there (0 outside the support)."""

    x: Array
    weights: Weights
    log_density: Array

    def best_score(self) -> float:
        """The average of the density's own log, which no mixture's can much exceed."""
        return float(np.average(self.log_density, weights=self.weights.scaled))

    def gaps(self, q: Fit) -> Array:
        """The log of the density over `q`, and 0 where there is no weight."""
        return np.where(self.weights.scaled > 0, self.log_density - q.log_density(self.x), 0.0)

    def average(self, values: Array) -> float:
        return float(np.average(values, weights=self.weights.scaled))

    def measured(self, q: Fit) -> Fit:
        """With its misfit, the total variation distance; and about its KL divergence.

        That is half the variance of the gaps. Their mean is a noisier estimate of it, but shows a
        `q` that is equally far off everywhere.
        """
        gaps = self.gaps(q).clip(-LARGEST_GAP, LARGEST_GAP)
        mean, misfit = self.average(gaps), self.average(-np.expm1(-np.maximum(gaps, 0)))
        divergence = max(0.5 * self.average((gaps - mean) ** 2), mean - MEAN_GAP_SLACK)
        return replace(q, misfit=misfit, divergence=divergence)

    def pruned(self) -> "Aim":
        """Without the many samples that have next to no weight, and only take time."""
        w = self.weights.scaled[0]
        kept = np.flatnonzero(w > NEGLIGIBLE * w.mean())
        return Aim(
            self.x.take(kept, 2),
            Weights(self.weights.log.take(kept, 1)),
            self.log_density.take(kept, 1),
        )

    def mapped(self, map_: Map) -> "Aim":
        y, log_det = map_.forward(self.x[0])
        return Aim(y[None], self.weights, self.log_density - log_det)

    def share(self, log_shares: Array) -> "Aim":
        """The density that is these shares of this one, at the samples of which it has a part."""
        kept = log_shares[0] > _LEAST_LOG_SHARE
        log_w = (self.weights.log + log_shares)[:, kept].copy()
        log_mass = np.logaddexp.reduce(log_w[0]) - np.logaddexp.reduce(self.weights.log[0])
        log_density = (self.log_density + log_shares - log_mass)[:, kept]
        return Aim(np.ascontiguousarray(self.x[..., kept]), Weights(log_w), log_density)

    def clipped(self) -> "Aim":
        """If few samples count, their weights are clipped (Koblents and Míguez 2015)."""
        _, dim, count = self.x.shape
        enough = min(ENOUGH * dim, count // 4 + 1)
        if self.weights.ess[0] >= enough:
            return self
        return Aim(self.x, Weights(clip(self.weights.log, enough)), self.log_density)

    def capped(self) -> "Aim":
        """With the largest weights made equal. One heavy sample far out would sway a regression."""
        heaviest = int(np.sqrt(self.x.shape[2]))
        return Aim(self.x, Weights(clip(self.weights.log, heaviest)), self.log_density)

    def flattened(self) -> "Aim":
        """With the weights tempered until a good share of the samples count."""
        log_w = temper_to(self.weights.log, max(FLAT_SHARE * self.x.shape[2], 1))
        return Aim(self.x, Weights(log_w), self.log_density)

    def as_gaussian(self) -> Mixture | None:
        _, mean, covariance = weighted_moments(self.x, self.weights.scaled)
        q = Mixture.full(np.ones((1, 1)), mean, covariance)
        return q if np.isfinite(q.log_det).all() else None

    def as_sample(self, most: int) -> WeightedSample:
        w, ess = self.weights.scaled[0], float(self.weights.ess[0])
        return WeightedSample.thinned(self.x[0], w, self.log_density[0], ess, most)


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

    def log_z(self) -> float:
        return float(np.logaddexp.reduce(self._log_pi - self._log_sum, axis=1, initial=-np.inf)[0])

    def least_log_z(self) -> float:
        """The estimate less several of its standard errors; -inf if few samples count."""
        aim = self.aim()
        if aim is None or (margin := SURE / np.sqrt(aim.weights.ess[0])) >= 1:
            return -np.inf
        return self.log_z() + float(np.log1p(-margin))

    def aim(self) -> Aim | None:
        """None if no sample has weight."""
        log_w = self._log_pi - self._log_sum
        if not (kept := log_w[0] > -np.inf).any():
            return None
        x, log_density = np.ascontiguousarray(self._x[..., kept]), self._log_pi - self.log_z()
        return Aim(x, Weights(log_w[:, kept].copy()), log_density[:, kept])
