"""A multivariate Student-t distribution."""

from typing import Annotated

import numpy as np
from annotated_types import Interval

from ..core.settings import Dimension, Expected, Natural, Real
from ..kernels import Array
from ..kernels.samplers.mixture import Mixture
from .gaussian import rotated
from .kinds import Normalised

Degrees = Annotated[Real, Interval(gt=1, le=1e6), Expected("a number above 1, up to 1e6")]


class StudentT(Normalised):
    """Heavy tails, with a random centre, and scales from 0.5 to 2 along random axes."""

    version = 1

    def __init__(self, *, dim: Dimension = 5, df: Degrees = 3, instance: Natural = 1) -> None:
        rng, self.dim, self._df = np.random.default_rng(instance), dim, float(df)
        self._centre, self._shape = rng.normal(0, 3, dim), rotated(rng, np.geomspace(0.5, 2, dim))
        self._precision = np.linalg.inv(self._shape)
        parts = np.ones((1, 1)), self._centre[None, None], self._shape[None, None]
        self.exact = self._density = Mixture.full(*parts, self._df)

    def log_density(self, x: Array) -> Array:
        return self._density.log_density(x)

    def _pull(self, x: Array) -> tuple[Array, Array]:
        """The precision times the offset, and the factor by which the tail weakens that."""
        offsets = self._centre[:, None] - x
        pull = self._precision @ offsets
        return pull, (self._df + self.dim) / (self._df + (pull * offsets).sum(axis=1))

    def gradient(self, x: Array) -> Array:
        pull, factor = self._pull(x)
        return pull * factor[:, None]

    def hessian(self, x: Array) -> Array:
        slopes, factor = self.gradient(x).transpose(0, 2, 1), self._pull(x)[1]
        outer = slopes[..., None] * slopes[..., None, :] * (2 / (self._df + self.dim))
        return outer - factor[..., None, None] * self._precision

    def truth(self) -> tuple[Array, float]:
        return self._centre, 0.0

    def deviations(self) -> Array | None:
        return np.sqrt(self._shape.diagonal() * self._df / (self._df - 2)) if self._df > 2 else None
