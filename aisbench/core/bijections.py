"""Invertible layers with their Jacobians, which compose to a `Map`. All take `(D, M)` points."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..kernels import Array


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

    @np.errstate(over="ignore")  # of a point so far out that it has no density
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
    """y = matrix (x - centre). Its inverse and log determinant may be `known`."""

    def __init__(
        self,
        centre: Array,
        matrix: Array,
        parameters: float,
        known: tuple[Array, float] | None = None,
    ) -> None:
        self.centre, self.matrix, self.parameters = centre[:, None], matrix, parameters
        self.inverse: Array = known[0] if known else np.linalg.inv(matrix)
        self._log_det: float = known[1] if known else np.linalg.slogdet(matrix)[1]

    def forward(self, x: Array) -> tuple[Array, Array]:
        return self.matrix @ (x - self.centre), np.full(x.shape[1], self._log_det)

    def backward(self, y: Array) -> Array:
        return self.inverse @ y + self.centre
