"""An AR(4) series driven by generalized hyperbolic noise (Elvira et al. 2017, Table 5)."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from ..kernels import Array
from ..kernels.targets.likelihoods import hyperbolic_log_likelihood
from .kinds import DATA_SEED, OnSimulatedData

COEFFICIENTS = (0.5, 0.1, -0.8, 0.1)
OBSERVATIONS = 200
ALPHA, BETA, MU, DELTA = 2.0, 1.0, -1.0, 1.0  # and lambda = 1/2, which makes the Bessel order 0


class Autoregression(OnSimulatedData):
    """Four AR coefficients under a flat prior; errors are against their true values."""

    version = 1
    dim = len(COEFFICIENTS)

    def __init__(self) -> None:
        from scipy import special, stats  # slow to import

        self._noise = stats.genhyperbolic(0.5, ALPHA * DELTA, BETA * DELTA, loc=MU, scale=DELTA)
        self.simulate(DATA_SEED)
        # z exp(2z) K_0(z)^2 is smooth in v = alpha delta / z, which runs over (0, 1].
        least = ALPHA * DELTA
        fit = Chebyshev.interpolate(lambda v: least / v * special.k0e(least / v) ** 2, 13, [0, 1])
        self._bessel = tuple(map(float, fit.convert(kind=Polynomial).coef))
        at_mu = math.log(special.k0(least))
        self._constant = OBSERVATIONS * (float(self._noise.logpdf(MU)) - at_mu)

    def simulate(self, seed: int | np.random.SeedSequence) -> None:
        series = [0.0] * self.dim
        for shock in self._noise.rvs(OBSERVATIONS, random_state=np.random.default_rng(seed)):
            series.append(shock + float(np.dot(COEFFICIENTS, series[: -self.dim - 1 : -1])))
        # Each row holds an observation and then the four before it.
        self.rows = np.lib.stride_tricks.sliding_window_view(series, self.dim + 1)[:, ::-1].copy()

    def log_density(self, x: Array) -> Array:
        shape = (ALPHA, BETA, MU, DELTA)
        return hyperbolic_log_likelihood(x, self.rows, shape, self._bessel) + self._constant

    def truth(self) -> tuple[Array, None]:
        return np.array(COEFFICIENTS), None
