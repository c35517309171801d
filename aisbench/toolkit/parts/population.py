"""The population of most papers: means that adapt, with diagonal scales."""

from typing import Any

import numpy as np

from ...errors import TargetError
from ...kernels import Array
from ..steps.proposals import DiagonalPopulation
from .axes import Axes, checked_count, read_only
from .full import FullPopulation
from .proposals import Proposals, in_turn, started
from .random import Random
from .samples import Draws
from .target import Target


class Population(Proposals):
    """Gaussians, or Student-t proposals, with diagonal scales."""

    _q: DiagonalPopulation

    def __init__(self, axes: Axes, q: DiagonalPopulation) -> None:
        self._axes, self._q, self._means, self._size = axes, q, q.means, q.size

    @classmethod
    def start(
        cls, target: Target, rng: Random, N: int, init: Any, sigma: Any, df: Any = "none"
    ) -> "Population":
        q = started(target, rng, N, init, sigma, df)
        target._out.follow(q)
        return cls(target._axes, q)

    @property
    def sigmas(self) -> Array:
        """`(N, dim)` standard deviations."""
        return read_only(self._axes.rows(self._q.sigma))

    def at(self, means: Array, covariances: Array | None = None) -> Any:
        """At new means. With new covariances too, it is a `FullPopulation`."""
        if covariances is None:
            return Population(self._axes, self._q.at(self._axes.kept(means, "at", self._size)))
        return FullPopulation(self._axes, self._q.as_mixture(), self._means).at(means, covariances)

    def with_sigmas(self, sigmas: Array) -> "Population":
        whole = np.empty(self._means.shape)
        self._axes.rows(whole)[...] = sigmas
        if not 0 < np.min(sigmas) <= np.max(sigmas) < np.inf:
            raise TargetError("sigmas must be positive and finite")
        return Population(self._axes, DiagonalPopulation(self._means, whole, self._q.df))

    def draw(self, target: Target, rng: Random, K: int = 1) -> Draws:
        """K samples from each."""
        x, log_own = self._q.draw(rng.streams, checked_count(K))
        return Draws._of(target, x, in_turn(self._size, K), self._size, log_own, self._q)

    def _log_group(self, x: Array, groups: int) -> Array:
        return self._q.log_group(x, groups)
