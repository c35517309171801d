"""N proposals with full covariances, each of which adapts from its own samples alone."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ...errors import TargetError
from ...kernels import Array
from ...kernels.samplers.mixture import Mixture, student_divisors
from ...kernels.samplers.placing import place
from ..steps.proposals import refit
from ..steps.weights import Weights
from .axes import Axes, checked_count, read_only
from .proposals import started
from .random import Random
from .samples import Draws, Weighted
from .target import Target


class SeparatePopulation:
    """The mixture `each` has a row of one component for every proposal of every trial."""

    def __init__(self, own: Axes, each: Mixture) -> None:
        self._own, self._each, self._size = own, each, own.lead[-1]

    @classmethod
    def start(
        cls, target: Target, rng: Random, N: int, init: Any, sigma: Any, df: Any = "none"
    ) -> "SeparatePopulation":
        q = started(target, rng, N, init, sigma, df)
        means, sigma = (own.mT.reshape(-1, 1, q.dim) for own in (q.means, q.sigma))
        each = Mixture.diagonal(np.ones((len(means), 1)), means, sigma, q.df)
        return cls(Axes((*target._axes.lead, N), q.dim), each)

    @property
    def means(self) -> Array:
        return read_only(self._own.shown(self._each.means[:, 0]))

    def draw(self, target: Target, rng: Random, K: int) -> tuple[Weighted, Weighted]:
        """K samples from each, with standard weights: together, and with an axis of proposals."""
        q, N, dim = self._each, self._size, target.dim
        z = rng.streams.normal(N, dim, checked_count(K)).reshape(-1, dim, K)
        if q.df < math.inf:
            z /= student_divisors(rng.streams, N * K, q.df).reshape(-1, 1, K)
        log_own = _standard(dim, q.df).log_density(z) - q.log_det
        x = place(z, np.zeros((len(z), K), np.int64), q.means, q.cholesky)
        draws = Draws._of(target, self._joined(x), np.arange(N * K)[None] // K)
        together = Weighted(draws, self._joined(log_own), self._as_mixture())
        own = Draws(target, self._own, x, draws._log_pi.reshape(-1, K), draws._labels[:, :1])
        weights = Weights(together._weights.log.reshape(-1, K))
        return together, Weighted(own, log_own, None, None, weights)

    def refit(self, own: Weighted, means: Array, covariances: Array) -> "SeparatePopulation":
        """With these moments, by the rule for failed updates. `own` says which have any weight."""
        dim = self._own.dim
        if own._axes != self._own:
            raise TargetError("refit takes the second of the two things that draw returns")
        means = self._own.batch(means, "means", dim)[:, None]
        covariances = self._own.batch(covariances, "covariances", dim, dim)[:, None]
        totals = 1.0 * (own._weights.top[:, None] > -np.inf)
        each, collapsed = refit(self._each, totals, means, covariances)
        own.draws._target._out.collapses += collapsed.reshape(-1, self._size).all(axis=1)
        return SeparatePopulation(self._own, each)

    def _joined(self, values: Array) -> Array:
        """`(B N, ..., K)` values as `(B, ..., N K)`."""
        by_trial = values.reshape(-1, self._size, *values.shape[1:]).swapaxes(1, -2)
        return np.ascontiguousarray(by_trial).reshape(*by_trial.shape[:-2], -1)

    def _as_mixture(self) -> Mixture:
        q = self._each
        weights, means, cholesky, whiten, log_det = (
            own.reshape(-1, self._size, *own.shape[2:])
            for own in (q.weights, q.means, q.cholesky, q.whiten, q.log_det)
        )
        return Mixture(weights / self._size, means, cholesky, whiten, log_det, q.df)


@lru_cache(1)
def _standard(dim: int, df: float) -> Mixture:
    return Mixture.diagonal(np.ones((1, 1)), np.zeros((1, 1, dim)), np.ones((1, 1, dim)), df)
