"""What several of the built-in targets share."""

import copy
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from annotated_types import Ge

from ..core.settings import Dimension, Expected
from ..core.target import Target
from ..kernels import Array

# Every data set that the papers did not publish is simulated from this seed, unless a config
# asks for several.
DATA_SEED = 1


TwoOrMore = Annotated[Dimension, Ge(2), Expected("a whole number from 2 to 10000")]


class Normalised(Target):
    """A density with Z = 1 and its own derivatives. Its mean is zero unless `truth` says more."""

    has_gradient = has_hessian = True

    def truth(self) -> tuple[Array, float]:
        return np.zeros(self.dim), 0.0


class OnSimulatedData(Target):
    """A target that takes the data set of one `seed`, with a loop over a batch of several."""

    simulated = True

    def simulate(self, seed: int | np.random.SeedSequence) -> None:
        raise NotImplementedError

    def with_data(self, seeds: Sequence[np.random.SeedSequence]) -> Target:
        parts = [copy.copy(self) for _ in seeds]
        for part, seed in zip(parts, seeds, strict=True):
            part.simulate(seed)
        return parts[0] if len(parts) == 1 else _ByTrial(parts)


class _ByTrial(Target):
    def __init__(self, parts: Sequence[Target]) -> None:
        self._parts, first = parts, parts[0]
        self.dim, self.prior, self.has_gradient = first.dim, first.prior, first.has_gradient

    def log_density(self, x: Array) -> Array:
        return np.concatenate([p.log_density(x[b : b + 1]) for b, p in enumerate(self._parts)])

    def gradient(self, x: Array) -> Array:
        return np.concatenate([p.gradient(x[b : b + 1]) for b, p in enumerate(self._parts)])
