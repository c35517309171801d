"""Small problems, each of which brings one of `auto`'s stages into play."""

import numpy as np
from scipy import stats
from scipy.special import expit, log_expit

from aisbench.kernels import Array
from benchmarks.auto.coupled import bananas
from benchmarks.auto.shapes import Function, Problem, mixed, moments, of_density, product, pushed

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
    """A thin Gaussian ridge, which the free coordinates of its uniform prior bend."""
    covariance = 0.9999 + 0.0001 * np.eye(dim)
    gaussian = stats.multivariate_normal(np.full(dim, 4.0), covariance)
    model = of_density(lambda x: np.atleast_1d(gaussian.logpdf(x)), 0, gaussian.mean, np.ones(dim))
    return model.in_box(10)


def _logistic_regression(
    seed: int, dim: int = 100, count: int = 1000
) -> tuple[Function, Function, Array]:
    """With N(0, 1) priors: its log density and gradient, and draws from a long Hamiltonian run."""
    rng = np.random.default_rng(seed)
    design = rng.normal(size=(count, dim)) * 0.3
    signed = (
        design * np.where(rng.random(count) < expit(design @ rng.normal(size=dim)), 1, -1)[:, None]
    )

    def log_density(x: Array) -> Array:
        return log_expit(x @ signed.T).sum(axis=1) - 0.5 * (x * x).sum(axis=1)

    def gradient(x: Array) -> Array:
        return expit(-x @ signed.T) @ signed - x

    x, kept = np.zeros((40, dim)), []
    for _ in range(220):
        momentum = rng.normal(size=x.shape)
        end, p, step = x.copy(), momentum.copy(), rng.uniform(0.04, 0.08)
        slope = gradient(end)
        for _ in range(8):
            end = end + step * (p + 0.5 * step * slope)
            p, slope = p + 0.5 * step * (slope + (new := gradient(end))), new
        gain = log_density(end) - log_density(x) - 0.5 * (p * p - momentum**2).sum(axis=1)
        kept.append(x := np.where((np.log(rng.random(len(x))) < gain)[:, None], end, x))
    return log_density, gradient, np.vstack(kept[20:])


def _with_a_gradient() -> Problem:
    log_density, gradient, draws = _logistic_regression(seed=0)
    kwargs = {"log_density": log_density, "gradient": gradient, "dim": draws.shape[1]}
    return Problem(kwargs, np.nan, draws.mean(axis=0), draws.std(axis=0))


def _hierarchy(groups: int) -> Problem:
    """Normal effects around 0, seen through unit noise. The log of their scale comes first."""
    y = np.random.default_rng(groups).normal(0, 1.2, groups)

    def log_density(x: Array) -> Array:
        effects = stats.norm.logpdf(x[:, 1:], 0, np.exp(x[:, :1].clip(-100, 100)))
        return stats.norm.logpdf(x[:, 0]) + (effects + stats.norm.logpdf(y, x[:, 1:])).sum(axis=1)

    def gradient(x: Array) -> Array:
        pulls = x[:, 1:] * np.exp(-2 * x[:, :1].clip(-100, 100))
        return np.c_[(pulls * x[:, 1:]).sum(axis=1) - groups - x[:, 0], y - x[:, 1:] - pulls]

    grid = np.linspace(-8, 4, 12_001)
    spreads = np.hypot(1, np.exp(grid))[:, None]
    masses = np.exp(stats.norm.logpdf(grid) + stats.norm.logpdf(y, 0, spreads).sum(axis=1))
    kwargs = {"log_density": log_density, "gradient": gradient, "dim": 1 + groups}
    log_z = np.log(np.trapezoid(masses, grid))
    return Problem(kwargs, log_z, *moments(grid, masses), scored=lambda x: x[:, 0])


def _following(leaders: dict[int, int], link: Function, noise: float, dim: int) -> Problem:
    """Each of these coordinates in turn is the `link` of its leader, plus normal noise."""
    followers, theirs = list(leaders), list(leaders.values())

    def forward(z: Array) -> Array:
        x = z.copy()
        for follower, leader in leaders.items():
            x[:, follower] = link(x[:, leader]) + noise * z[:, follower]
        return x

    def backward(x: Array) -> tuple[Array, Array]:
        z = x.copy()
        z[:, followers] = (x[:, followers] - link(x[:, theirs])) / noise
        return z, np.full(len(x), -len(leaders) * np.log(noise))

    return pushed(dim, forward, backward)


PROBLEMS = {
    "weak_signal_8": _weak_signal(),
    "ridge_in_a_box_20": _ridge_in_a_box(20),
    "with_a_gradient_100": _with_a_gradient(),
    "hierarchy_101": _hierarchy(100),
    "bananas_10": bananas(10),
    "sine_chain_8": _following({k + 1: k for k in range(7)}, lambda x: np.sin(2 * x), 0.3, 8),
    "drivers_last_12": _following({k: k + 1 for k in range(0, 12, 2)}, np.abs, 0.2, 12),
    "turned_kinks_10": mixed(product([lambda x: np.minimum(-x, 4 * x)] * 10), 7, 3),
}
