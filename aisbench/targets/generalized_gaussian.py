"""A mixture of generalized Gaussians, whose tails are lighter or heavier than a Gaussian's."""

import math
from typing import Annotated

import numpy as np
from annotated_types import Interval, Len

from ..core.settings import Expected, Real
from ..kernels import Array
from .gaussian import TOY5_MEANS
from .kinds import Normalised, TwoOrMore

Shape = Annotated[Real, Interval(ge=0.25, le=4), Expected("a number from 0.25 to 4")]
Pair = Annotated[list[Real], Len(2, 2), Expected("two numbers")]
_FIFTH_MEAN: list[float] = [14, -4]


class GeneralizedGaussianMixture(Normalised):
    """Five equal terms exp(-|x - m|^(2 eta) / 2), with zeros beyond 2-D (Elvira et al. 2023)."""

    version = 2

    def __init__(
        self, *, dim: TwoOrMore = 2, eta: Shape = 1.5, fifth_mean: Pair = _FIFTH_MEAN
    ) -> None:
        self.dim, self._eta = dim, float(eta)
        self._means = np.c_[[*TOY5_MEANS[:4], fifth_mean], np.zeros((len(TOY5_MEANS), dim - 2))]
        self._order = order = dim / (2 * eta)
        sphere = 0.5 * dim * math.log(math.pi) - math.lgamma(dim / 2)
        each = sphere + math.lgamma(order) + order * math.log(2) - math.log(eta)
        self._constant = each + math.log(len(self._means))

    def _terms(self, x: Array) -> tuple[Array, Array, Array]:
        """`(B, C, M)` squared distances and shares of the density, and the log density."""
        squares = ((x[:, None, :2] - self._means[:, :2, None]) ** 2).sum(axis=2)
        squares = np.clip(squares + (x[:, None, 2:] ** 2).sum(axis=2), 1e-60, 1e60)
        logs = -0.5 * squares**self._eta
        terms = np.exp(logs - (top := logs.max(axis=1, keepdims=True)))
        total = terms.sum(axis=1, keepdims=True)
        return squares, terms / total, (top + np.log(total))[:, 0] - self._constant

    def log_density(self, x: Array) -> Array:
        return self._terms(x)[2]

    def gradient(self, x: Array) -> Array:
        squares, shares, _ = self._terms(x)
        stiffness = shares * self._eta * squares ** (self._eta - 1)
        return self._means.T @ stiffness - stiffness.sum(axis=1, keepdims=True) * x

    def hessian(self, x: Array) -> Array:
        """The covariance of the terms' gradients, plus the average of their own Hessians."""
        squares, shares, _ = (each.swapaxes(1, -1) for each in self._terms(x))
        stiffness = self._eta * squares ** (self._eta - 1)
        offsets = self._means - x.transpose(0, 2, 1)[:, :, None]
        spread = stiffness[..., None] * offsets - self.gradient(x).transpose(0, 2, 1)[:, :, None]
        radial = -2 * (self._eta - 1) * shares * stiffness / squares
        result = (shares[..., None] * spread).mT @ spread + (
            radial[..., None] * offsets
        ).mT @ offsets
        return result - (shares * stiffness).sum(axis=2)[..., None, None] * np.eye(self.dim)

    def truth(self) -> tuple[Array, float]:
        return self._means.mean(axis=0), 0.0

    def deviations(self) -> Array:
        ratio = math.lgamma(self._order + 1 / self._eta) - math.lgamma(self._order)
        return np.sqrt(2 ** (1 / self._eta) * math.exp(ratio) / self.dim + self._means.var(axis=0))
