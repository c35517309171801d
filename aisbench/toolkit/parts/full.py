"""Populations whose proposals have full covariances."""

from functools import cached_property
from typing import Any

import numpy as np

from ...errors import TargetError
from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ..steps import climbing
from ..steps.apart import Apart
from ..steps.proposals import refit, with_shapes
from ..steps.weights import Weights
from .axes import Axes, read_only
from .proposals import Proposals, checked_count, in_turn, started
from .random import Random
from .samples import Draws, Weighted
from .target import Target

_NARROWEST = 1e-100  # a scale under which a proposal's density overflows


class FullPopulation(Proposals):
    """A `Population` whose covariances can follow the target's curvature."""

    _q: Mixture

    def __init__(self, axes: Axes, q: Mixture) -> None:
        self._axes, self._q, self._size = axes, q, q.weights.shape[1]

    @cached_property
    def _means(self) -> Array:  # type: ignore[override]
        return self._q.centres

    @classmethod
    def start(
        cls, target: Target, rng: Random, N: int, init: Any, sigma: Any, df: Any = "none"
    ) -> "FullPopulation":
        q = started(target, rng, N, init, sigma, df)
        return cls(target._axes, q.as_mixture())

    def _as(self, q: Mixture) -> "FullPopulation":
        return FullPopulation(self._axes, q)

    @property
    def covariances(self) -> Array:
        lower = self._q.dense(self._q.cholesky)
        return self._axes.shown(lower @ lower.mT)

    def at(self, means: Array, covariances: Array | None = None) -> "FullPopulation":
        """A covariance that is not positive definite is not taken: the old one stays."""
        q = climbing.centred(self._q, self._axes.kept(means, "at", self._size))
        if covariances is not None:
            fitted = Mixture.full(q.weights, q.means, self._matrices(covariances, "covariances"))
            q = with_shapes(q, fitted, ~np.isnan(fitted.log_det))
        return self._as(q)

    def take(self, index: Array) -> "FullPopulation":
        """N of these proposals, by their numbers."""
        q, index = self._q, self._axes.batch(index, "index", self._size).astype(int)
        own = np.arange(len(index))[:, None], index
        shapes = (each[own] for each in (q.cholesky, q.whiten, q.log_det))
        return self._as(Mixture(q.weights, q.means[own], *shapes, q.df))  # type: ignore[call-arg,arg-type]

    def draw(self, target: Target, rng: Random, K: int = 1) -> Draws:
        labels = np.repeat(in_turn(self._size, checked_count(K)), rng.trials, axis=0)
        return Draws._of(target, self._q.draw_from(rng.streams, labels), labels, self._size)

    def with_curvature(self, hessians: Array) -> "FullPopulation":
        """With the inverse of minus each Hessian as covariance, where that is positive definite."""
        return self._as(climbing.with_curvature(self._q, self._matrices(hessians, "hessians")))

    def newton_steps(self, gradients: Array) -> Array:
        """Each proposal's covariance times its gradient."""
        columns = self._axes.columns(gradients, "newton_steps", self._size)
        return self._axes.rows(climbing.newton_steps(self._q, columns))

    def scaled(self, factors: Array, otherwise: "FullPopulation") -> "FullPopulation":
        """With each covariance times its factor. Where that is 0, it is that of `otherwise`."""
        q, factors = self._q, self._axes.batch(factors, "factors", self._size)
        root = np.sqrt(np.where(factors > 0, factors, 1.0))
        each, log_det = root[..., None, None], q.log_det + self._axes.dim * np.log(root)
        cholesky, whiten = q.dense(q.cholesky) * each, q.dense(q.whiten) / each
        scaled = Mixture(q.weights, q.means, cholesky, whiten, log_det, q.df)
        usable = (factors > 0) & (np.abs(whiten).max(axis=(2, 3)) < 1 / _NARROWEST)
        if not usable.all():
            scaled = with_shapes(scaled, otherwise._q, ~usable)
        return self._as(scaled)

    def _matrices(self, matrices: Array, what: str) -> Array:
        return self._axes.batch(matrices, what, self._size, self._axes.dim, self._axes.dim)

    def _log_group(self, x: Array, groups: int) -> Array:
        size, log_q = self._size // groups, np.empty((len(x), x.shape[2]))
        group = in_turn(self._size, x.shape[2] // self._size)[0] // size
        for g in range(groups):
            own = self._q.take(np.arange(g * size, (g + 1) * size))
            log_q[:, group == g] = own.log_density(x.compress(group == g, axis=2))
        return log_q + float(np.log(groups))


class SeparatePopulation:
    """N proposals, each of which is fitted to its own samples alone. Those lie together."""

    def __init__(self, axes: Axes, q: Apart) -> None:
        self._q, self._own = q, Axes((*axes.lead, q.size), axes.dim)
        self._axes = axes

    @classmethod
    def start(
        cls, target: Target, rng: Random, N: int, init: Any, sigma: Any, df: Any = "none"
    ) -> "SeparatePopulation":
        q = started(target, rng, N, init, sigma, df)
        return cls(target._axes, Apart.of(q))

    @property
    def means(self) -> Array:
        return read_only(self._own.shown(self._q.each.means[:, 0]))

    def draw(self, target: Target, rng: Random, K: int) -> tuple[Weighted, Weighted]:
        """K samples from each, with standard weights: together, and with an axis of proposals."""
        q = self._q
        x, log_own = q.draw(rng.streams, checked_count(K))
        draws = Draws._of(target, q.joined(x), np.arange(q.size * K)[None] // K)
        together = Weighted(draws, q.joined(log_own), q.as_mixture())
        own = Draws(target, self._own, x, draws._log_pi.reshape(-1, K), draws._labels[:, :1])
        weights = Weights(together._weights.log.reshape(-1, K))
        return together, Weighted(own, log_own, None, None, weights)

    def refit(self, own: Weighted, means: Array, covariances: Array) -> "SeparatePopulation":
        """With these moments, by the rule for failed updates. `own` says which have any weight."""
        dim = self._axes.dim
        if own._axes != self._own:
            raise TargetError("refit takes the second of the two things that draw returns")
        means = self._own.batch(means, "means", dim)[:, None]
        covariances = self._own.batch(covariances, "covariances", dim, dim)[:, None]
        totals = 1.0 * (own._weights.top[:, None] > -np.inf)
        each, collapsed = refit(self._q.each, totals, means, covariances)
        own.draws._target._out.collapses += collapsed.reshape(-1, self._q.size).all(axis=1)
        return SeparatePopulation(self._axes, Apart(each, self._q.size))
