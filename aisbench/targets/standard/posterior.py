"""What the standard problems share: a prior, and moments that are known without a sampler."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy

from ...kernels import Array
from ...model.model import Model
from ...model.target import ModelTarget

_BATCH = 2048  # points at once, which bounds the memory of a likelihood's terms


class Moments(NamedTuple):
    mean: Array
    deviations: Array
    log_z: float


class Posterior(ModelTarget):
    """It has free coordinates like any model with a prior, and Z is its evidence."""

    def __init__(self, prior: Sequence[Any], names: Sequence[str] | None = None) -> None:
        model = Model(
            log_likelihood=self.log_likelihood, prior=prior, names=names, max_batch=_BATCH
        )
        super().__init__(model)

    def log_likelihood(self, x: Array) -> Array:
        """At `(n, dim)` points."""
        raise NotImplementedError

    def integrate(self) -> Moments:
        raise NotImplementedError

    @cached_property
    def _moments(self) -> Moments:
        return self.integrate()

    def truth(self) -> tuple[Array, float]:
        return self._moments.mean, float(self._moments.log_z)

    def deviations(self) -> Array:
        return self._moments.deviations


class InBox(Posterior):
    """With a uniform prior on a cube, each side of which runs between the `ends`."""

    ends: tuple[float, float]

    def __init__(self, dim: int) -> None:
        low, high = self.ends
        super().__init__([scipy.stats.uniform(low, high - low)] * dim)

    @property
    def log_volume(self) -> float:
        return self.dim * math.log(self.ends[1] - self.ends[0])


def midpoints(low: float, high: float, count: int) -> Array:
    return low + (high - low) * (np.arange(count) + 0.5) / count


def of_marginals(grid: Array, log_masses: Array, log_z: float) -> Moments:
    """From each coordinate's row of masses on the grid, on any scale."""
    shares = scipy.special.softmax(log_masses, axis=1)
    mean = shares @ grid
    return Moments(mean, np.sqrt((shares * (grid - mean[:, None]) ** 2).sum(axis=1)), log_z)


def log_average(logs: Array, axis: int | None = None) -> Any:
    count = logs.size if axis is None else logs.shape[axis]
    return scipy.special.logsumexp(logs, axis) - math.log(count)


def log_normal(x: Any, mean: Any, deviation: Any) -> Array:
    return -0.5 * ((x - mean) / deviation) ** 2 - np.log(deviation * math.sqrt(2 * math.pi))
