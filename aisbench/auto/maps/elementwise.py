"""Layers that change some coordinates each by itself, by a rising function."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.bijections import Layer
from ...kernels import Array
from ...kernels.samplers.curves import through_knots
from ...kernels.samplers.mixture import Mixture

_LOG_RANGE = 2.5


class Elementwise(Layer):
    coordinates: Array

    @abstractmethod
    def with_slopes(self, x: Array) -> tuple[Array, Array]:
        """The new points, and the slope of each of their coordinates."""

    def forward(self, x: Array) -> tuple[Array, Array]:
        y, slopes = self.with_slopes(x)
        return y, np.log(np.abs(slopes[self.coordinates])).sum(axis=0)

    def carry(self, q: Mixture) -> Mixture:
        """`q` in these coordinates, as if they were straight around each component."""
        means, slopes = self.with_slopes(q.centres[0])
        roots = slopes.T[..., None] * q.dense(q.cholesky)
        return Mixture.full(q.weights, means.T[None], roots @ roots.mT)


@dataclass(frozen=True)
class Logs(Elementwise):
    """The log of `1 + (x - centre) / unit`, continued by straight lines to cover all numbers."""

    coordinates: Array
    centre: Array
    unit: Array

    def with_slopes(self, x: Array) -> tuple[Array, Array]:
        y, slopes = x.copy(), np.ones_like(x)
        share = 1 + (x[self.coordinates] - self.centre) / self.unit
        held = share.clip(np.exp(-_LOG_RANGE), np.exp(_LOG_RANGE))
        y[self.coordinates] = np.log(held) + share / held - 1
        slopes[self.coordinates] = 1 / (held * self.unit)
        return y, slopes

    def backward(self, y: Array) -> Array:
        x, held = y.copy(), y[self.coordinates].clip(-_LOG_RANGE, _LOG_RANGE)
        share = np.exp(held) * (1 + y[self.coordinates] - held)
        x[self.coordinates] = self.centre + self.unit * (share - 1)
        return x


@dataclass(frozen=True)
class Curves(Elementwise):
    """Straight lines through the `knots` of each coordinate: `(2, n)` arrays of from and to."""

    coordinates: Array
    knots: list[Array]
    parameters: float = 0

    def _through(self, x: Array, log_slopes: Sequence[Array], way: int = 1) -> Array:
        y = np.array(x, order="C")
        for row, knots in zip(self.coordinates, self.knots, strict=True):
            old, new = np.ascontiguousarray(knots[::way])
            y[row] = through_knots(y[row], old, new, log_slopes[row])
        return y

    def with_slopes(self, x: Array) -> tuple[Array, Array]:
        return self._through(x, list(logs := np.zeros(x.shape))), np.exp(logs)

    def forward(self, x: Array) -> tuple[Array, Array]:
        return self._through(x, [log_det := np.zeros(x.shape[1])] * len(x)), log_det

    def backward(self, y: Array) -> Array:
        return self._through(y, [np.zeros(y.shape[1])] * len(y), -1)
