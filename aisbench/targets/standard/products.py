"""Likelihoods with one factor for each coordinate, so that their integrals are one-dimensional."""

import math

import numpy as np

from ...core.settings import Dimension
from ...kernels import Array
from ..kinds import TwoOrMore
from .posterior import InBox, Moments, log_average, log_normal, midpoints, of_marginals

_NODES = 4000


class Product(InBox):
    def terms(self, x: Array) -> Array:
        """The `(n, dim)` logs of the factors."""
        raise NotImplementedError

    def log_likelihood(self, x: Array) -> Array:
        return self.terms(x).sum(axis=1)

    def integrate(self) -> Moments:
        grid = midpoints(*self.ends, _NODES)
        terms = self.terms(np.tile(grid[:, None], self.dim)).T
        return of_marginals(grid, terms, log_average(terms, axis=1).sum())


class LogGamma(Product):
    """Four modes, with half of the other coordinates skewed, as Lange (2023) sets it."""

    version = 1
    ends = (0, 1)
    _WIDTH = 1 / 30
    _LEFT, _RIGHT = 1 / 3, 2 / 3

    def __init__(self, *, dim: TwoOrMore = 10) -> None:
        super().__init__(dim)

    def terms(self, x: Array) -> Array:
        columns = np.arange(self.dim)
        is_skewed = (columns != 1) & (columns <= self.dim // 2)
        terms = self._around(self._RIGHT, x, is_skewed)
        twins = self._around(self._LEFT, x[:, :2], is_skewed[:2])
        terms[:, :2] = np.logaddexp(terms[:, :2], twins) - math.log(2)
        return terms

    def _around(self, mode: float, x: Array, is_skewed: Array) -> Array:
        """The skewed density is that of the log of an exponential variable."""
        z = (x - mode) / self._WIDTH
        return np.where(is_skewed, z - np.exp(z), log_normal(z, 0, 1)) - math.log(self._WIDTH)


class Rastrigin(Product):
    """A mode at every point of the integer lattice: minus Rastrigin's function, with A = 10."""

    version = 1
    ends = (-5.12, 5.12)

    def __init__(self, *, dim: Dimension = 10) -> None:
        super().__init__(dim)

    def terms(self, x: Array) -> Array:
        return 10 * (np.cos(2 * np.pi * x) - 1) - x**2


class ManyWell(Product):
    """Two unequal wells in every other coordinate; the rest are normal (Midgley et al. 2023)."""

    version = 1
    ends = (-6, 6)

    def __init__(self, *, dim: Dimension = 32) -> None:
        super().__init__(dim)

    def terms(self, x: Array) -> Array:
        squares = x**2
        has_wells = np.arange(self.dim) % 2 == 0
        return np.where(has_wells, x / 2 + 6 * squares - squares**2, -squares / 2)
