"""The target whose normalising constant Martino et al. (2015, Section VIII-A) estimate."""

import numpy as np

from ..core.target import Target
from ..kernels import Array
from .quadrature import integrate, mass_grid


class Bimodal(Target):
    """Two curved ridges in 2-D, with Z near 3.5e26 (Martino et al. 2015, Section VIII-A)."""

    version = 1
    dim = 2
    has_gradient = has_hessian = True

    def __init__(self) -> None:
        pass

    def log_density(self, x: Array) -> Array:
        a, b = x[:, 0], x[:, 1]
        return -0.5 * (a * a + b * b + a * b * (a * b - 24))

    def gradient(self, x: Array) -> Array:
        return -x - x[:, ::-1] * (x[:, :1] * x[:, 1:] - 12)

    def hessian(self, x: Array) -> Array:
        a, b = x[:, 0], x[:, 1]
        cross = 12 - 2 * a * b
        return np.array([[-1 - b * b, cross], [cross, -1 - a * a]]).transpose(2, 3, 0, 1)

    def truth(self) -> tuple[Array, float]:
        _, log_z = integrate(*mass_grid(self.log_density, [-20, -20], [20, 20], 600))
        return np.zeros(2), log_z  # the density is the same at x and -x
