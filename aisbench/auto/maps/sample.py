"""The weighted points that a map is learned from."""

from dataclasses import dataclass

import numpy as np

from ...core.bijections import Layer, Map
from ...kernels import Array

FITTED = 6000  # the most points that a map is learned from; 2000 lose modes of a Rastrigin


@dataclass(frozen=True)
class WeightedSample:
    """Points with normalised weights `w`, which are worth `count` independent ones.

    `log_pi` are the log of the density that they stand for, up to a constant.
    """

    x: Array
    w: Array
    log_pi: Array
    count: float

    def through(self, layer: Layer | Map) -> tuple["WeightedSample", float]:
        """The sample after the layer, and the average log determinant."""
        y, log_det = layer.forward(self.x)
        return WeightedSample(y, self.w, self.log_pi - log_det, self.count), float(log_det @ self.w)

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
    def thinned(
        cls, x: Array, weights: Array, log_pi: Array, count: float, most: int
    ) -> "WeightedSample":
        """A systematic resample of at most so many distinct points, if there are more."""
        kept = np.flatnonzero(weights > 0)
        w = weights[kept] / weights.sum()
        if len(kept) > most:
            picks, copies = np.unique(systematic(w, most, 0.5), return_counts=True)
            kept, w = kept[picks], copies / most
        return cls(x[:, kept], w, log_pi[kept], min(count, 1 / (w @ w)))


def systematic(weights: Array, count: int, offset: float) -> Array:
    """The indices at `count` evenly spaced levels of the weights' running sum."""
    return np.searchsorted(
        weights.cumsum()[:-1] / weights.sum(), (np.arange(count) + offset) / count
    )
