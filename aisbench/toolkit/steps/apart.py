"""N proposals with full covariances, each of which adapts from its own samples alone."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...kernels import Array
from ...kernels.samplers.ellipsoids import place
from ...kernels.samplers.mixture import Mixture, student_divisors
from ...kernels.vector.streams import Streams
from .proposals import DiagonalPopulation


@dataclass
class Apart:
    """`each` has a row for every proposal of every trial."""

    each: Mixture
    size: int

    @classmethod
    def of(cls, start: DiagonalPopulation) -> "Apart":
        means, sigma = (own.mT.reshape(-1, 1, start.dim) for own in (start.means, start.sigma))
        return cls(Mixture.diagonal(np.ones((len(means), 1)), means, sigma, start.df), start.size)

    def draw(self, rng: Streams, K: int) -> tuple[Array, Array]:
        """`(B N, D, K)` samples, and the log density of each under its own proposal."""
        q, dim = self.each, self.each.means.shape[2]
        z = rng.normal(self.size, dim, K).reshape(-1, dim, K)
        if q.df < math.inf:
            z /= student_divisors(rng, self.size * K, q.df).reshape(-1, 1, K)
        x = place(z, np.zeros((len(z), K), np.int64), q.means, q.cholesky)
        return x, _standard(dim, q.df).log_density(z) - q.log_det

    def joined(self, values: Array) -> Array:
        """`(B N, ..., K)` values as `(B, ..., N K)`."""
        by_trial = np.moveaxis(values.reshape(-1, self.size, *values.shape[1:]), 1, -2)
        return np.ascontiguousarray(by_trial).reshape(*by_trial.shape[:-2], -1)

    def as_mixture(self) -> Mixture:
        q = self.each
        weights, *rest = (
            own.reshape(-1, self.size, *own.shape[2:])
            for own in (q.weights, q.means, q.cholesky, q.whiten, q.log_det)
        )
        return Mixture(weights / self.size, *rest, q.df)  # type: ignore[call-arg,arg-type]


@lru_cache(1)
def _standard(dim: int, df: float) -> Mixture:
    return Mixture.diagonal(np.ones((1, 1)), np.zeros((1, 1, dim)), np.ones((1, 1, dim)), df)
