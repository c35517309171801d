"""Examples A and B. The derivatives are of the smooth part alone, which is what PNAIS asks for."""

import numpy as np
from proximal import ALPHA

from aisbench import Model

ROUNDING = 1e-12  # by which a point that was projected on the simplex may miss it


class Gaussians:
    """Equally weighted, with a covariance of `variance` times the identity."""

    def __init__(self, means, variance):
        self.means, self.variance = np.array(means), variance

    def parts(self, x):
        """Each component's log density and gradient."""
        slopes = (self.means - x[:, None]) / self.variance
        constant = np.log(len(self.means) * 2 * np.pi * self.variance)
        return -self.variance * (slopes**2).sum(axis=2) / 2 - constant, slopes

    def log_density(self, x):
        return np.logaddexp.reduce(self.parts(x)[0], axis=1)

    def shares(self, x):
        return np.exp(self.parts(x)[0] - self.log_density(x)[:, None])

    def gradient(self, x):
        return np.einsum("nc,nci->ni", self.shares(x), self.parts(x)[1])

    def hessian(self, x):
        apart = self.parts(x)[1] - self.gradient(x)[:, None]
        scatter = np.einsum("nc,nci,ncj->nij", self.shares(x), apart, apart)
        return scatter - np.eye(2) / self.variance


def model(smooth, g):
    derivatives = {"gradient": smooth.gradient, "hessian": smooth.hessian}
    return Model(lambda x: smooth.log_density(x) - g(x), dim=2, **derivatives)


def outside_simplex(x):
    return np.where((x >= 0).all(axis=1) & (x.sum(axis=1) <= 1 + ROUNDING), 0, np.inf)


A = model(Gaussians([[0.1, 0.3], [0.7, 0.4]], 0.01), outside_simplex)
B = model(Gaussians([[0.5, 0.5]], 0.25), lambda x: ALPHA * np.abs(x).sum(axis=1))


def squares(x):
    return x**2
