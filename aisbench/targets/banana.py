"""A Gaussian that is bent along a parabola."""

import math
from typing import Annotated

import numpy as np
from annotated_types import Le

from ..core.settings import Count, Expected, Positive, Real
from ..kernels import Array
from .kinds import Normalised, TwoOrMore

CrossTerms = Annotated[Count, Le(2), Expected("1 or 2")]


class Banana(Normalised):
    """N(0, diag(c^2, 1, ...)), with its second coordinate lowered by b (x^2 - c^2)."""

    version = 1

    def __init__(
        self, *, dim: TwoOrMore = 2, b: Real = 3, c: Positive = 1, cross_terms: CrossTerms = 2
    ) -> None:
        self.dim, self._b, self._c = dim, float(b), float(c)
        self._cross_terms = cross_terms

    def _standard(self, x: Array) -> Array:
        z = x.copy()
        z[:, 0] /= self._c
        z[:, 1] += self._b * (x[:, 0] ** 2 - self._c**2)
        return z

    def log_density(self, x: Array) -> Array:
        constant = math.log(self._c) + 0.5 * self.dim * math.log(2 * math.pi)
        with np.errstate(over="ignore"):
            return -0.5 * (self._standard(x) ** 2).sum(axis=1) - constant

    def gradient(self, x: Array) -> Array:
        slopes = -self._standard(x)
        slopes[:, 0] = slopes[:, 0] / self._c + 2 * self._b * x[:, 0] * slopes[:, 1]
        return slopes

    def hessian(self, x: Array) -> Array:
        result = np.tile(-np.eye(self.dim), (len(x), x.shape[2], 1, 1))
        result[..., 0, 1] = result[..., 1, 0] = cross = -2 * self._b * x[:, 0]
        result[..., 0, 0] = -(self._c**-2) - cross**2 - 2 * self._b * self._standard(x)[:, 1]
        if self._cross_terms == 1:
            result[..., :2, :2] = _with_one_cross_term(-result[..., 0, 0], -cross)
        return result

    def deviations(self) -> Array:
        return np.r_[self._c, math.sqrt(1 + 2 * self._b**2 * self._c**4), np.ones(self.dim - 2)]


def _with_one_cross_term(a: Array, c: Array) -> Array:
    """Minus the true Hessian is [[a, c], [c, 1]]. This one's inverse is that of [[a, c], [0, 1]].

    That inverse is made symmetric, to [[1/a, -c/2a], [-c/2a, 1]], as a covariance must be.
    """
    with np.errstate(all="ignore"):
        entries = np.array([[a, c / 2], [c / 2, np.ones_like(a)]]) / (c**2 / (4 * a) - 1)
    return np.moveaxis(entries, (0, 1), (-2, -1))
