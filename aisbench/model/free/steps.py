"""Discrete priors, each of whose values has a stretch of the line with its probability."""

from abc import abstractmethod

import numpy as np

from ...core.target import Cells
from ...kernels import Array
from .blocks import Separate
from .quantiles import log_normal, normal_scores

_INSIDE = 1.0  # how far from its one edge the middle of an end cell is; at most, in a far tail


class Stepped(Separate):
    """One coordinate. Its values are numbered in order."""

    is_stepped, size = True, 1

    @abstractmethod
    def _numbers(self, y: Array) -> Array: ...

    @abstractmethod
    def _lower_edges(self, numbers: Array) -> Array:
        """-inf for the first value and any before it, and inf after the last."""

    def _middles(self, numbers: Array) -> Array:
        """NaN where there is no such value."""
        low, high = self._lower_edges(numbers), self._lower_edges(numbers + 1)
        with np.errstate(invalid="ignore"):
            first = high - _INSIDE / np.maximum(-high, 1)
            last = low + _INSIDE / np.maximum(low, 1)
            middles = np.where(
                low == -np.inf, first, np.where(high == np.inf, last, (low + high) / 2)
            )
        return np.where(low < high, np.nan_to_num(middles, posinf=0, neginf=0), np.nan)

    def cells(self, y: Array) -> Cells:
        numbers = self._numbers(y)
        low, high = self._lower_edges(numbers), self._lower_edges(numbers + 1)
        below, middle, above = (self._middles(numbers + shift) for shift in (-1, 0, 1))
        with np.errstate(all="ignore"):  # in an end cell, the place tends to 0 far out
            place = np.where(low == -np.inf, np.exp(y - high) / 2, (y - middle) / (high - low))
            place = np.where(high == np.inf, -np.exp(low - y) / 2, place)
        return Cells(low, high, middle, below, above, place)


class Listed(Stepped):
    def __init__(self, values: Array, log_masses: Array) -> None:
        self._values, self._edges = values, np.r_[-np.inf, normal_scores(log_masses), np.inf]
        self._log_total = np.logaddexp.reduce(log_masses)

    def _numbers(self, y: Array) -> Array:
        return np.searchsorted(self._edges[1:-1], y)

    def _lower_edges(self, numbers: Array) -> Array:
        return self._edges.take(numbers, mode="clip")

    def each(self, y: Array) -> tuple[Array, Array]:
        return self._values[self._numbers(y)], log_normal(y) + self._log_total

    def inverse(self, x: Array) -> Array:
        return self._middles(np.searchsorted(self._values[:-1], x))


class Counted(Listed):
    """No prior: each value counts once. The masses only share out the line."""

    def __init__(self, values: Array, log_masses: Array) -> None:
        super().__init__(values, log_masses)
        self._log_masses = log_masses

    def each(self, y: Array) -> tuple[Array, Array]:
        x, log_weights = super().each(y)
        return x, log_weights - self._log_masses[self._numbers(y)]


class Rounded(Stepped):
    """Too many values to list: a `histogram`, rounded to whole steps from the `origin`."""

    def __init__(self, histogram: Separate, origin: float, low: float, high: float) -> None:
        self._histogram, self._origin, self._low, self._high = histogram, origin, low, high

    def _numbers(self, y: Array) -> Array:
        return np.rint(self._histogram.points(y) - self._origin)

    def _lower_edges(self, numbers: Array) -> Array:
        x = self._origin + numbers - 0.5
        with np.errstate(all="ignore"):
            edges = self._histogram.inverse(x)
        return np.where(x < self._low, -np.inf, np.where(x > self._high, np.inf, edges))

    def each(self, y: Array) -> tuple[Array, Array]:
        x, log_weights = self._histogram.each(y)
        values = self._origin + np.rint(x - self._origin)
        return values.clip(self._low, self._high), log_weights

    def inverse(self, x: Array) -> Array:
        return self._histogram.inverse(x)
