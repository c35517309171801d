"""One proposal that is a mixture, whose components have weights that adapt."""

import copy
from typing import Any, Self

import numpy as np

from ...errors import TargetError
from ...kernels import Array
from ...kernels.samplers import mixture as kernels
from ...kernels.samplers.adapting import AdaptingMixture
from ...kernels.samplers.moments import labelled_moments
from ...kernels.samplers.weighted_population import WeightedPopulation
from ..steps.proposals import refit
from .axes import checked_count, read_only
from .proposals import started
from .random import Random
from .samples import Draws, Weighted
from .target import Target

_PRIOR_BRANCH = 3


class Mixture:
    """Of Gaussian or Student-t components."""

    def __init__(self, target: Target, q: kernels.Mixture, adapts_covariances: bool = True) -> None:
        self._target, self._axes, self._q = target, target._axes, q
        self._adapts_covariances = adapts_covariances

    @classmethod
    def start(
        cls,
        target: Target,
        rng: Random,
        components: int,
        init: Any,
        sigma: Any,
        df: Any = "none",
        fixed_covariances: bool = False,
    ) -> Self:
        start, kind = started(target, rng, components, init, sigma, df), kernels.Mixture
        if fixed_covariances and not isinstance(sigma, dict):
            kind = WeightedPopulation
        elif not fixed_covariances and AdaptingMixture.suits(components, start.dim):
            kind = AdaptingMixture
        return cls(target, start.as_mixture(kind), not fixed_covariances)

    @property
    def weights(self) -> Array:
        return read_only(self._axes.shown(self._q.weights))

    @property
    def means(self) -> Array:
        return read_only(self._axes.shown(self._q.means))

    def log_density(self, x: Array) -> Array:
        return self._axes.shown(self._q.log_density(self._axes.columns(x, "log_density")))

    def draw(self, target: Target, rng: Random, K: int) -> Draws:
        """K samples in all."""
        labels = self._q.choose(rng.streams, checked_count(K))
        return Draws._of(target, self._q.draw_from(rng.streams, labels), labels)

    def weigh(self, draws: Draws) -> Weighted:
        log_q, shares = self._q.log_density_and_shares(draws._x)
        return Weighted(draws, log_q, self._q, _shares=shares)

    def em_step(self, weighted: Weighted, rao_blackwell: bool = True) -> Self:
        """Each component refitted to its share of the weights, or else to the samples it drew.

        This is Section 4.2 of Koblents and Míguez (2013).
        """
        if weighted._proposal is not self._q:
            raise TargetError("em_step takes samples that this mixture has weighed")
        q, x, w, spread = self._q, weighted._x, weighted._weights.scaled, self._adapts_covariances
        if rao_blackwell:
            moments = q.shared_moments(x, w, weighted._log_q, spread, weighted._root._shares)
        else:
            moments = labelled_moments(x, w, weighted.draws._labels, q.weights.shape[1], spread)
        return self._after(*refit(q, *moments))

    def matched(self, weighted: Any) -> Self:
        """For one component: with the moments of weighted or resampled points, or of a history."""
        if self._q.weights.shape[1] > 1:
            raise TargetError("matched is for a mixture of one component; use em_step")
        return self._after(*refit(self._q, *weighted._moments))

    def _after(self, q: kernels.Mixture, collapsed: Array) -> Self:
        self._target._out.collapses += collapsed
        new = copy.copy(self)
        new._q = q
        return new


class PriorFirst(Mixture):
    """One component. The target's prior, if any, stands in until some sample has had weight."""

    def __init__(self, target: Target, q: kernels.Mixture, adapts_covariances: bool = True) -> None:
        super().__init__(target, q, adapts_covariances)
        self._prior: Any = target._counted.prior
        self._on_prior = np.full((len(q.means), 1), self._prior is not None)
        self._prior_rng = target._streams.branch(_PRIOR_BRANCH)  # so that no trial moves another's
        self._first = self._prior

    def draw(self, target: Target, rng: Random, K: int) -> Draws:
        labels = self._q.choose(rng.streams, checked_count(K))
        x = self._q.draw_from(rng.streams, labels)
        if self._on_prior.any():
            x = np.where(self._on_prior[..., None], self._prior.draw(self._prior_rng, K), x)
        return Draws._of(target, x, labels)

    def log_density(self, x: Array) -> Array:
        return self._axes.shown(self._log_density(self._axes.columns(x, "log_density")))

    def _log_density(self, x: Array) -> Array:
        log_q = self._q.log_density(x)
        if self._on_prior.any():
            return np.where(self._on_prior, self._prior.log_density(x), log_q)
        return log_q

    def weigh(self, draws: Draws) -> Weighted:
        return Weighted(draws, self._log_density(draws._x), self._first or self._q)

    def em_step(self, weighted: Weighted, rao_blackwell: bool = True) -> Self:
        return self.matched(weighted)  # which is the same for one component

    def matched(self, weighted: Any) -> Self:
        new = super().matched(weighted)
        new._on_prior, new._first = self._on_prior & ~(weighted._moments[0] > 0), None
        return new
