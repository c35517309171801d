"""Covariance adaptive importance sampling (El-Laham, Elvira and Bugallo 2018)."""

import math
from collections.abc import Iterator
from typing import Literal

from aisbench.toolkit import (
    Count,
    Df,
    Init,
    Random,
    SeparatePopulation,
    Share,
    Sigma,
    Target,
    Weighted,
    sampler,
)


@sampler(batched=True)
def cais(
    target: Target,
    rng: Random,
    *,
    N: Count = 10,
    K: Count = 200,
    T: Count,
    sigma: Sigma,
    init: Init,
    threshold: Share = 0.3,
    flatten: Literal["clip", "temper"] = "clip",
    df: Df,
) -> Iterator[Weighted]:
    """Each proposal takes the moments of its own samples, with flatter weights if few count."""
    q = SeparatePopulation.start(target, rng, N, init, sigma, df)
    for _ in range(T):
        weighted, own = q.draw(target, rng, K)
        yield weighted
        q = adapted(q, own, least_ess(threshold, K), flatten)


def adapted(q: SeparatePopulation, own: Weighted, least: int, flatten: str) -> SeparatePopulation:
    """Each mean becomes the weighted mean of its proposal's samples.

    With an ESS of `least`, the covariance becomes their weighted scatter about the old mean. With
    less, it becomes their covariance under weights that are flattened.
    """
    means, covariances = own.mean, own.flattened(least, flatten).covariance
    shift = (means - q.means) * (own.ess >= least)[..., None]
    return q.refit(own, means, covariances + shift[..., None] * shift[..., None, :])


def least_ess(threshold: float, K: int) -> int:
    return math.ceil(threshold * K - 1e-9)
