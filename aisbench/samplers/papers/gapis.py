"""Gradient adaptive population importance sampling (Elvira et al. 2015)."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from aisbench.toolkit import (
    Count,
    Df,
    FullPopulation,
    Init,
    NonNegative,
    Random,
    Sigma,
    Target,
    Weighted,
    moved,
    repulsion,
    sampler,
)


@sampler(batched=True)
def gapis(
    target: Target,
    rng: Random,
    *,
    N: Count,
    K: Count,
    T: Count,
    sigma: Sigma,
    init: Init,
    rate: NonNegative = 1,
    covariance: Literal["fixed", "hessian"] = "fixed",
    df: Df,
) -> Iterator[Weighted]:
    """The means climb the gradient and repel each other."""
    q = FullPopulation.start(target, rng, N, init, sigma, df)
    for t in range(1, T + 1):
        strength = math.sin(2 * math.pi * 0.05 * t) + 1.04
        q = q.at(gradient_step(q.means, target.gradient(q.means), rate, strength))
        if covariance == "hessian":
            q = q.with_curvature(target.hessian(q.means))
        yield q.weigh(q.draw(target, rng, K))


def gradient_step(
    means: np.ndarray, gradient: np.ndarray, rate: float, strength: float
) -> np.ndarray:
    """`m + rate * gradient + strength * sum_j (m - m_j) / |m - m_j|^3` for each mean m.

    A mean stays if that is not finite, as happens outside the support.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        return moved(means, float(rate) * gradient, strength * repulsion(means, 3))
