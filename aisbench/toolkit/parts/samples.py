"""Samples as they are drawn, and with their weights."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...core.settings import unknown_name
from ...errors import TargetError
from ...kernels import Array
from ...kernels.samplers.moments import weighted_moments
from ..steps.resampling import SCHEMES, resample
from ..steps.weights import Weights, clip, log_ratio, temper_to, transformed, weigh
from .axes import Axes, read_only
from .random import Random
from .target import Target

_FLATTENINGS: dict[str, Callable[..., Array]] = {"clip": clip, "temper": temper_to}


def one_of(word: str, choices: Collection[str]) -> str:
    if word not in choices:
        raise TargetError(unknown_name("choice", word, choices))
    return word


@dataclass(eq=False)
class Draws:
    """Samples of a proposal, with the target's values there."""

    _target: Target
    _axes: Axes
    _x: Array
    _log_pi: Array
    _labels: Array  # which may be the same for all trials
    _in_turn_of: int | None = None  # so many proposals, if sample i is of proposal i % N
    _log_own: Array | None = None  # under the proposal that drew each, if drawing gave that
    _drawer: Any = None  # the population that `_log_own` is of

    @classmethod
    def _of(cls, target: Target, x: Array, *rest: Any) -> "Draws":
        return cls(target, target._axes, x, target._fast(x), *rest)

    @property
    def x(self) -> Array:
        return read_only(self._axes.rows(self._x))

    @property
    def log_target(self) -> Array:
        return read_only(self._axes.shown(self._log_pi))

    @property
    def labels(self) -> Array:
        """The number of the proposal, or the component, that drew each."""
        return self._axes.shown(self._labels + np.zeros(self._log_pi.shape, int))


@dataclass(eq=False)
class Weighted:
    """Draws and their weights. A transform changes only the weights that steer, which these show.

    The plain ones go along, and give Z and the pooled estimates.
    """

    draws: Draws
    _log_q: Array
    _proposal: Any  # as a trace sees it
    _plain: "Weighted | None" = None
    _given: Weights | None = None
    iterations: int | None = None  # that these samples stand for, if the settings do not say
    _shares: Array | None = None  # of each component, if a mixture has kept them

    def __post_init__(self) -> None:
        self._axes, self._x = self.draws._axes, self.draws._x
        self._cloud: Array | None = None

    @property
    def _root(self) -> "Weighted":
        return self._plain or self

    @property
    def _weights(self) -> Weights:
        if self._given is None:
            self._given = weigh(self.draws._log_pi, self._log_q, self.draws._target._underflow)
        return self._given

    @property
    def _log_w(self) -> Array:
        if self._given is None:  # which spares the exponentials
            return log_ratio(self.draws._log_pi, self._log_q, self.draws._target._underflow)
        return self._given.log

    @cached_property
    def _moments(self) -> tuple[Array, Array, Array]:
        moments: tuple[Array, Array, Array] = weighted_moments(self._x, self._weights.scaled)
        return moments

    @property
    def x(self) -> Array:
        return self.draws.x

    @property
    def log_w(self) -> Array:
        return read_only(self._axes.shown(self._weights.log))

    @property
    def ess(self) -> Array:
        """(sum w)^2 / sum w^2; 0 if no sample has weight."""
        return self._axes.shown(self._weights.ess.copy())

    @property
    def mean(self) -> Array:
        """NaN if no sample has weight."""
        w = self._weights.scaled
        with np.errstate(invalid="ignore"):
            return self._axes.shown((self._x @ w[..., None])[..., 0] / w.sum(axis=1)[:, None])

    @property
    def covariance(self) -> Array:
        """The weighted average of the squares about the weighted mean; NaN if none has weight."""
        totals, _, covariances = self._moments
        return self._axes.shown(np.where(totals[..., None] > 0, covariances[:, 0], np.nan))

    def _steered_by(self, weights: Weights) -> "Weighted":
        return Weighted(
            self.draws, self._log_q, self._proposal, self._root, weights, self.iterations
        )

    def transformed(self, transform: Any, t: int, T: int) -> "Weighted":
        """Clipped or tempered as the setting `transform` says, in iteration `t` of `T`, from 0."""
        if transform == "none":
            return self
        return self._steered_by(transformed(self._weights, transform, t, T))

    def flattened(self, ess: int, how: str = "clip") -> "Weighted":
        """If their ESS is less, clipped at the `ess`-th largest, or tempered to reach it."""
        flatter = _FLATTENINGS[one_of(how, _FLATTENINGS)](self._log_w, ess)
        enough = self._weights.ess >= ess
        return self._steered_by(Weights(np.where(enough[:, None], self._log_w, flatter)))

    def aimed_at(self, log_aim: Array) -> "Weighted":
        """With these log densities in place of the target's, as for annealing."""
        log_aim = self._axes.batch(log_aim, "log_aim", self._x.shape[2])
        return self._steered_by(weigh(log_aim, self._log_q, self.draws._target._underflow))

    def resampled(self, rng: Random, scheme: str = "multinomial") -> "Cloud":
        """As many points, drawn by weight. They become the cloud."""
        weights, scheme = self._weights, one_of(scheme, SCHEMES)
        cloud = self._root._cloud = resample(self._x, weights, self._x, rng.streams, scheme)
        equal = (weights.top[:, None] > -np.inf) * np.ones(cloud.shape[2])
        return Cloud(read_only(self._axes.rows(cloud)), weighted_moments(cloud, equal))

    def set_cloud(self, points: Array) -> None:
        """The particles that `estimator: cloud` averages for this iteration."""
        self._root._cloud = self._axes.kept(points, "set_cloud")


@dataclass(frozen=True)
class Cloud:
    """Resampled points, which have equal weights."""

    x: Array
    _moments: tuple[Array, Array, Array]
