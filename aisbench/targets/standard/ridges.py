"""Likelihoods whose mass lies along thin, curved ridges."""

import math

import numpy as np
import scipy

from ...kernels import Array
from ..kinds import TwoOrMore
from .posterior import InBox, Moments, log_normal, midpoints, of_marginals

_NODES = 1000  # which puts more than one across the narrowest ridge's deviation


class GaussianShells(InBox):
    """Two thin spherical shells, side by side (Feroz, Hobson and Bridges 2009)."""

    version = 1
    ends = (-6, 6)
    _OFFSET, _RADIUS, _WIDTH = 3.5, 2.0, 0.1

    def __init__(self, *, dim: TwoOrMore = 10) -> None:
        super().__init__(dim)

    def log_likelihood(self, x: Array) -> Array:
        along = x[:, :1] + [self._OFFSET, -self._OFFSET]
        radii = np.sqrt(along**2 + (x[:, 1:] ** 2).sum(axis=1, keepdims=True))
        return np.logaddexp(*log_normal(radii, self._RADIUS, self._WIDTH).T)

    def integrate(self) -> Moments:
        """Over the radius. The box cuts off under 1e-7 of a shell, which is ignored."""
        farthest, half = 2 * self._RADIUS + self._WIDTH * math.sqrt(self.dim), self.dim / 2
        radii = midpoints(0, farthest, _NODES)
        logs = log_normal(radii, self._RADIUS, self._WIDTH) + (self.dim - 1) * np.log(radii)
        log_sphere = math.log(2) + half * math.log(math.pi) - math.lgamma(half)
        log_shell = log_sphere + scipy.special.logsumexp(logs) + math.log(farthest / _NODES)
        variances = np.full(self.dim, scipy.special.softmax(logs) @ radii**2 / self.dim)
        variances[0] += self._OFFSET**2
        log_z = math.log(2) + log_shell - self.log_volume
        return Moments(np.zeros(self.dim), np.sqrt(variances), log_z)


class Rosenbrock(InBox):
    """A ridge that bends in every coordinate: minus Rosenbrock's function, as in Lange (2023)."""

    version = 1
    ends = (-5, 5)

    def __init__(self, *, dim: TwoOrMore = 10) -> None:
        super().__init__(dim)

    @staticmethod
    def _link(first: Array, second: Array) -> Array:
        return -100 * (second - first**2) ** 2 - (1 - first) ** 2

    def log_likelihood(self, x: Array) -> Array:
        return self._link(x[:, :-1], x[:, 1:]).sum(axis=1)

    def integrate(self) -> Moments:
        """The coordinates form a chain, so sums over those before and after each give its law."""
        grid = midpoints(*self.ends, _NODES)
        links = np.exp(self._link(grid[:, None], grid)) / _NODES
        before, after, log_z = [np.full(_NODES, 1 / _NODES)], [np.ones(_NODES)], 0.0
        for _ in range(self.dim - 1):
            forward, backward = before[-1] @ links, links @ after[-1]
            log_z += math.log(forward.sum())
            before.append(forward / forward.sum())
            after.append(backward / backward.sum())
        with np.errstate(divide="ignore"):
            return of_marginals(grid, np.log(before) + np.log(after[::-1]), log_z)
