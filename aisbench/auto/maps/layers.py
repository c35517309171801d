"""A map is a sequence of invertible layers. All take `(D, M)` points."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ...kernels import Array


class Layer(ABC):
    parameters: float = 0  # that were fitted to samples, in effect

    @abstractmethod
    def forward(self, x: Array) -> tuple[Array, Array]:
        """The new points, and the `(M,)` log determinants of the Jacobian."""

    @abstractmethod
    def backward(self, y: Array) -> Array: ...


@dataclass(frozen=True)
class Map:
    layers: tuple[Layer, ...] = ()

    @property
    def parameters(self) -> float:
        return sum(layer.parameters for layer in self.layers)

    def then(self, *layers: Layer) -> "Map":
        return Map((*self.layers, *layers))

    def forward(self, x: Array) -> tuple[Array, Array]:
        log_det = np.zeros(x.shape[1])
        for layer in self.layers:
            x, own = layer.forward(x)
            log_det += own
        return np.ascontiguousarray(x), log_det

    def backward(self, y: Array) -> Array:
        for layer in reversed(self.layers):
            y = layer.backward(y)
        return np.ascontiguousarray(y)


class Scaling(Layer):
    """y = (x - mean) / deviation."""

    def __init__(self, mean: Array, deviation: Array) -> None:
        self.mean, self.deviation = mean[:, None], deviation[:, None]
        self._log_det = -np.log(deviation).sum()

    def forward(self, x: Array) -> tuple[Array, Array]:
        return (x - self.mean) / self.deviation, np.full(x.shape[1], self._log_det)

    def backward(self, y: Array) -> Array:
        return y * self.deviation + self.mean


class Affine(Layer):
    """y = matrix (x - centre)."""

    def __init__(self, centre: Array, matrix: Array, parameters: float) -> None:
        self.centre, self.matrix, self.parameters = centre[:, None], matrix, parameters
        self._inverse = np.linalg.inv(matrix)
        self._log_det = np.linalg.slogdet(matrix)[1]

    def forward(self, x: Array) -> tuple[Array, Array]:
        return self.matrix @ (x - self.centre), np.full(x.shape[1], self._log_det)

    def backward(self, y: Array) -> Array:
        return self._inverse @ y + self.centre


@dataclass(frozen=True)
class Cloud:
    """Points with normalised weights `w`, which are worth `count` independent ones.

    `heights` are the log of the density that they stand for, up to a constant.
    """

    x: Array
    w: Array
    heights: Array
    count: float

    def through(self, layer: Layer | Map) -> tuple["Cloud", float]:
        """The cloud after the layer, and the average log determinant."""
        y, log_det = layer.forward(self.x)
        return Cloud(y, self.w, self.heights - log_det, self.count), float(log_det @ self.w)

    def standardised(self, rows: Array) -> tuple[Array, Array, Array]:
        """Functions of the points with their mean and deviation taken out, and those two."""
        mean = rows @ self.w
        offsets = rows - mean[:, None]
        deviation = np.sqrt(offsets**2 @ self.w)
        deviation = np.maximum(deviation, 1e-13 * np.abs(mean) + 1e-150)
        return offsets / deviation[:, None], mean, deviation

    def histograms(self, bins: Array, size: int) -> Array:
        """`(rows, size)` sums of the weights, by the bin that each row gives to each point."""
        flat = bins + size * np.arange(len(bins))[:, None]
        sums = np.bincount(flat.ravel(), np.tile(self.w, len(bins)), size * len(bins))
        return sums.reshape(-1, size)

    @classmethod
    def thinned(cls, x: Array, weights: Array, heights: Array, count: float, most: int) -> "Cloud":
        """A systematic resample of at most so many distinct points, if there are more."""
        kept = np.flatnonzero(weights > 0)
        w = weights[kept] / weights.sum()
        if len(kept) > most:
            picks, copies = np.unique(systematic(w, most, 0.5), return_counts=True)
            kept, w = kept[picks], copies / most
        return cls(x[:, kept], w, heights[kept], min(count, 1 / (w @ w)))


def systematic(weights: Array, count: int, offset: float) -> Array:
    """The indices at `count` evenly spaced levels of the weights' running sum."""
    return np.searchsorted(
        weights.cumsum()[:-1] / weights.sum(), (np.arange(count) + offset) / count
    )
