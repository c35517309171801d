"""Proposals that never move: MIS and PIS (Martino, Elvira, Luengo and Corander 2015)."""

from collections.abc import Iterator

from aisbench.toolkit import (
    Count,
    Df,
    Init,
    Population,
    Random,
    Sigma,
    Target,
    Weighted,
    Weighting,
    sampler,
)

AT_A_TIME = 4096  # samples, about, which is faster than an iteration's and fits the caches


@sampler(batched=True)
def static(
    target: Target,
    rng: Random,
    *,
    N: Count,
    T: Count,
    sigma: Sigma,
    init: Init,
    weighting: Weighting,
    df: Df,
) -> Iterator[Weighted]:
    """T samples from each of N proposals that never move."""
    q, most = Population.start(target, rng, N, init, sigma, df), max(1, AT_A_TIME // N)
    for done in range(0, T, most):
        K = min(most, T - done)
        weighted = q.weigh(q.draw(target, rng, K), weighting)
        weighted.iterations = K
        yield weighted
