"""Layers that change some coordinates each by itself, by a rising function."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ...core.bijections import Layer
from ...kernels import Array
from ...kernels.samplers.mixture import Mixture

_LOG_RANGE = 2.5


class Stretch(Layer):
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
class Logs(Stretch):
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
class Curves(Stretch):
    """Straight lines through the `knots` of each coordinate: `(2, n)` arrays of from and to."""

    coordinates: Array
    knots: list[Array]
    parameters: float = 0

    def with_slopes(self, x: Array) -> tuple[Array, Array]:
        y, slopes = x.copy(), np.ones_like(x)
        for row, (old, new) in zip(self.coordinates, self.knots, strict=True):
            y[row], slopes[row] = _through(x[row], old, new)
        return y, slopes

    def backward(self, y: Array) -> Array:
        x = y.copy()
        for row, (old, new) in zip(self.coordinates, self.knots, strict=True):
            x[row] = _through(y[row], new, old)[0]
        return x


def _through(values: Array, old: Array, new: Array) -> tuple[Array, Array]:
    left = old[1:-1].searchsorted(values)
    slopes = ((new[1:] - new[:-1]) / (old[1:] - old[:-1]))[left]
    return new[left] + slopes * (values - old[left]), slopes
