"""Resampling and Metropolis moves in turn, as Elvira et al. (2017) set beside their PMC."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from aisbench.toolkit import (
    Anneal,
    Count,
    Df,
    Init,
    Population,
    Random,
    Resampling,
    Scope,
    Sigma,
    Target,
    Transform,
    Weighted,
    Weighting,
    metropolis,
    sampler,
)

_NO_ANNEALING: Anneal = {"powers": [1]}


@sampler(batched=True)
def smc(
    target: Target,
    rng: Random,
    *,
    N: Count,
    K: Count = 1,
    T: Count,
    sigma: Sigma,
    init: Init,
    weighting: Weighting = "standard",
    transform: Transform,
    scope: Scope,
    resampling: Resampling,
    anneal: Anneal = _NO_ANNEALING,
    df: Df,
) -> Iterator[Weighted]:
    """`pmc`, with a Metropolis move of each resampled mean by its own proposal's scale.

    The iterations are shared equally among the stages of `anneal`. Resampling and moves aim at
    the current stage; the estimates always use the target itself.
    """
    q, stages = Population.start(target, rng, N, init, sigma, df), _stages(target, anneal)
    log_aim_means = np.full((rng.trials, N), -np.inf)  # one that is never resampled takes any move
    for t in range(T):
        aim, power = stages[t * len(stages) // T]
        weighted = q.weigh(draws := q.draw(target, rng, K), weighting)
        log_aim = draws.log_target if aim is target else aim.log_density(draws.x)
        if aim is not target or power != 1:
            weighted = weighted.aimed_at(power * log_aim)
        yield (weighted := weighted.transformed(transform, t, T))
        chosen = q.choose(rng, weighted, scope, resampling)
        weighted.set_cloud(chosen.x)
        if t < T - 1:
            start = chosen.x, chosen.take(log_aim, log_aim_means)
            means, log_aim_means = metropolis(aim, rng, *start, q.sigmas, power)
            q = q.at(means)


def _stages(target: Target, anneal: Any) -> list[tuple[Target, float]]:
    """Each stage's density, and the power that it is raised to."""
    if "powers" in anneal:
        return [(target, power) for power in anneal["powers"]]
    return [(target if width == 1 else target.widened(width), 1) for width in anneal["widths"]]
