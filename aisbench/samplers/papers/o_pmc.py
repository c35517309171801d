"""Optimized population Monte Carlo (Elvira and Chouzenoux 2022)."""

from collections.abc import Iterator

import numpy as np

from aisbench.toolkit import (
    Count,
    Df,
    FullPopulation,
    Init,
    Natural,
    Random,
    Sigma,
    Target,
    Weighted,
    backtrack,
    gradient_cost,
    hessian_cost,
    moved,
    sampler,
)


@sampler
def o_pmc(
    target: Target,
    rng: Random,
    *,
    N: Count = 50,
    K: Count = 20,
    T: Count,
    sigma: Sigma,
    init: Init,
    global_every: Natural = 0,
    df: Df,
) -> Iterator[Weighted]:
    """`lr_pmc`, in which each survivor takes a Newton step that also sets its covariance."""
    q = FullPopulation.start(target, rng, N, init, sigma, df)
    for t in range(1, T + 1):
        weighted = q.weigh(draws := q.draw(target, rng, K))
        yield weighted
        if t == T or target.left < N * per_proposal(K, target):
            break
        scope = "global" if global_every and t % global_every == 0 else "local"
        chosen = q.choose(rng, weighted, scope)
        q = q.take(chosen.take(draws.labels, np.arange(N))).at(chosen.x)
        q = optimised(target, q, chosen.take(draws.log_target, -np.inf), reserve=N * K)


def optimised(
    target: Target, q: FullPopulation, log_pi: np.ndarray, reserve: float = 0
) -> FullPopulation:
    """Means of `m + theta Gamma gradient` and covariances of `theta Gamma`.

    Gamma is the inverse of minus the Hessian where that is positive definite, and else the old
    covariance. A proposal whose step cannot be made stays as it is.
    """
    curved = q.with_curvature(target.hessian(q.means))
    steps = curved.newton_steps(target.gradient(q.means))
    theta = backtrack(target, q.means, log_pi, steps, reserve)
    with np.errstate(invalid="ignore"):
        return curved.scaled(theta, otherwise=q).at(moved(q.means, theta[:, None] * steps))


def per_proposal(K: int, target: Target) -> float:
    """Evaluations in a later iteration whose first try at a step succeeds."""
    return K + 1 + gradient_cost(target) + hessian_cost(target)
