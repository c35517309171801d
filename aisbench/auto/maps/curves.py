"""A layer that changes some coordinates each by itself, by a rising function."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.bijections import Layer
from ...kernels import Array
from ...kernels.samplers.curves import through_knots


@dataclass(frozen=True)
class Curves(Layer):
    """Straight lines through the `knots` of some coordinates: `(2, n)` arrays of from and to."""

    knots: dict[int, Array]
    parameters: float = 0

    def with_log_slopes(self, x: Array) -> tuple[Array, Array]:
        """As `forward`, with the log slope of each coordinate."""
        return self._through(x, list(log_slopes := np.zeros(x.shape))), log_slopes

    def _through(self, x: Array, log_slopes: Sequence[Array], way: int = 1) -> Array:
        """Each coordinate's log slopes are added to its row of `log_slopes`."""
        y = np.array(x, order="C")
        for row, knots in self.knots.items():
            old, new = np.ascontiguousarray(knots[::way])
            y[row] = through_knots(y[row], old, new, log_slopes[row])
        return y

    def forward(self, x: Array) -> tuple[Array, Array]:
        return self._through(x, [log_det := np.zeros(x.shape[1])] * len(x)), log_det

    def backward(self, y: Array) -> Array:
        return self._through(y, [np.zeros(y.shape[1])] * len(y), -1)
