"""Bayesian logistic regression (Martino et al. 2015, Section VIII-B)."""

import numpy as np

from ..core.target import normal_prior
from ..kernels import Array
from ..kernels.targets.likelihoods import logistic_log_likelihood
from .kinds import DATA_SEED, OnSimulatedData
from .quadrature import integrate, mass_grid

_COEFFICIENTS = (1.0, -5.5, 1.0)
_OBSERVATIONS = 100
_PRIOR_STD = 10.0


class Logistic(OnSimulatedData):
    """The three coefficients of a logistic regression (Martino et al. 2015, Section VIII-B)."""

    version = 1
    dim = 3
    has_gradient = True

    def __init__(self) -> None:
        self.prior = self._prior = normal_prior(self.dim, 0, _PRIOR_STD)
        self.simulate(DATA_SEED)

    def simulate(self, seed: int | np.random.SeedSequence) -> None:
        rng = np.random.default_rng(seed)
        design = np.c_[np.ones(_OBSERVATIONS), rng.normal(0, 0.1, (_OBSERVATIONS, 2))]
        outcomes = rng.random(_OBSERVATIONS) < 1 / (1 + np.exp(-design @ _COEFFICIENTS))
        # An observation's likelihood is the logistic function of its signed row times x.
        self.signed = design * np.where(outcomes, 1.0, -1.0)[:, None]

    def log_density(self, x: Array) -> Array:
        return logistic_log_likelihood(x, self.signed) + self._prior.log_density(x)

    def gradient(self, x: Array) -> Array:
        return self.signed.T @ (0.5 - 0.5 * np.tanh(self.signed @ x / 2)) - x / _PRIOR_STD**2

    def truth(self, points: int = 64) -> tuple[Array, float]:
        return integrate(*mass_grid(self.log_density, [-60] * 3, [60] * 3, points))
