"""The `rng` that a sampler gets."""

from typing import NoReturn, TypeAlias

import numpy as np

from ...errors import TargetError
from ...kernels import Array
from ...kernels.vector.streams import Streams, child_seed

_NUMPY_BRANCH = 5


class OfOneTrial(np.random.Generator):
    """NumPy's own generator. The parts draw from its `streams`, which are independent of it."""

    def __init__(self, streams: Streams) -> None:
        super().__init__(np.random.PCG64(child_seed(streams.seeds[0], _NUMPY_BRANCH)))
        self.streams, self.trials = streams, 1


class OfTrials:
    """Each trial draws from a stream of its own, so a `size` starts with the number of `trials`."""

    def __init__(self, streams: Streams) -> None:
        self.streams, self.trials = streams, streams.batch

    def random(self, size: tuple[int, ...]) -> Array:
        return self.streams.uniform(*self._of_each(size))

    def standard_normal(self, size: tuple[int, ...]) -> Array:
        return self.streams.normal(*self._of_each(size))

    def _of_each(self, size: tuple[int, ...]) -> list[int]:
        first, *rest = np.atleast_1d(size).tolist()
        if first != self.trials:
            raise TargetError(
                f"in a batched sampler, a size starts with rng.trials; {size} does not"
            )
        return list(rest)

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(
            f"a batched sampler's rng has random(size) and standard_normal(size), but no {name}"
        )


Random: TypeAlias = OfOneTrial | OfTrials
