"""What is known of the target's shape: Gaussian mixtures, each behind a map of its own."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.bijections import Map
from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ..maps.learn import Learner
from .mixtures import log_sum


@dataclass(frozen=True)
class Part:
    """`q` is in the coordinates that `map` gives. The `learner` can make a new map for it.

    `moments` is one Gaussian over its samples, in the target's coordinates.
    """

    q: Mixture
    map: Map = Map()
    learner: Learner | None = None
    share: float = 1.0
    moments: Mixture | None = None

    @classmethod
    def standard(cls, dim: int, map_: Map, learner: Learner | None) -> "Part":
        ones = np.ones((1, 1, dim))
        return cls(Mixture.full(ones[..., 0], 0 * ones, np.eye(dim)[None, None]), map_, learner)

    def log_density(self, x: Array) -> Array:
        """Times its share, at `(1, D, M)` points."""
        y, log_det = self.map.forward(x[0])
        return self.q.log_density(y[None]) + log_det + np.log(self.share)


@dataclass(frozen=True)
class Fit:
    """Parts whose shares add up to 1, and their distance from the target as last measured."""

    parts: tuple[Part, ...]
    misfit: float = 1.0
    divergence: float = np.inf

    @classmethod
    def of(cls, *parts: Part) -> "Fit":
        total = sum(part.share for part in parts)
        return cls(tuple(replace(part, share=part.share / total) for part in parts))

    @property
    def is_nonlinear(self) -> bool:
        """Whether it has a map that was learned from samples."""
        return any(part.map.parameters for part in self.parts)

    def log_terms(self, x: Array) -> Array:
        return np.array([part.log_density(x) for part in self.parts])

    def log_density(self, x: Array) -> Array:
        return log_sum(self.log_terms(x))

    def evened(self, share: float) -> "Fit":
        """With this share of the weight spread evenly over the parts, and over their components."""

        def even(part: Part) -> Part:
            weights = (1 - share) * part.q.weights + share / part.q.weights.size
            own = (1 - share) * part.share + share / len(self.parts)
            return replace(part, q=replace(part.q, weights=weights), share=own)

        return replace(self, parts=tuple(map(even, self.parts)))


def divergence_of(candidates: list[Fit]) -> float:
    """Of the best, which is the first."""
    return candidates[0].divergence if candidates else np.inf
