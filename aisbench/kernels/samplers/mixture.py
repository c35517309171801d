"""A batch of mixtures of Gaussian or Student-t components: the Python face of `ellipsoids`."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import Array
from ..vector.streams import Streams
from . import ellipsoids
from .moments import responsibility_moments
from .placing import place
from .resampling import inverse_cdf


def log_normaliser(dim: int, df: float) -> float:
    """The log density at its centre of a standard Gaussian (`df` infinite) or Student-t."""
    if df == math.inf:
        return -0.5 * dim * math.log(2 * math.pi)
    return math.lgamma((df + dim) / 2) - math.lgamma(df / 2) - 0.5 * dim * math.log(df * math.pi)


def standard_draws(rng: Streams, dim: int, count: int, df: float) -> Array:
    """`(B, dim, count)` draws of a standard Gaussian (`df` infinite) or multivariate Student-t."""
    z = rng.normal(dim, count)
    if df < math.inf:
        z /= student_divisors(rng, count, df)
    return z


def student_divisors(rng: Streams, count: int, df: float) -> Array:
    """`(B, 1, count)` draws by which Gaussian points are divided to make them Student-t."""
    from scipy.special import gammaincinv  # slow to import, and rarely needed

    return np.sqrt(gammaincinv(df / 2, rng.uniform(1, count)) * (2 / df))


@dataclass(frozen=True)
class Mixture:
    """`weights` is `(B, C)` and `means` `(B, C, D)`; a B of 1 serves any batch.

    `cholesky` and its inverse `whiten` are `(B, C, D, D)`, or `(B, C, D, 1)` if diagonal.
    """

    weights: Array
    means: Array
    cholesky: Array
    whiten: Array
    log_det: Array
    df: float = math.inf

    @classmethod
    def diagonal(
        cls, weights: Array, means: Array, sigma: Array, df: float = math.inf
    ) -> "Mixture":
        """Components with the `(B, C, D)` standard deviations `sigma`."""
        sigma = np.ascontiguousarray(sigma, float)
        means, factors = np.ascontiguousarray(means, float), sigma[..., None]
        return cls(weights, means, factors, 1 / factors, np.log(sigma).sum(axis=2), df)

    @classmethod
    def full(
        cls, weights: Array, means: Array, covariances: Array, df: float = math.inf
    ) -> "Mixture":
        """Components with these covariances; `log_det` is NaN where one is not usable."""
        means = np.ascontiguousarray(means, float)
        matrices = np.ascontiguousarray(covariances, float)
        cholesky, whiten, log_det = ellipsoids.factorize(matrices, means)
        return cls(weights, means, cholesky, whiten, log_det, df)

    @property
    def centres(self) -> Array:
        """The means as `(B, D, C)` points."""
        return np.ascontiguousarray(self.means.transpose(0, 2, 1))

    def take(self, index: Array) -> "Mixture":
        """These components, each with the weight that it has."""
        fields = self.weights, self.means, self.cholesky, self.whiten, self.log_det
        return Mixture(*(each.take(index, axis=1) for each in fields), self.df)  # type: ignore[call-arg,arg-type]

    def widened(self, factor: float) -> "Mixture":
        log_det = self.log_det + self.means.shape[2] * math.log(factor)
        return replace(
            self, cholesky=self.cholesky * factor, whiten=self.whiten / factor, log_det=log_det
        )

    def dense(self, factors: Array) -> Array:
        """`cholesky` or `whiten` as `(B, C, D, D)`."""
        return factors * np.eye(factors.shape[2]) if factors.shape[3] == 1 else factors

    @cached_property
    def terms(self) -> tuple[Array, Array, Array, float]:
        """The parameters as the kernels take them."""
        alive = self.weights > 0
        constants = np.log(np.where(alive, self.weights, 1.0)) - self.log_det
        constants += log_normaliser(self.means.shape[2], self.df)
        return np.where(alive, constants, -np.inf), self.means, self.whiten, self.df

    def log_density(self, x: Array) -> Array:
        return ellipsoids.log_mixture(x, *self.terms)

    def log_density_and_shares(self, x: Array) -> tuple[Array, Array | None]:
        """The second is whatever may spare `shared_moments` some of its cost."""
        return self.log_density(x), None

    def shared_moments(
        self, x: Array, w: Array, log_q: Array, spread: bool, shares: Array | None = None
    ) -> tuple[Array, Array, Array]:
        """Each component's moments, with a sample's weight shared as the terms of `log_q` are."""
        return responsibility_moments(x, w, log_q, *self.terms, spread)

    def choose(self, rng: Streams, count: int) -> Array:
        """`(B, count)` component labels, drawn by weight."""
        if self.weights.shape[1] == 1:
            return np.zeros((rng.batch, count), np.int64)
        weights = np.broadcast_to(self.weights, (rng.batch, self.weights.shape[1])).copy()
        return inverse_cdf(weights, rng.uniform(count))

    def draw_from(self, rng: Streams, labels: Array) -> Array:
        """One sample from each of the labelled components."""
        z = standard_draws(rng, self.means.shape[2], labels.shape[1], self.df)
        return place(z, labels, self.means, self.cholesky)

    def draw(self, rng: Streams, count: int) -> Array:
        return self.draw_from(rng, self.choose(rng, count))
