"""N proposals of equal weight, each of which draws as many samples as the others."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ...errors import InputError, TargetError
from ...kernels import Array
from ...kernels.samplers.resampling import take
from ..steps import resampling
from ..steps.options import USUAL
from ..steps.proposals import DiagonalPopulation, check_init, local_means, local_picks
from .axes import Axes, checked_count
from .random import Random
from .samples import Draws, Weighted, one_of
from .target import Target


@dataclass(frozen=True)
class Chosen:
    """N resampled points `x`, and the `index` of each among the samples.

    Where no sample has weight, the index is -1 and the point is the proposal's mean.
    """

    x: Array
    index: Array

    def take(self, values: Array, otherwise: Array | float) -> Array:
        """Of one value for each sample, those of the chosen."""
        at = self.index
        if values.ndim > 1:  # the flat form is several times as fast as one along an axis
            at = at + np.arange(0, values.size, values.shape[-1])[:, None]
        taken = values.take(at)
        return np.where(self.index < 0, otherwise, taken) if self.index.min() < 0 else taken


class Proposals(ABC):
    """What all populations can do. Sample `i` is one of proposal `i % N`."""

    _axes: Axes
    _means: Array  # (B, D, N)
    _size: int
    _q: Any

    @property
    def means(self) -> Array:
        return self._axes.made(self._means)

    def log_density(self, x: Array) -> Array:
        """Of the equal mixture of all N."""
        return self._axes.shown(self._q.log_density(self._axes.columns(x, "log_density")))

    def weigh(self, draws: Draws, weighting: Any = "dm") -> Weighted:
        """The target over each sample's own proposal, over all N, or over its group."""
        if weighting == "dm":
            return Weighted(draws, self._q.log_density(draws._x), self._q)
        self._check_own(draws)
        if weighting == "standard":
            is_known = draws._drawer is self._q
            log_q = draws._log_own if is_known else self._log_group(draws._x, self._size)
        elif isinstance(weighting, dict) and self._size % weighting["groups"] == 0:
            log_q = self._log_group(draws._x, weighting["groups"])
        else:
            raise TargetError(
                f"weighting is standard, dm, or {{groups: G}} where G divides N; not {weighting!r}"
            )
        assert log_q is not None
        return Weighted(draws, log_q, self._q)

    @abstractmethod
    def _log_group(self, x: Array, groups: int) -> Array:
        """The mixture of the N / groups adjacent proposals around each sample's own."""

    def local_means(self, weighted: Weighted) -> Array:
        """Each proposal's weighted average of its own samples; its mean if none has weight."""
        self._check_own(weighted.draws)
        return self._axes.made(local_means(weighted._x, weighted._log_w, self._means))

    def resample(
        self, rng: Random, weighted: Weighted, scope: str = "global", scheme: str = "multinomial"
    ) -> Array:
        """N of all the samples, or one of each proposal's own. They become the cloud."""
        x, weights, old = weighted._x, weighted._weights, self._means
        if self._is_local(weighted, scope, scheme):
            cloud, _ = local_picks(x, weights.log, old, rng.streams)
        else:
            cloud = resampling.resample(x, weights, old, rng.streams, scheme)
        weighted._root._cloud = cloud
        return self._axes.made(cloud)

    def choose(
        self, rng: Random, weighted: Weighted, scope: str = "global", scheme: str = "multinomial"
    ) -> Chosen:
        """As `resample`, for a sampler that needs to know which were chosen. It sets no cloud."""
        x, weights, old = weighted._x, weighted._weights, self._means
        if self._is_local(weighted, scope, scheme):
            points, index = local_picks(x, weights.log, old, rng.streams)
        else:
            index = resampling.choose(weights, self._size, rng.streams, scheme)
            points = take(x, index, weights.top, old)
            index[weights.top == -np.inf] = -1
        return Chosen(self._axes.made(points), self._axes.shown(index))

    def _is_local(self, weighted: Weighted, scope: str, scheme: str) -> bool:
        """It checks the arguments too. The schemes do not differ when they draw one sample."""
        one_of(scheme, resampling.SCHEMES)
        if is_local := one_of(scope, ("global", "local")) == "local":
            self._check_own(weighted.draws)
        return is_local

    def _check_own(self, draws: Draws) -> None:
        if draws._in_turn_of != self._size:
            raise TargetError(f"these are no draws of {self._size} proposals in turn")


@lru_cache(2)
def in_turn(N: int, K: int) -> Array:
    """The labels of K samples from each of N proposals."""
    return np.tile(np.arange(N), (1, K))


def started(
    target: Target, rng: Random, N: int, init: Any, sigma: Any, df: Any
) -> DiagonalPopulation:
    """A sampler may pass values of its own, which no setting has checked."""
    has_one_kind = isinstance(init, dict) and len(init) == 1
    is_prior = isinstance(init, str) and init == "prior"
    if not (is_prior or has_one_kind and init.keys() <= {"uniform", "normal", "points"}):
        raise InputError(f"init: {init!r} is not valid; expected {USUAL['init'].expected}")
    check_init(init, checked_count(N), target._counted)
    if not (isinstance(sigma, dict) or np.ndim(sigma) == 0 and 0 < sigma < np.inf):
        raise InputError(f"sigma: {sigma!r} is not valid; expected {USUAL['sigma'].expected}")
    return DiagonalPopulation.start(target._counted, rng.streams, N, init, sigma, df)


def apportion(shares: Array, N: int) -> Array:
    """`(N,)` numbers of kinds, in order, each of which occurs as nearly as can be by its share."""
    rows = np.array(shares, float, ndmin=2)
    kinds = resampling.stratified(rows, np.full((len(rows), N), 0.5))
    return kinds.reshape(*np.shape(shares)[:-1], N)
