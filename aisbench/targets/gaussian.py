"""Gaussian mixtures: the general one, and those of the papers."""

from typing import Annotated, Literal

import numpy as np
from annotated_types import MinLen

from ..core.settings import Dimension, Expected, Natural, Positive, Real
from ..core.target import Target
from ..errors import InputError
from ..kernels import Array
from ..kernels.samplers.mixture import Mixture
from ..kernels.samplers.plane import log_mixture_single

Vector = Annotated[list[Real], MinLen(1)]
TOY5_MEANS: list[list[float]] = [[-10, -10], [0, 16], [13, 8], [-9, 7], [14, -14]]
_FEW = 64  # components, whose sum float32 gets to 1e-5


class GaussianMixture(Target):
    """A mixture of Gaussians with the given weights, means and covariances."""

    version = 1
    is_cheap = True
    has_gradient = has_hessian = True

    def __init__(
        self,
        *,
        weights: Annotated[list[Positive], Expected("a list of positive numbers")],
        means: Annotated[list[Vector], MinLen(1), Expected("a list of vectors")],
        covariances: Annotated[
            list[list[Vector] | Positive],
            Expected("a list of matrices, or of variances that all coordinates share"),
        ],
    ) -> None:
        self.dim = len(means[0])
        if not len(weights) == len(means) == len(covariances):
            raise InputError("weights, means and covariances must have one entry per component")
        if any(len(mean) != self.dim for mean in means):
            raise InputError("means must all have the same length")
        shares, centres = np.array([weights], float) / sum(weights), np.array([means], float)
        if any(isinstance(each, list) for each in covariances):
            self.mixture = Mixture.full(shares, centres, self._matrices(covariances)[None])
        else:
            sigma = np.sqrt(np.array(covariances, float))[:, None] * np.ones_like(centres)
            self.mixture = Mixture.diagonal(shares, centres, sigma)
        if np.isnan(self.mixture.log_det).any():
            raise InputError("covariances must be positive definite")
        self.exact = self.mixture

    def _matrices(self, covariances: list[list[list[float]] | float]) -> Array:
        rows = [c if isinstance(c, list) else (c * np.eye(self.dim)).tolist() for c in covariances]
        if any([len(row) for row in matrix] != [self.dim] * self.dim for matrix in rows):
            raise InputError(f"covariances must be {self.dim} by {self.dim}, like the means")
        matrices = np.array(rows, float)
        if not np.allclose(matrices, matrices.transpose(0, 2, 1), atol=0):
            raise InputError("covariances must be symmetric")
        return matrices

    def log_density(self, x: Array) -> Array:
        return self.mixture.log_density(x)

    def log_density_single(self, x: Array) -> Array:
        constants, means, whiten, _ = self.mixture.terms
        if self.dim != 2 or constants.size > _FEW:
            return self.log_density(x)
        return log_mixture_single(x, constants[0], means[0], whiten[0])

    def truth(self) -> tuple[Array, float]:
        return self.mixture.weights[0] @ self.mixture.means[0], 0.0

    def deviations(self) -> Array:
        q = self.mixture
        squares = (q.cholesky[0] ** 2).sum(axis=2) + (q.means[0] - self.truth()[0]) ** 2
        return np.sqrt(q.weights[0] @ squares)

    def _pulls(self, x: Array) -> tuple[Array, Array, Array]:
        """Each component's `(B, C, 1, M)` share of the density, its gradient and its precision."""
        constants, means, whiten, _ = self.mixture.terms
        whiten = self.mixture.dense(whiten)[0]
        precision = whiten.transpose(0, 2, 1) @ whiten
        offsets = means[0, :, :, None] - x[:, None]
        pulls = precision @ offsets
        terms = constants[0, :, None] - 0.5 * (offsets * pulls).sum(axis=2)
        shares = np.exp(terms - terms.max(axis=1, keepdims=True))
        return (shares / shares.sum(axis=1, keepdims=True))[:, :, None], pulls, precision

    def gradient(self, x: Array) -> Array:
        shares, pulls, _ = self._pulls(x)
        return (shares * pulls).sum(axis=1)

    def hessian(self, x: Array) -> Array:
        """The covariance of the components' gradients, less their average precision."""
        shares, pulls, precision = self._pulls(x)
        spread = pulls - (shares * pulls).sum(axis=1, keepdims=True)
        each = spread[:, :, None] * spread[:, :, :, None] - precision[..., None]
        return (shares[:, :, None] * each).sum(axis=1).transpose(0, 3, 1, 2)


class Toy5(GaussianMixture):
    """Five separate Gaussians in 2-D (Martino et al. 2015, Section VI)."""

    version = 1

    def __init__(self) -> None:
        super().__init__(
            weights=[1] * 5,
            means=TOY5_MEANS,
            covariances=[
                [[2, 0.6], [0.6, 1]],
                [[2, -0.4], [-0.4, 2]],
                [[2, 0.8], [0.8, 2]],
                [[3, 0], [0, 0.5]],
                [[2, -0.1], [-0.1, 2]],
            ],
        )


class ApisMixture(GaussianMixture):
    """Three separate Gaussians in 10-D or 30-D (Martino et al. 2015, Section VII)."""

    version = 1

    def __init__(self, *, dim: Annotated[Literal[10, 30], Expected("10 or 30")] = 10) -> None:
        third = [1.0, 2, 3, 4, 5, 5, 4, 3, 2, 1] if dim == 10 else [3.0] * dim
        means = [[6.0] * dim, [-5.0] * dim, third]
        super().__init__(weights=[1] * 3, means=means, covariances=[3] * 3)


class WideMixture(GaussianMixture):
    """Three overlapping Gaussians in any dimension (Elvira et al. 2017, Table 4)."""

    version = 1

    def __init__(self, *, dim: Dimension = 10) -> None:
        means = [[centre] * dim for centre in (-5.0, 6.0, 3.0)]
        super().__init__(weights=[1] * 3, means=means, covariances=[64] * 3)


class NarrowMixture(GaussianMixture):
    """Three narrow Gaussians in 10-D (Koblents and Míguez 2013, Section 4.3)."""

    version = 1

    def __init__(self) -> None:
        means = [[centre] * 10 for centre in (-2.0, 0.5, 2.0)]
        super().__init__(weights=[0.35, 0.4, 0.25], means=means, covariances=[0.5, 0.25, 0.5])


def rotated(rng: np.random.Generator, deviations: Array) -> Array:
    """A covariance with these standard deviations along random axes."""
    factor = np.linalg.qr(rng.normal(size=(len(deviations),) * 2))[0] * deviations
    return factor @ factor.T


class RandomMixture(GaussianMixture):
    """2 to 6 Gaussians in [-10, 10], with random weights, axes, and deviations from 0.3 to 2."""

    version = 1

    def __init__(self, *, dim: Dimension = 10, instance: Natural = 1) -> None:
        rng = np.random.default_rng(instance)
        count = int(rng.integers(2, 7))
        deviations = np.exp(rng.uniform(np.log(0.3), np.log(2), (count, dim)))
        super().__init__(
            weights=rng.dirichlet(np.ones(count)).tolist(),
            means=rng.uniform(-10, 10, (count, dim)).tolist(),
            covariances=[rotated(rng, own).tolist() for own in deviations],
        )
