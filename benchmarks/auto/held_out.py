"""Ten problems of kinds that no other has. No choice in `auto` may rest on a run of these.

They are for `benchmarks.auto.hard`, once the design is settled.
"""

from math import factorial

import numpy as np
from scipy import special, stats

from aisbench.kernels import Array
from benchmarks.auto.shapes import Function, Problem, moments, of_density


def _gaussians(means: Array, covariances: Array) -> Problem:
    parts = [stats.multivariate_normal(*each) for each in zip(means, covariances, strict=True)]
    sd = np.sqrt(means.var(axis=0) + np.einsum("kii->i", covariances) / len(means))

    def log_density(x: Array) -> Array:
        return special.logsumexp([np.atleast_1d(part.logpdf(x)) for part in parts], axis=0)

    return of_density(log_density, np.log(len(parts)), means.mean(axis=0), sd)


def _helix() -> Problem:
    t = np.linspace(0, 6 * np.pi, 120)
    means = np.c_[2 * np.cos(t), 2 * np.sin(t), t / 3 - 3, np.cos(2 * t)]
    return _gaussians(means, np.tile(0.04 * np.eye(4), (len(t), 1, 1)))


def _star(dim: int) -> Problem:
    """Three needles that cross at one point."""
    axes = stats.ortho_group.rvs(dim, random_state=21)[:3]
    return _gaussians(np.ones((3, dim)), 0.05 * np.eye(dim) + 9 * axes[:, None] * axes[..., None])


def _torus(radius: float = 3, tube: float = 1, width: float = 0.1) -> Problem:
    """Two copies of a hollow ring in 3-D, side by side."""

    def ring(x: Array) -> Array:
        apart = np.hypot(np.hypot(x[:, 0], x[:, 1]) - radius, x[:, 2])
        return -0.5 * ((apart - tube) / width) ** 2

    square = tube**2 + 3 * width**2  # of the distance from the tube's centre
    log_z = np.log(4 * np.pi**2 * radius * tube * width * np.sqrt(2 * np.pi))
    sd = np.sqrt([radius**2 / 2 + 0.75 * square] * 2 + [square / 2])
    return of_density(
        lambda x: ring(x[:, :3]) + ring(x[:, 3:]), 2 * log_z, np.zeros(6), np.tile(sd, 2)
    )


def _ordered(dim: int) -> Problem:
    """Normal order statistics, behind oblique walls that are not declared."""
    grid, k = np.linspace(-8, 8, 16_001), np.arange(dim)[:, None]
    masses = stats.beta.pdf(special.ndtr(grid), k + 1, dim - k) * stats.norm.pdf(grid)

    def log_density(x: Array) -> Array:
        return np.where((np.diff(x) > 0).all(axis=1), stats.norm.logpdf(x).sum(axis=1), -np.inf)

    return of_density(log_density, -np.log(factorial(dim)), *moments(grid, masses))


def _pyramid(dim: int) -> Problem:
    """It falls with the largest coordinate."""
    sd = np.full(dim, np.sqrt((dim + 1) * (dim + 2) / 3) / 8)
    log_z = dim * np.log(2 / 8) + special.gammaln(dim + 1)
    return of_density(lambda x: -8 * np.abs(x).max(axis=1), log_z, np.zeros(dim), sd)


def _pairs(terms: list[Function], first: Array, second: Array) -> Problem:
    """A term for each pair of coordinates, on these grids."""
    masses = np.exp([term(first[:, None], second) for term in terms])
    cell = (first[1] - first[0]) * (second[1] - second[0])
    both = np.array([moments(first, masses.sum(axis=2)), moments(second, masses.sum(axis=1))])
    mean, sd = both.transpose(1, 2, 0).reshape(2, -1)

    def log_density(x: Array) -> Array:
        return sum(term(x[:, 2 * k], x[:, 2 * k + 1]) for k, term in enumerate(terms))

    return of_density(log_density, np.log(masses.sum(axis=(1, 2)) * cell).sum(), mean, sd)


def _hyperbolas() -> Problem:
    """The data tell only products."""
    grid = np.linspace(-7, 8, 1501)

    def term(seen: float) -> Function:
        return lambda a, b: -0.5 * (((a * b - seen) / 0.2) ** 2 + (a - 0.3) ** 2 + b**2)

    return _pairs([term(seen) for seen in (0.0, 1.0, -2.0)], grid, grid)


def _local_scales() -> Problem:
    """Sparse means, each with a log scale of its own, and not centred."""

    def term(seen: float) -> Function:
        return lambda z, s: -0.5 * (z**2 + (s + 1) ** 2 + (np.exp(s) * z - seen) ** 2)

    terms = [term(seen) for seen in [5, -4, *np.linspace(-1.5, 1.5, 10)]]
    return _pairs(terms, np.linspace(-7, 7, 2801), np.linspace(-8, 5, 261))


def _wishart(size: int = 4, df: int = 9) -> Problem:
    """The entries of a covariance matrix. Most sets of them are not positive definite."""
    i, j = np.triu_indices(size)
    scale = (0.5 + 0.5 * np.eye(size)) / df
    log_z = df / 2 * np.log(np.linalg.det(2 * scale)) + special.multigammaln(df / 2, size)

    def log_density(x: Array) -> Array:
        matrices = np.zeros((len(x), size, size))
        matrices[:, i, j] = matrices[:, j, i] = x
        log_det = np.log(np.linalg.eigvalsh(matrices)).sum(axis=1)
        return (df - size - 1) / 2 * log_det - (matrices * np.linalg.inv(scale)).sum(
            axis=(1, 2)
        ) / 2

    sd = np.sqrt(df * (scale[i, j] ** 2 + scale[i, i] * scale[j, j]))
    return of_density(log_density, log_z, df * scale[i, j], sd)


def _change_point() -> Problem:
    """A Poisson rate that changes on an unknown day."""
    counts = np.random.default_rng(22).poisson(np.repeat([3.0, 1.8], [25, 35]))
    days = np.arange(1, len(counts))
    before = counts.cumsum()[:-1]
    shapes = 1 + np.array([before, counts.sum() - before])
    rates = 1 + np.array([days, len(counts) - days])
    log_masses = (special.gammaln(shapes) - shapes * np.log(rates)).sum(axis=0) - np.log(len(days))
    w = special.softmax(log_masses)
    mean = np.vstack([days, shapes / rates]) @ w
    sd = np.sqrt(np.vstack([days**2, shapes * (shapes + 1) / rates**2]) @ w - mean**2)

    def log_likelihood(x: Array) -> Array:
        rate = np.where(np.arange(len(counts)) < x[:, :1], x[:, 1:2], x[:, 2:])
        return (special.xlogy(counts, rate) - rate).sum(axis=1)

    prior = [stats.randint(1, len(counts)), stats.expon(), stats.expon()]
    kwargs = {"log_likelihood": log_likelihood, "prior": prior}
    return Problem(kwargs, special.logsumexp(log_masses), mean, sd)


def _sparse_shares() -> Problem:
    """Shares of 16 kinds under a sparse prior. Half the kinds were never seen."""
    counts, alpha = np.array([40, 17, 9, 5, 3, 2, 1, 1, *[0] * 8]), np.full(16, 0.3)

    def log_beta(a: Array) -> float:
        return special.gammaln(a).sum() - special.gammaln(a.sum())

    posterior = stats.dirichlet(alpha + counts)
    kwargs = {
        "log_likelihood": lambda x: special.xlogy(counts, x).sum(axis=1),
        "prior": {"shares": stats.dirichlet(alpha)},
    }
    log_z = log_beta(alpha + counts) - log_beta(alpha)
    return Problem(kwargs, log_z, posterior.mean(), np.sqrt(posterior.var()))


PROBLEMS = {
    "helix_4": _helix(),
    "star_9": _star(9),
    "tori_6": _torus(),
    "ordered_6": _ordered(6),
    "pyramid_15": _pyramid(15),
    "hyperbolas_6": _hyperbolas(),
    "local_scales_24": _local_scales(),
    "wishart_10": _wishart(),
    "change_point_3": _change_point(),
    "sparse_shares_16": _sparse_shares(),
}
