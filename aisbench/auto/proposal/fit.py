"""What is known of the target's shape: Gaussian mixtures, each behind a map of its own."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.bijections import Map
from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ..maps.learn import Learner
from ..weighted import WeightedSample
from .mixtures import log_sum

LARGEST_GAP = 20.0  # so that no one sample decides a divergence
MEAN_GAP_SLACK = 1.0  # for the error of log Z, which is in every gap


@dataclass(frozen=True)
class Part:
    """`q` is in the coordinates that `map` gives. The `learner` can make a new map for it."""

    q: Mixture
    map: Map = Map()
    learner: Learner | None = None
    share: float = 1.0
    moments: Mixture | None = None  # one Gaussian over its samples, in the target's coordinates

    @classmethod
    def standard(cls, dim: int, map_: Map, learner: Learner | None) -> "Part":
        ones = np.ones((1, 1, dim))
        return cls(Mixture.full(ones[..., 0], 0 * ones, np.eye(dim)[None, None]), map_, learner)

    def log_density(self, x: Array) -> Array:
        """Times its share, at `(D, M)` points."""
        y, log_det = self.map.forward(x)
        return self.q.log_density(y[None])[0] + log_det + np.log(self.share)


@dataclass(frozen=True)
class Fit:
    """Parts whose shares add up to 1, and their distance from the target as last measured."""

    parts: tuple[Part, ...]
    misfit: float = 1.0  # the total variation distance
    divergence: float = np.inf  # about that of Kullback and Leibler

    @classmethod
    def of(cls, *parts: Part) -> "Fit":
        total = sum(part.share for part in parts)
        return cls(tuple(replace(part, share=part.share / total) for part in parts))

    @property
    def is_nonlinear(self) -> bool:
        """Whether it has a map that was learned from samples."""
        return any(part.map.parameters for part in self.parts)

    def log_density(self, x: Array) -> Array:
        return log_sum(np.array([part.log_density(x) for part in self.parts]))

    def gaps(self, sample: WeightedSample) -> Array:
        return sample.log_pi - self.log_density(sample.x)

    def measured(self, sample: WeightedSample) -> "Fit":
        return Fit(self.parts, *distances(self.gaps(sample), sample.w))

    def evened(self, share: float) -> "Fit":
        """With this share of the weight spread evenly over the parts, and over their components."""

        def even(part: Part) -> Part:
            weights = (1 - share) * part.q.weights + share / part.q.weights.size
            own = (1 - share) * part.share + share / len(self.parts)
            return replace(part, q=replace(part.q, weights=weights), share=own)

        return replace(self, parts=tuple(map(even, self.parts)))


def distances(gaps: Array, w: Array) -> tuple[float, float]:
    """The misfit, and the divergence, which is half the variance of the gaps.

    Their mean is a noisier estimate of it, but shows a fit that is equally far off everywhere.
    """
    mean = (gaps := gaps.clip(-LARGEST_GAP, LARGEST_GAP)) @ w
    divergence = max((gaps - mean) ** 2 @ w / 2, mean - MEAN_GAP_SLACK)
    return float(-np.expm1(-np.maximum(gaps, 0)) @ w), float(divergence)
