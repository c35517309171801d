"""Where `init` lies in a sampler's coordinates, and a density over that region."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.supports import bulk_of, normal_quantiles
from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ...kernels.vector.streams import Streams
from .counted import Counted
from .options import Init
from .proposals import initial_means

DRAWS = 1024
_LEAST_SPREAD = 1e-10  # of the centre's size, which leaves a few digits to vary


def draws_of(target: Counted, rng: Streams, init: Init) -> Array:
    """`(D, M)`. `init` is in the model's own coordinates, wherever those give the free ones."""
    geometry = target.geometry
    if geometry is None or geometry.model is None:
        return initial_means(target, rng, init, DRAWS)[0]
    y = geometry.coordinates(initial_means(geometry.model, rng, init, DRAWS)[0])
    return np.where(np.isfinite(y), y, rng.normal(*y.shape)[0])


@dataclass(frozen=True)
class Start:
    """A Gaussian with a `(D, 1)` centre and spread. Unlike a box, it cuts no mass off."""

    centre: Array
    spread: Array

    @classmethod
    def of(cls, target: Counted, rng: Streams, init: Init) -> "Start":
        """The prior itself if that is normal, as it is in a model's free coordinates."""
        prior = target.prior
        if init == "prior" and isinstance(prior, Mixture):
            return cls(prior.centres[0], prior.cholesky[0, 0])
        return cls.around(draws_of(target, rng, init))

    @classmethod
    def around(cls, points: Array) -> "Start":
        """With the median and the quartiles of `(D, M)` points."""
        centre, spread = np.transpose(list(map(bulk_of, points)))[..., None]
        return cls(centre, np.maximum(spread, _LEAST_SPREAD * np.abs(centre)))

    def draw(self, rng: Streams, count: int) -> Array:
        return self.centre + self.spread * rng.normal(len(self.centre), count)[0]

    def from_cube(self, u: Array) -> Array:
        return self.centre + self.spread * normal_quantiles(u)

    def log_density(self, x: Array) -> Array:
        z = (x - self.centre) / self.spread
        return -0.5 * (z * z).sum(axis=0) - self._log_constant

    @cached_property
    def _log_constant(self) -> float:
        return float(np.log(self.spread * math.sqrt(2 * math.pi)).sum())
