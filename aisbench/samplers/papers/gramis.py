"""Gradient-based adaptive multiple importance sampling (Elvira, Chouzenoux et al. 2023)."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from aisbench.toolkit import (
    Count,
    Df,
    FullPopulation,
    Init,
    NonNegative,
    Positive,
    Random,
    Share,
    Sigma,
    Target,
    Weighted,
    backtrack,
    gradient_cost,
    hessian_cost,
    moved,
    sampler,
)
from aisbench.toolkit import repulsion as forces

Ascent = Literal["newton"] | Positive


@sampler
def gramis(
    target: Target,
    rng: Random,
    *,
    N: Count = 50,
    K: Count = 20,
    T: Count,
    sigma: Sigma,
    init: Init,
    ascent: Ascent = "newton",
    repulsion: NonNegative = 0.05,
    decay_to: Share = 0.01,
    df: Df,
) -> Iterator[Weighted]:
    """The means take Newton steps and repel each other; the covariances follow the curvature."""
    q = FullPopulation.start(target, rng, N, init, sigma, df)
    q = q.with_curvature(target.hessian(q.means))
    for t in range(T):
        if target.left < N * per_proposal(K, ascent, target):
            break
        strength = float(repulsion) * float(decay_to) ** (t / max(T - 1, 1))
        means = next_means(target, q, strength, ascent, reserve=N * (K + hessian_cost(target)))
        q = q.at(means).with_curvature(target.hessian(means))
        yield q.weigh(q.draw(target, rng, K))


def next_means(
    target: Target,
    q: FullPopulation,
    strength: float,
    ascent: Ascent = "newton",
    reserve: float = 0,
) -> np.ndarray:
    """`m + theta Sigma gradient + strength sum_j (m - m_j) / |m - m_j|^D` for each mean m.

    An `ascent` that is a number stands in place of `theta Sigma`.
    """
    means, gradients = q.means, target.gradient(q.means)
    if ascent == "newton":
        steps = q.newton_steps(gradients)
        theta = backtrack(target, means, target.log_density(means), steps, reserve)
    else:
        steps, theta = gradients, np.full(len(means), float(ascent))
    with np.errstate(over="ignore", invalid="ignore"):
        push = strength * forces(means, target.dim) if strength else 0 * means
        return moved(moved(means, theta[:, None] * steps), push)


def per_proposal(K: int, ascent: Ascent, target: Target) -> float:
    """Evaluations in an iteration whose first try at a step succeeds."""
    search = 2 if ascent == "newton" else 0
    return K + search + gradient_cost(target) + hessian_cost(target)
