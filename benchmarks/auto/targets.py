"""The problems that `auto` is measured on, each with its true mean and log Z."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import expit, log_expit, logsumexp

from aisbench import Model
from aisbench.core.settings import settings_of
from aisbench.kernels import Array
from aisbench.model.target import ModelTarget
from aisbench.samplers import SAMPLERS
from aisbench.targets import TARGETS, Target
from aisbench.targets.gaussian import GaussianMixture, rotated
from aisbench.toolkit.harness.trials import run_trials

from .shapes import Function

EFFECTS = np.array([28.0, 8, -3, 7, -1, 1, 18, 12])
ERRORS = np.array([15.0, 10, 16, 11, 9, 11, 10, 18])
SCHOOLS_MEAN, SCHOOLS_LOG_Z = [4.39682, 3.59771], -31.31135


@dataclass(frozen=True)
class Problem:
    """`make` builds a trial's target. The error is over the `scored` coordinates."""

    make: Callable[[np.random.Generator], Target]
    settings: dict[str, Any] = field(default_factory=dict)
    scored: slice = field(default_factory=lambda: slice(None))


def run_auto(target: Target, seed: np.random.SeedSequence, **given: Any) -> dict[str, Any]:
    """One trial's results, with its `log_weights`, `doubts` and `modes`."""
    sampler = SAMPLERS["auto"]
    settings = sampler.complete(given, target)
    out, results = run_trials(sampler, target, settings, [seed], [seed], keep=True, judge=True)
    own = {"log_weights": out.samples()[1][0], "doubts": out.doubts[0], "modes": out.modes}
    return {name: value[0] for name, value in results.items()} | own


def built_in(name: str, gradient: bool = False, **settings: Any) -> Callable[..., Target]:
    """Without its gradient, as most users' models are, and a new instance in each trial."""

    def make(rng: np.random.Generator) -> Target:
        is_random = "instance" in settings_of(TARGETS[name])
        own = {"instance": int(rng.integers(2**62))} if is_random else {}
        target = TARGETS[name](**settings, **own)
        target.has_gradient &= gradient
        return target

    return make


def known(log_density: Callable[[Array], Array], mean: Any, log_z: float = 0.0) -> Target:
    return ModelTarget(Model(log_density, len(mean), mean=list(mean), log_z=log_z))


def log_normal(x: Any, mean: Any, std: Any) -> Array:
    return -0.5 * ((x - mean) / std) ** 2 - np.log(std) - 0.5 * np.log(2 * np.pi)


def correlated(rng: np.random.Generator, dim: int, gradient: bool = False) -> Target:
    """One Gaussian whose deviations, along random axes, run from 0.01 to 10."""
    covariance = rotated(rng, np.geomspace(0.01, 10, dim)).tolist()
    mean = rng.normal(0, 3, dim).tolist()
    target = GaussianMixture(weights=[1], means=[mean], covariances=[covariance])
    target.has_gradient = gradient
    return target


def bounded() -> Target:
    """A half-normal, an exponential, a uniform and a Beta(2, 5) coordinate."""
    parts = [stats.halfnorm(), stats.expon(), stats.uniform(), stats.beta(2, 5)]
    return known(
        lambda x: sum(part.logpdf(column) for part, column in zip(parts, x.T, strict=True)),
        [part.mean() for part in parts],
    )


def unequal_scales() -> Target:
    """Six logistic coordinates with scales from 0.03 to 30, each centred two scales from 0."""
    scales = np.geomspace(0.03, 30, 6)
    return known(lambda x: stats.logistic.logpdf(x, 2 * scales, scales).sum(axis=1), 2 * scales)


def needle() -> Target:
    """Half of the mass is in a peak a hundred times narrower than the rest, in 5-D."""
    return GaussianMixture(weights=[1, 1], means=[[0.0] * 5, [2.0] * 5], covariances=[4, 4e-4])


def eight_schools(marginal: bool) -> Target:
    """Mu and tau, and unless they are integrated out, the schools' standardised effects."""

    def log_density(x: Array) -> Array:
        mu, tau, z = x[:, :1], x[:, 1:2], x[:, 2:]
        prior = log_normal(mu, 0, 5) + np.log(2 / (5 * np.pi)) - np.log1p((tau / 5) ** 2)
        if marginal:
            terms = log_normal(EFFECTS, mu, np.hypot(ERRORS, tau))
        else:
            terms = log_normal(EFFECTS, mu + tau * z, ERRORS) + log_normal(z, 0, 1)
        return np.where(tau > 0, prior, -np.inf)[:, 0] + terms.sum(axis=1)

    return known(log_density, SCHOOLS_MEAN + [np.nan] * (0 if marginal else 8), SCHOOLS_LOG_Z)


@cache
def logistic(seed: int) -> Target:
    log_density, gradient, draws = logistic_regression(seed)
    mean = draws.mean(axis=0).tolist()
    return ModelTarget(Model(log_density, len(mean), gradient=gradient, mean=mean, log_z=np.nan))


def logistic_regression(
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


def heavy_tailed_mixture(rng: np.random.Generator, dim: int) -> Target:
    """As `random_mixture`, of Student-t components with 5 degrees of freedom."""
    q = replace(built_in("random_mixture", dim=dim)(rng).exact, df=5.0)
    return known(lambda x: q.log_density(x.T.copy()[None])[0], q.weights[0] @ q.means[0])


def skewed_mixture(rng: np.random.Generator, dim: int) -> Target:
    """Three products of generalized logistic distributions, which are skewed."""
    centres, scales = rng.uniform(-10, 10, (3, dim)), rng.uniform(0.3, 1, (3, dim))
    parts, weights = stats.genlogistic(3, centres, scales), rng.dirichlet([3] * 3)

    def log_density(x: Array) -> Array:
        return logsumexp(parts.logpdf(x[:, None]).sum(axis=2), axis=1, b=weights)

    return known(log_density, weights @ parts.mean())


def centred_schools() -> Target:
    """Eight schools with the effects themselves as coordinates, which makes a funnel."""
    plain = eight_schools(False)

    def log_density(x: Array) -> Array:
        tau = np.maximum(np.abs(x[:, 1:2]), 1e-100)
        standard = np.c_[x[:, :2], (x[:, 2:] - x[:, :1]) / tau]
        return plain.log_density(standard.T[None])[0] - 8 * np.log(tau[:, 0])

    return known(log_density, plain.truth()[0], SCHOOLS_LOG_Z)


def kinked(rng: np.random.Generator, dim: int) -> Target:
    """Laplace distributions along random axes."""
    axes, mean = np.linalg.qr(rng.normal(size=(dim, dim)))[0], rng.normal(0, 3, dim)
    scales = np.geomspace(0.1, 3, dim)
    return known(lambda x: stats.laplace.logpdf((x - mean) @ axes, 0, scales).sum(axis=1), mean)


def ring() -> Target:
    """A circle of radius 5 and width 0.2 around (3, -2)."""

    def log_density(x: Array) -> Array:
        return log_normal(np.hypot(x[:, 0] - 3, x[:, 1] + 2), 5, 0.2) - np.log(10 * np.pi)

    return known(log_density, [3, -2])


def _paper(name: str, budget: int, init: Any, scored: slice = slice(None), **own: Any) -> Problem:
    return Problem(lambda _: TARGETS[name](**own), {"budget": budget, "init": init}, scored)


HEADLINE = {
    "toy5, U(-4, 4)": _paper("toy5", 200_000, {"uniform": [-4, 4]}, slice(1)),
    "toy5, U(-20, 20)": _paper("toy5", 200_000, {"uniform": [-20, 20]}, slice(1)),
    "APIS mixture, 10-D": _paper("apis_mixture", 400_000, {"uniform": [-10, 10]}, dim=10),
    "APIS mixture, 30-D": _paper("apis_mixture", 400_000, {"uniform": [-6, 6]}, dim=30),
    "three sensors": _paper("three_sensors", 200_000, {"normal": [0, 30]}),
}
GUARDS = {
    "random mixtures, 2-D": Problem(built_in("random_mixture", dim=2)),
    "random mixtures, 5-D": Problem(built_in("random_mixture", dim=5)),
    "random mixtures, 10-D": Problem(built_in("random_mixture", dim=10)),
    "banana, 2-D": Problem(built_in("banana", dim=2, b=0.03, c=10)),
    "banana, 10-D": Problem(built_in("banana", dim=10, b=0.03, c=10)),
    "Student-t(3), 5-D": Problem(built_in("student_t", dim=5)),
    "bounded, 4-D": Problem(lambda _: bounded()),
    "scales 1:1000, 6-D": Problem(lambda _: unequal_scales()),
    "correlated 1:1000, 20-D": Problem(lambda rng: correlated(rng, 20)),
    "eight schools, 2-D": Problem(lambda _: eight_schools(True)),
    "eight schools, 10-D": Problem(lambda _: eight_schools(False), scored=slice(2)),
}
LIMITS = {
    "random mixtures, 20-D": Problem(built_in("random_mixture", dim=20)),
    "correlated 1:1000, 60-D": Problem(lambda rng: correlated(rng, 60)),
    "funnel, 10-D": Problem(built_in("funnel", dim=10), scored=slice(1)),
    "correlated, 100-D, gradient": Problem(
        lambda rng: correlated(rng, 100, True), {"budget": 10_000}
    ),
    "logistic, 100-D, gradient": Problem(
        lambda rng: logistic(int(rng.integers(2))), {"budget": 10_000}
    ),
    "needle, 5-D": Problem(lambda _: needle()),
}
AWKWARD = {
    "Student-t mixtures, 10-D": Problem(lambda rng: heavy_tailed_mixture(rng, 10)),
    "skewed mixtures, 8-D": Problem(lambda rng: skewed_mixture(rng, 8)),
    "five cusps, 5-D": Problem(built_in("generalized_gaussian_mixture", dim=5, eta=0.5)),
    "sharp banana, 20-D": Problem(built_in("banana", dim=20)),
    "funnel, 20-D": Problem(built_in("funnel", dim=20), scored=slice(1)),
    "centred eight schools, 10-D": Problem(lambda _: centred_schools(), scored=slice(2)),
    "kinks, 6-D": Problem(lambda rng: kinked(rng, 6)),
    "ring, 2-D": Problem(lambda _: ring()),
}
PROBLEMS = HEADLINE | GUARDS | LIMITS | AWKWARD
