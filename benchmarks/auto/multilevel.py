"""Two large, centred hierarchical models in NumPyro, with truths by quadrature."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from scipy import special, stats

from aisbench.kernels import Array

Truth = tuple[float, dict[str, tuple[float, float]]]  # log Z, and each mean and deviation
GROUPS, RATERS, ITEMS = 200, 100, 150


@dataclass(frozen=True)
class Problem:
    model: Callable[..., None]
    args: tuple[Any, ...]
    truth: Callable[[], Truth]


def _summed(names: list[str], log_masses: Array, firsts: Array, seconds: Array) -> Truth:
    """Over the nodes of a grid, each with its conditional moments."""
    w = special.softmax(log_masses)
    mean = w @ firsts
    pairs = zip(mean, np.sqrt(w @ seconds - mean**2), strict=True)
    return float(special.logsumexp(log_masses)), dict(zip(names, pairs, strict=True))


def counts(exposure: Array, y: Array) -> None:
    """Few events in each group, so that its log rate is skewed."""
    mu = numpyro.sample("mu", dist.Normal(0, 2))
    tau = numpyro.sample("tau", dist.HalfNormal(1))
    rate = numpyro.sample("rate", dist.Normal(mu, tau).expand([GROUPS]))
    numpyro.sample("y", dist.Poisson(exposure * jnp.exp(rate)), obs=y)


def _counts_data() -> tuple[Array, Array]:
    rng = np.random.default_rng(31)
    exposure = rng.lognormal(0.7, 0.7, GROUPS)
    return exposure, rng.poisson(exposure * rng.lognormal(0.3, 0.6, GROUPS))


@cache
def _counts_truth() -> Truth:
    exposure, y = _counts_data()
    grid, step = np.linspace(-6, 6, 801), 0.015
    likelihood = step * stats.poisson.pmf(y, exposure * np.exp(grid[:, None]))
    mu, tau = (each.ravel() for each in np.mgrid[-0.2:0.8:61j, 0.25:1.15:61j])
    prior = stats.norm.pdf(grid, mu[:, None], tau[:, None])
    masses, firsts, seconds = ((prior * grid**power) @ likelihood for power in range(3))
    log_prior = stats.norm.logpdf(mu, 0, 2) + stats.halfnorm.logpdf(tau) + np.log(0.9 / 60**2)
    return _summed(
        ["mu", "tau", *(f"rate[{i}]" for i in range(GROUPS))],
        np.log(masses).sum(axis=1) + log_prior,
        np.c_[mu, tau, firsts / masses],
        np.c_[mu**2, tau**2, seconds / masses],
    )


def crossed(rater: Array, item: Array, y: Array) -> None:
    """Each rater scores a few of the items."""
    tau_a, tau_b, sigma = (
        numpyro.sample(name, dist.HalfNormal(1)) for name in ("tau_a", "tau_b", "sigma")
    )
    mu = numpyro.sample("mu", dist.Normal(0, 5))
    a = numpyro.sample("a", dist.Normal(0, tau_a).expand([RATERS]))
    b = numpyro.sample("b", dist.Normal(0, tau_b).expand([ITEMS]))
    numpyro.sample("y", dist.Normal(mu + a[rater] + b[item], sigma), obs=y)


def _crossed_data() -> tuple[Array, Array, Array]:
    rng = np.random.default_rng(32)
    rater, item = rng.integers(RATERS, size=900), rng.integers(ITEMS, size=900)
    effects = rng.normal(0, 0.5, RATERS)[rater] + rng.normal(0, 0.7, ITEMS)[item]
    return rater, item, rng.normal(3 + effects, 0.8)


@cache
def _crossed_truth() -> Truth:
    rater, item, y = _crossed_data()
    design = np.c_[np.ones(len(y)), np.eye(RATERS)[rater], np.eye(ITEMS)[item]]
    gram, projected, rows = design.T @ design, design.T @ y, []
    axes = np.linspace(0.2, 0.9, 21), np.linspace(0.4, 1.1, 21), np.linspace(0.66, 0.96, 21)
    for tau_a, tau_b in zip(*map(np.ravel, np.meshgrid(*axes[:2])), strict=True):
        scales = np.repeat([5, tau_a, tau_b], [1, RATERS, ITEMS])
        values, vectors = np.linalg.eigh(scales * gram * scales[:, None])
        basis = scales[:, None] * vectors
        for sigma in axes[2]:
            shares = sigma**2 / (sigma**2 + values)
            mean = basis @ (shares * (projected @ basis)) / sigma**2
            log_mass = stats.norm.logpdf(y, 0, sigma).sum() + np.log(shares).sum() / 2
            log_mass += mean @ projected / (2 * sigma**2)
            own = np.array([tau_a, tau_b, sigma])
            log_mass += stats.halfnorm.logpdf(own).sum() + np.log(np.diff(axes)[:, 0]).sum()
            rows.append((log_mass, np.r_[own, mean], np.r_[own**2, mean**2 + basis**2 @ shares]))
    effects = [f"{name}[{i}]" for name, size in (("a", RATERS), ("b", ITEMS)) for i in range(size)]
    return _summed(
        ["tau_a", "tau_b", "sigma", "mu", *effects], *map(np.array, zip(*rows, strict=True))
    )


PROBLEMS = {
    "counts_202": Problem(counts, _counts_data(), _counts_truth),
    "crossed_254": Problem(crossed, _crossed_data(), _crossed_truth),
}
