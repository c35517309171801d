"""A population whose proposals have full covariances."""

from typing import Any

import numpy as np

from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from .axes import Axes, checked_count
from .proposals import Proposals, in_turn, started
from .random import Random
from .samples import Draws
from .target import Target

_NARROWEST = 1e-100  # a scale under which a proposal's density overflows


class FullPopulation(Proposals):
    """A `Population` whose covariances can follow the target's curvature."""

    _q: Mixture

    def __init__(self, axes: Axes, q: Mixture, means: Array) -> None:
        """`means` are those of `q`, as columns."""
        self._axes, self._q, self._means, self._size = axes, q, means, means.shape[2]

    @classmethod
    def start(
        cls, target: Target, rng: Random, N: int, init: Any, sigma: Any, df: Any = "none"
    ) -> "FullPopulation":
        q = started(target, rng, N, init, sigma, df)
        target._out.follow(q)
        return cls(target._axes, q.as_mixture(), q.means)

    def _with_shapes(self, new: Mixture, usable: Array, old: Mixture) -> "FullPopulation":
        """With the covariances of `new` for the `(B, N)` usable ones, and else those of `old`."""
        q, shapes = self._q, (new.cholesky, new.whiten, new.log_det)
        if not usable.all():
            each = usable[..., None, None]
            shapes = (
                np.where(each, new.cholesky, q.dense(old.cholesky)),
                np.where(each, new.whiten, q.dense(old.whiten)),
                np.where(usable, new.log_det, old.log_det),
            )
        return FullPopulation(self._axes, Mixture(q.weights, q.means, *shapes, q.df), self._means)

    @property
    def covariances(self) -> Array:
        lower = self._q.dense(self._q.cholesky)
        return self._axes.shown(lower @ lower.mT)

    def at(self, means: Array, covariances: Array | None = None) -> "FullPopulation":
        """A covariance that is not positive definite is not taken: the old one stays."""
        q, columns = self._q, self._axes.kept(means, "at", self._size)
        q = Mixture(q.weights, columns.mT.copy(), q.cholesky, q.whiten, q.log_det, q.df)
        moved = FullPopulation(self._axes, q, columns)
        if covariances is None:
            return moved
        fitted = Mixture.full(q.weights, q.means, self._matrices(covariances, "covariances"))
        return moved._with_shapes(fitted, ~np.isnan(fitted.log_det), q)

    def take(self, index: Array) -> "FullPopulation":
        """N of these proposals, by their numbers."""
        q, index = self._q, self._axes.batch(index, "index", self._size).astype(int)
        index += np.arange(0, index.size, self._size)[:, None]
        means, cholesky, whiten, log_det = (
            each.reshape(-1, *each.shape[2:]).take(index, axis=0)
            for each in (q.means, q.cholesky, q.whiten, q.log_det)
        )
        q = Mixture(q.weights, means, cholesky, whiten, log_det, q.df)
        return FullPopulation(self._axes, q, q.centres)

    def draw(self, target: Target, rng: Random, K: int = 1) -> Draws:
        labels = in_turn(self._size, checked_count(K)).repeat(rng.trials, axis=0)
        return Draws._of(target, self._q.draw_from(rng.streams, labels), labels, self._size)

    def with_curvature(self, hessians: Array) -> "FullPopulation":
        """With the inverse of minus each Hessian as covariance, where that is positive definite."""
        q = self._q
        precision = Mixture.full(
            q.weights, np.zeros(q.means.shape), -self._matrices(hessians, "hessians")
        )
        with np.errstate(over="ignore", invalid="ignore"):
            fitted = Mixture.full(q.weights, q.means, precision.whiten.mT @ precision.whiten)
        return self._with_shapes(fitted, ~np.isnan(precision.log_det + fitted.log_det), q)

    def newton_steps(self, gradients: Array) -> Array:
        """Each proposal's covariance times its gradient."""
        columns = self._axes.columns(gradients, "newton_steps", self._size)
        lower = self._q.dense(self._q.cholesky)
        with np.errstate(over="ignore", invalid="ignore"):
            return self._axes.shown((lower @ (lower.mT @ columns.mT[..., None]))[..., 0])

    def scaled(self, factors: Array, otherwise: "FullPopulation") -> "FullPopulation":
        """With each covariance times its factor. Where that is 0, it is that of `otherwise`."""
        q, factors = self._q, self._axes.batch(factors, "factors", self._size)
        root = np.sqrt(np.where(factors > 0, factors, 1.0))
        each, log_det = root[..., None, None], q.log_det + self._axes.dim * np.log(root)
        cholesky, whiten = q.dense(q.cholesky) * each, q.dense(q.whiten) / each
        scaled = Mixture(q.weights, q.means, cholesky, whiten, log_det, q.df)
        usable = (factors > 0) & (np.abs(whiten).max(axis=(2, 3)) < 1 / _NARROWEST)
        return self._with_shapes(scaled, usable, otherwise._q)

    def _matrices(self, matrices: Array, what: str) -> Array:
        return self._axes.batch(matrices, what, self._size, self._axes.dim, self._axes.dim)

    def _log_group(self, x: Array, groups: int) -> Array:
        size, log_q = self._size // groups, np.empty((len(x), x.shape[2]))
        group = in_turn(self._size, x.shape[2] // self._size)[0] // size
        for g in range(groups):
            own = self._q.take(np.arange(g * size, (g + 1) * size))
            log_q[:, group == g] = own.log_density(x.compress(group == g, axis=2))
        return log_q + float(np.log(groups))
