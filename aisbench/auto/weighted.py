"""Weighted points, which every proposal and map is fitted to and judged on."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.bijections import Layer, Map
from ..kernels import Array
from ..toolkit.steps.weights import Weights, clip

FITTED = 6000  # the most points that a map is learned from; 2000 lose modes of a Rastrigin
ENOUGH = 10  # effective samples for each dimension, below which the weights are clipped
NEGLIGIBLE = 1e-3  # of the average weight
# The likelihood's weight in a loss. Samples that stop short of the tails flatter a density that
# does so too, which would keep them there. The gaps' variance is 0 for the true one on any samples.
SURPRISE = 0.25
FARTHEST = 10.0  # a gap from their average counts as no more than this


@dataclass(frozen=True)
class WeightedSample:
    """`(D, M)` points of a density whose log is `log_pi`. The weights `w` add up to 1."""

    x: Array
    log_pi: Array
    log_w: Array
    w: Array
    ess: float

    @classmethod
    def of(cls, x: Array, log_pi: Array, log_w: Array, ess: float = np.inf) -> "WeightedSample":
        """Points that depend on each other have a smaller `ess` than their weights show."""
        w = Weights(log_w[None]).scaled[0]
        w /= w.sum()
        return cls(np.ascontiguousarray(x), log_pi, log_w, w, min(ess, 1 / (w @ w)))

    def take(self, kept: Array, log_w: Array) -> "WeightedSample":
        return self.of(self.x.take(kept, 1), self.log_pi[kept], log_w, self.ess)

    def pruned(self) -> "WeightedSample":
        """Without the many points that have next to no weight, and only take time."""
        kept = np.flatnonzero(self.w > NEGLIGIBLE / len(self.w))
        return self.take(kept, self.log_w[kept])

    def thinned(self, most: int) -> "WeightedSample":
        """A systematic resample of at most so many distinct points, if there are more."""
        if len(kept := np.flatnonzero(self.w)) <= most:
            return self.take(kept, self.log_w[kept])
        kept, copies = np.unique(systematic(self.w, most, 0.5), return_counts=True)
        return self.take(kept, np.log(copies))

    def capped(self, heaviest: int) -> "WeightedSample":
        """With so many of the largest weights made equal (Koblents and Míguez 2015)."""
        return self.of(self.x, self.log_pi, clip(self.log_w[None], heaviest)[0])

    def clipped(self) -> "WeightedSample":
        """Capped, if few points count."""
        enough = min(ENOUGH * len(self.x), len(self.w) // 4 + 1)
        return self if self.ess >= enough else self.capped(enough)

    def flattened(self) -> "WeightedSample":
        """Capped so that a quarter of the points count."""
        return self.capped(len(self.w) // 4 + 1)

    def for_a_map(self) -> "WeightedSample":
        """One heavy point far out would sway a regression."""
        return self.capped(int(np.sqrt(len(self.w)))).thinned(FITTED)

    def through(self, layer: Layer | Map) -> "WeightedSample":
        y, log_det = layer.forward(self.x)
        return replace(self, x=y, log_pi=self.log_pi - log_det)

    def standardised(self, rows: Array) -> tuple[Array, Array, Array]:
        """Functions of the points with their mean and deviation taken out, and those two."""
        mean = rows @ self.w
        offsets = rows - mean[:, None]
        deviation = np.maximum(np.sqrt(offsets**2 @ self.w), 1e-13 * np.abs(mean) + 1e-150)
        return offsets / deviation[:, None], mean, deviation

    def histograms(self, bins: Array, size: int) -> Array:
        """`(rows, size)` sums of the weights, by the bin that each row gives to each point."""
        return np.array([np.bincount(row, self.w, size) for row in bins])

    def loss(self, gaps: Array, parameters: float) -> float:
        """Of a density with so many fitted parameters. `gaps` are `log_pi` less its own log.

        Their variance is taken once plainly, which shows the tails, and once by the mean deviation.
        """
        offsets = gaps - (mean := gaps @ self.w)
        plain = offsets.clip(-FARTHEST, FARTHEST) ** 2 @ self.w
        robust = np.pi / 2 * (np.abs(offsets) @ self.w) ** 2
        loss = SURPRISE * (mean + parameters / self.ess) + (plain + robust) / 2
        return float(loss) if np.isfinite(loss) else np.inf


def systematic(weights: Array, count: int, offset: float) -> Array:
    """The indices at `count` evenly spaced levels of the weights' running sum."""
    levels = (np.arange(count) + offset) / count
    return np.searchsorted(weights.cumsum()[:-1] / weights.sum(), levels)
