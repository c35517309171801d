"""The funnel of Neal (2003)."""

import math

import numpy as np

from ..kernels import Array
from .kinds import Normalised, TwoOrMore

_SCALE = 3.0


class Funnel(Normalised):
    """The first coordinate, with deviation 3, is the log variance of the others (Neal 2003)."""

    version = 1

    def __init__(self, *, dim: TwoOrMore = 10) -> None:
        self.dim = dim

    def _parts(self, x: Array) -> tuple[Array, Array]:
        """The others' precision, and half their sum of squares in that unit."""
        precision = np.exp(-np.maximum(x[:, 0], -400))
        with np.errstate(over="ignore"):
            return precision, 0.5 * precision * (x[:, 1:] ** 2).sum(axis=1)

    def log_density(self, x: Array) -> Array:
        constant = math.log(_SCALE) + 0.5 * self.dim * math.log(2 * math.pi)
        own = -0.5 * (x[:, 0] / _SCALE) ** 2 - 0.5 * (self.dim - 1) * x[:, 0]
        return own - self._parts(x)[1] - constant

    def gradient(self, x: Array) -> Array:
        precision, squares = self._parts(x)
        slopes = -x * precision[:, None]
        slopes[:, 0] = squares - x[:, 0] / _SCALE**2 - 0.5 * (self.dim - 1)
        return slopes

    def hessian(self, x: Array) -> Array:
        precision, squares = self._parts(x)
        result = -precision[..., None, None] * np.eye(self.dim)
        result[..., 0, :] = result[..., :, 0] = (x * precision[:, None]).transpose(0, 2, 1)
        result[..., 0, 0] = -squares - _SCALE**-2
        return result

    def deviations(self) -> Array:
        return np.r_[_SCALE, np.full(self.dim - 1, math.exp(_SCALE**2 / 4))]
