"""Small problems, each of which brings one of `auto`'s stages into play."""

from dataclasses import replace

import numpy as np
from scipy import stats

from aisbench.kernels import Array
from benchmarks.auto.coupled import bananas, gumbel
from benchmarks.auto.shapes import Problem, mixed, moments, of_density, product

DECADES = 12  # of the signal's prior
NUISANCES = 7


def _weak_signal() -> Problem:
    """Seen at four deviations, under a prior that is flat in its log; and parameters beside it."""

    def of_signal(log_amplitude: Array) -> Array:
        return -0.5 * (10**log_amplitude - 4) ** 2

    def log_likelihood(x: Array) -> Array:
        return of_signal(x[:, 0]) + stats.norm.logpdf(x[:, 1:], 0, 0.1).sum(axis=1)

    grid = np.linspace(2 - DECADES, 2, 100_001)
    masses = np.exp(of_signal(grid))
    mean, sd = moments(grid, masses)
    prior = [stats.uniform(grid[0], DECADES), *[stats.uniform(-5, 10)] * NUISANCES]
    return Problem(
        {"log_likelihood": log_likelihood, "prior": prior},
        np.log(masses.mean()) - NUISANCES * np.log(10),
        np.r_[mean, np.zeros(NUISANCES)],
        np.r_[sd, np.full(NUISANCES, 0.1)],
    )


def _ridge_in_a_box(dim: int) -> Problem:
    """A correlated Gaussian, which the free coordinates of its uniform prior bend."""
    covariance = 0.99 + 0.01 * np.eye(dim)
    gaussian = stats.multivariate_normal(np.full(dim, 4.0), covariance)
    model = of_density(lambda x: np.atleast_1d(gaussian.logpdf(x)), 0, gaussian.mean, np.ones(dim))
    return model.in_box(10)


def _with_a_gradient(dim: int) -> Problem:
    """Mildly skewed along turned axes."""
    problem = mixed(product([lambda x: 20 * gumbel(x)] * dim, reach=5), 6, 10)
    matrix = problem.scored(np.eye(dim))

    def gradient(x: Array) -> Array:
        return 20 * (1 - np.exp(np.minimum(x @ matrix, 300))) @ matrix.T

    return replace(problem, kwargs=problem.kwargs | {"gradient": gradient})


def _funnel(dim: int) -> Problem:
    """Neal's (2003), whose first coordinate is the log variance of the others."""

    def log_density(x: Array) -> Array:
        others = stats.norm.logpdf(x[:, 1:], 0, np.exp(x[:, :1] / 2)).sum(axis=1)
        return stats.norm.logpdf(x[:, 0], 0, 3) + others

    return of_density(log_density, 0, np.zeros(dim), np.r_[3, np.full(dim - 1, np.exp(9 / 4))])


PROBLEMS = {
    "weak_signal_8": _weak_signal(),
    "ridge_in_a_box_20": _ridge_in_a_box(20),
    "with_a_gradient_80": _with_a_gradient(80),
    "funnel_10": _funnel(10),
    "bananas_4": bananas(4),
}
