"""Everyday shapes that shaped `auto`'s design, with no gradient, prior or bounds."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import logsumexp

from aisbench.kernels import Array
from aisbench.targets import TARGETS
from benchmarks.auto.shapes import Problem, mixed, of_density, product


def _built_in(name: str, **settings: Any) -> Problem:
    target = TARGETS[name](**settings)
    mean, log_z = target.truth()
    return of_density(
        lambda x: target.log_density(x.T.copy()[None])[0], log_z, mean, target.deviations()
    )


def _funnel(dim: int) -> Problem:
    """The other coordinates' means have next to no variance in the neck, and too much elsewhere."""
    whole = _built_in("funnel", dim=dim)
    return replace(whole, mean=whole.mean[:1], sd=whole.sd[:1], scored=lambda x: x[:, :1])


def _independent(*parts: Any) -> Problem:
    def log_density(x: Array) -> Array:
        return np.sum([part.logpdf(column) for part, column in zip(parts, x.T, strict=True)], 0)

    return of_density(log_density, 0, *np.transpose([(part.mean(), part.std()) for part in parts]))


def _mixture(family: Any, count: int, dim: int) -> Problem:
    """Of products of this family, with random centres, scales and weights."""
    rng = np.random.default_rng(dim)
    parts = family(rng.uniform(-10, 10, (count, dim)), rng.uniform(0.3, 1, (count, dim)))
    mean = (weights := rng.dirichlet([3] * count)) @ parts.mean()
    sd = np.sqrt(weights @ (parts.var() + (parts.mean() - mean) ** 2))
    return of_density(
        lambda x: logsumexp(parts.logpdf(x[:, None]).sum(axis=2), axis=1, b=weights), 0, mean, sd
    )


def _ring(x: Array) -> Array:
    return stats.norm.logpdf(np.hypot(x[:, 0] - 3, x[:, 1] + 2), 5, 0.2) - np.log(10 * np.pi)


PROBLEMS = {
    "toy5": _built_in("toy5"),
    "apis_mixture_30": _built_in("apis_mixture", dim=30),
    **{f"random_mixture_{d}": _built_in("random_mixture", dim=d) for d in (2, 10, 20)},
    **{f"banana_{d}": _built_in("banana", dim=d) for d in (2, 20)},
    **{f"neals_funnel_{d}": _funnel(d) for d in (10, 20)},
    "student_t_5": _built_in("student_t", dim=5),
    "five_cusps_5": _built_in("generalized_gaussian_mixture", dim=5, eta=0.5),
    "walls_4": _independent(stats.halfnorm(), stats.expon(), stats.uniform(), stats.beta(2, 5)),
    "scales_6": _independent(*(stats.logistic(2 * s, s) for s in np.geomspace(0.03, 30, 6))),
    "correlated_60": mixed(product([lambda x: -0.5 * x * x] * 60), 8, 1000),
    "heavy_mixture_10": _mixture(lambda *own: stats.t(5, *own), 4, 10),
    "skewed_mixture_8": _mixture(lambda *own: stats.genlogistic(3, *own), 3, 8),
    "ring_2": of_density(_ring, 0, np.array([3, -2]), np.full(2, 5 / np.sqrt(2))),
}
