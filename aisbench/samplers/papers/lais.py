"""Layered adaptive importance sampling (Martino, Elvira, Luengo and Corander 2017): its PI-MAIS."""

from collections.abc import Iterator

from aisbench.toolkit import (
    Count,
    Df,
    Flag,
    Init,
    Population,
    Random,
    Sigma,
    Step,
    Target,
    Weighted,
    Weighting,
    metropolis,
    sampler,
    step_sizes,
)


@sampler(batched=True)
def lais(
    target: Target,
    rng: Random,
    *,
    N: Count,
    K: Count = 1,
    T: Count,
    sigma: Sigma,
    init: Init,
    step: Step = 10,
    moves_first: Flag = True,
    weighting: Weighting,
    df: Df,
) -> Iterator[Weighted]:
    """Each mean is a random-walk Metropolis chain."""
    q = Population.start(target, rng, N, init, sigma, df)
    steps, means, log_pi = step_sizes(target, rng, N, step), q.means, target.log_density(q.means)
    for t in range(T):
        if t > 0 or moves_first:
            means, log_pi = metropolis(target, rng, means, log_pi, steps)
            q = q.at(means)
        yield q.weigh(q.draw(target, rng, K), weighting)
