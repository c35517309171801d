"""The two unknown means of a Gaussian mixture (Koblents and Míguez 2015, Section 6)."""

import copy
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from annotated_types import Le

from ..core.settings import Count, Expected
from ..core.target import Target, normal_prior
from ..kernels import Array
from ..kernels.targets.likelihoods import two_normals_log_likelihood
from .kinds import DATA_SEED

MEANS = (0.0, 2.0)
SHARE = 0.2  # of the first component; both have unit variance
Observations = Annotated[Count, Le(10**6), Expected("a whole number from 1 to 1000000")]


class MixtureMeans(Target):
    """Two mixture means, from fresh data in each trial; errors are against their true values."""

    version = 1
    dim = 2
    simulated = True

    def __init__(self, *, observations: Observations = 1000) -> None:
        self.observations = observations
        self.data = self._simulate([np.random.SeedSequence(DATA_SEED)])
        self.prior = self._prior = normal_prior(self.dim, 1, np.sqrt(10))

    def _simulate(self, seeds: Sequence[np.random.SeedSequence]) -> Array:
        return np.array(
            [
                rng.normal(np.where(rng.random(self.observations) < SHARE, *MEANS))
                for rng in map(np.random.default_rng, seeds)
            ]
        )

    def for_trials(
        self, data: Sequence[np.random.SeedSequence], noise: Sequence[np.random.SeedSequence]
    ) -> Target:
        fresh = copy.copy(self)
        fresh.data = self._simulate(data)
        return fresh

    def log_density(self, x: Array) -> Array:
        return two_normals_log_likelihood(x, self.data, SHARE) + self._prior.log_density(x)

    def truth(self) -> tuple[Array, None]:
        return np.array(MEANS), None
