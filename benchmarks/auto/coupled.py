"""Coupled, skewed and turned problems that shaped `auto`'s design, for `benchmarks.auto.hard`."""

import numpy as np

from aisbench.kernels import Array
from benchmarks.auto.shapes import Problem, chain, islands, mixed, product, pushed


def gumbel(x: Array) -> Array:
    return x - np.exp(x)


def well(x: Array) -> Array:
    return 0.5 * x + x * x * (6 - x * x)


def normal(x: Array) -> Array:
    return -0.5 * x * x


def skewed_copula(dim: int) -> Problem:
    """Neighbours correlate by 0.8, and each coordinate is then skewed and given heavy tails."""
    root = np.linalg.cholesky(0.8 ** np.abs(np.subtract.outer(np.arange(dim), np.arange(dim))))

    def backward(x: Array) -> tuple[Array, Array]:
        inner = 0.7 * np.arcsinh(x) - 0.5
        log_slopes = np.log(0.7 * np.cosh(inner) / np.hypot(1, x)) - np.log(root.diagonal())
        return np.linalg.solve(root, np.sinh(inner).T).T, log_slopes.sum(axis=1)

    return pushed(dim, lambda z: np.sinh((np.arcsinh(z @ root.T) + 0.5) / 0.7), backward)


def bananas(dim: int) -> Problem:
    """Each odd coordinate follows the square of the one before it."""

    def forward(z: Array) -> Array:
        x = z.copy()
        x[:, 1::2] = 0.3 * z[:, 1::2] + 0.5 * (z[:, ::2] ** 2 - 1)
        return x

    def backward(x: Array) -> tuple[Array, Array]:
        z = x.copy()
        z[:, 1::2] = (x[:, 1::2] - 0.5 * (x[:, ::2] ** 2 - 1)) / 0.3
        return z, np.full(len(x), -(dim // 2) * np.log(0.3))

    return pushed(dim, forward, backward)


def _field(dim: int) -> Problem:
    """Double wells on a chain, each of which pulls its neighbours to its side."""
    return chain(
        lambda x: 0.05 * x - 4 * (x * x - 1) ** 2,
        lambda a, b: -0.5 * (a - b) ** 2,
        dim,
        np.linspace(-3, 3, 601),
    )


PROBLEMS = {
    "turned_gumbel_20": mixed(product([gumbel] * 20), 1, 10).in_box(60),
    "turned_wells_12": mixed(product([well, normal] * 6), 2).from_normal(3),
    "turned_wells_20": mixed(product([well, normal] * 10), 3).in_box(8),
    "turned_bananas_10": mixed(bananas(10), 4).from_normal(4),
    "field_16": _field(16).in_box(3),
    "skewed_copula_20": skewed_copula(20),
    "skewed_islands_15": islands(product([gumbel] * 15), [3, 2, 1], 8, 5).from_normal(8),
}
