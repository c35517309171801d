"""Coupled, skewed and turned problems, and three on real data. They shaped `auto`'s design."""

from dataclasses import replace

import numpy as np
from scipy import special, stats

from aisbench.kernels import Array
from benchmarks.auto.shapes import Problem, chain, islands, mixed, of_density, product, pushed

# Failures of ten pumps, and thousands of hours in use (Gaver and O'Muircheartaigh 1987).
FAILURES = np.array([5, 1, 5, 14, 3, 19, 1, 1, 4, 22])
HOURS = np.array([94.32, 15.72, 62.88, 125.76, 5.24, 31.44, 1.048, 1.048, 2.096, 10.48])
# Hits of 18 batters in their first 45 turns of 1970 (Efron and Morris 1975).
HITS = np.array([18, 17, 16, 15, 14, 14, 13, 12, 11, 11, 10, 10, 10, 10, 10, 9, 8, 7])


def _lopsided(x: Array) -> Array:
    return np.logaddexp(-2 * (x + 1.5) ** 2, -0.7 - 8 * (x - 1.5) ** 2)


def _skewed_logistic(x: Array) -> Array:
    return -x - 5 * np.logaddexp(0, -x)


def _student(x: Array) -> Array:
    return -3.5 * np.log1p(x * x / 6)


def _skew_normal(dim: int) -> Problem:
    """Azzalini and Dalla Valle (1996): a normal that is cut softly along an oblique direction."""
    shape = 4 * np.random.default_rng(11).normal(size=dim)
    mean = np.sqrt(2 / np.pi / (1 + shape @ shape)) * shape
    log_z = 0.5 * dim * np.log(2 * np.pi) - np.log(2)

    def log_density(x: Array) -> Array:
        return special.log_ndtr(x @ shape) - 0.5 * (x * x).sum(axis=1)

    return of_density(log_density, log_z, mean, np.sqrt(1 - mean**2))


def _volatile(dim: int) -> Problem:
    """A series in which each value sets the centre and the scale of the next."""

    def rule(before: Array) -> tuple[Array, Array]:
        return 1.5 * np.sin(before), np.sqrt(0.1 + 0.3 * before**2)

    def forward(z: Array) -> Array:
        x = z.copy()
        for t in range(1, dim):
            centre, scale = rule(x[:, t - 1])
            x[:, t] = centre + scale * z[:, t]
        return x

    def backward(x: Array) -> tuple[Array, Array]:
        centres, scales = rule(x[:, :-1])
        return np.c_[x[:, 0], (x[:, 1:] - centres) / scales], -np.log(scales).sum(axis=1)

    return pushed(dim, forward, backward)


def _funnel(dim: int) -> Problem:
    def forward(z: Array) -> Array:
        return np.c_[z[:, 0], z[:, 1:] * np.exp(z[:, :1] / 2)]

    def backward(x: Array) -> tuple[Array, Array]:
        return np.c_[x[:, 0], x[:, 1:] * np.exp(-x[:, :1] / 2)], -(dim - 1) * x[:, 0] / 2

    return pushed(dim, forward, backward)


def _hierarchy(
    log_density: Problem, grids: list[Array], marginal: Array, *moments: Array
) -> Problem:
    """Truths from a grid over two hyperparameters, given the others' conditional moments there."""
    cell = np.prod([grid[1] - grid[0] for grid in grids])
    log_z = special.logsumexp(marginal)
    w = np.exp(marginal - log_z).ravel()
    means, variances = (each.reshape(len(w), -1) for each in moments)
    mean = w @ means
    sd = np.sqrt(w @ (variances + (means - mean) ** 2))
    return replace(log_density, log_z=log_z + np.log(cell), mean=mean, sd=sd)


def _pumps() -> Problem:
    """Poisson rates from a gamma(a, b), with a exponential and b gamma(0.1). All are in logs."""

    def hyperprior(a: Array, b: Array) -> Array:
        return np.log(a) - a + 0.1 * np.log(b) - b

    def log_density(x: Array) -> Array:
        a, b, logs = np.exp(x[:, :1]), np.exp(x[:, 1:2]), x[:, 2:]
        terms = a * np.log(b) - special.gammaln(a) + (a + FAILURES) * logs
        return hyperprior(a, b)[:, 0] + (terms - (b + HOURS) * np.exp(logs)).sum(axis=1)

    grids = [np.linspace(-5, 3, 300), np.linspace(-14, 4, 400)]
    logs = np.stack(np.meshgrid(*grids, indexing="ij"), axis=-1)
    a, b = np.exp(logs[..., :1]), np.exp(logs[..., 1:])
    shape, rate = a + FAILURES, b + HOURS
    terms = a * np.log(b) - special.gammaln(a) + special.gammaln(shape) - shape * np.log(rate)
    means = np.concatenate([logs, special.digamma(shape) - np.log(rate)], axis=-1)
    variances = np.concatenate([0 * logs, special.polygamma(1, shape)], axis=-1)
    model = of_density(log_density, 0, np.zeros(12), np.ones(12))
    return _hierarchy(model, grids, hyperprior(a, b)[..., 0] + terms.sum(axis=-1), means, variances)


def _batters() -> Problem:
    """Chances from a beta with a uniform mean, and a concentration whose log is normal(3, 1.5)."""

    def shapes(hyper: Array) -> tuple[Array, Array]:
        concentration = np.exp(hyper[..., 1:2])
        return hyper[..., :1] * concentration, (1 - hyper[..., :1]) * concentration

    def log_density(x: Array) -> Array:
        (a, b), p = shapes(x), x[:, 2:]
        terms = (a + HITS - 1) * np.log(p) + (b + 44 - HITS) * np.log1p(-p) - special.betaln(a, b)
        return terms.sum(axis=1) + stats.norm.logpdf(x[:, 1], 3, 1.5)

    grids = [np.linspace(0.05, 0.6, 300), np.linspace(-1, 12, 300)]
    hyper = np.stack(np.meshgrid(*grids, indexing="ij"), axis=-1)
    a, b = shapes(hyper)
    terms = special.betaln(a + HITS, b + 45 - HITS) - special.betaln(a, b)
    marginal = terms.sum(axis=-1) + stats.norm.logpdf(hyper[..., 1], 3, 1.5)
    mean, variance = stats.beta.stats(a + HITS, b + 45 - HITS)
    model = of_density(log_density, 0, np.zeros(20), np.ones(20))
    model.kwargs["bounds"] = [(0, 1), (None, None), *[(0, 1)] * 18]
    moments = np.concatenate([hyper, mean], axis=-1), np.concatenate([0 * hyper, variance], axis=-1)
    return _hierarchy(model, grids, marginal, *moments)


def _diabetes() -> Problem:
    """A ridge regression on the data of Efron et al. (2004), with both its log scales unknown."""
    from sklearn.datasets import load_diabetes

    design, y = load_diabetes(return_X_y=True)
    y = (y - y.mean()) / y.std()
    left, values, right = np.linalg.svd(design, full_matrices=False)
    fitted, rest = left.T @ y, y @ y - ((left.T @ y) ** 2).sum()

    def log_density(x: Array) -> Array:
        squares = rest + ((x[:, 2:] @ right.T * values - fitted) ** 2).sum(axis=1)
        noise = -0.5 * squares * np.exp(-2 * x[:, 0]) - len(y) * x[:, 0]
        prior = stats.norm.logpdf(x[:, 2:], 0, np.exp(x[:, 1:2])).sum(axis=1)
        return noise + prior - (x[:, :2] ** 2).sum(axis=1) / 8

    grids = [np.linspace(-0.7, 0.1, 200), np.linspace(-1, 4, 200)]
    logs = np.stack(np.meshgrid(*grids, indexing="ij"), axis=-1)
    noise, prior = np.exp(2 * logs[..., :1]), np.exp(2 * logs[..., 1:])
    total = noise + prior * values**2
    marginal = -0.5 * (fitted**2 / total + np.log(total)).sum(axis=-1) - (logs**2).sum(axis=-1) / 8
    marginal -= 0.5 * rest / noise[..., 0] + (len(y) - 10) * logs[..., 0]
    means = np.concatenate([logs, prior * values * fitted / total @ right], axis=-1)
    variances = np.concatenate([0 * logs, prior * noise / total @ right**2], axis=-1)
    model = of_density(log_density, 0, np.zeros(12), np.ones(12))
    return _hierarchy(model, grids, marginal, means, variances)


_ANGLES = (np.arange(400) + 0.5) / 400 * 2 * np.pi - np.pi
_rotors = chain(lambda x: 1.5 * np.cos(2 * x - 1), lambda a, b: 1.5 * np.cos(a - b), 12, _ANGLES)
_steps = chain(
    lambda x: -0.02 * x * x,
    lambda a, b: 2 * (b - 0.9 * a) - np.exp(b - 0.9 * a),
    30,
    np.linspace(-30, 30, 1501),
)
PROBLEMS = {
    # coupled
    "rotors_12": _rotors.in_box(np.pi),
    "volatile_15": _volatile(15),
    "skewed_steps_30": _steps,
    # skewed
    "skew_normal_25": _skew_normal(25),
    "logistic_islands_10": islands(product([_skewed_logistic] * 10), [1] * 5, 10, 12).in_box(50),
    # off the axes
    "turned_lopsided_8": mixed(product([_lopsided] * 8), 13, 4).from_normal(4),
    "turned_blend_24": mixed(product([_lopsided, _skewed_logistic, _student] * 8), 14, 3),
    "turned_funnel_10": mixed(_funnel(10), 15),
    # on real data
    "pumps_12": _pumps(),
    "batters_20": _batters(),
    "diabetes_12": _diabetes(),
}
