"""Population Monte Carlo (Cappé et al. 2004), and its variants (Elvira et al. 2017)."""

from collections.abc import Iterator

from aisbench.toolkit import (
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
    sampler,
)


@sampler(batched=True)
def pmc(
    target: Target,
    rng: Random,
    *,
    N: Count,
    K: Count,
    T: Count,
    sigma: Sigma,
    init: Init,
    weighting: Weighting,
    transform: Transform,
    scope: Scope,
    resampling: Resampling,
    df: Df,
) -> Iterator[Weighted]:
    """Draw K samples from each of N proposals, weigh them, and resample the next N means."""
    q = Population.start(target, rng, N, init, sigma, df)
    for t in range(T):
        weighted = q.weigh(q.draw(target, rng, K), weighting).transformed(transform, t, T)
        yield weighted
        q = q.at(q.resample(rng, weighted, scope, resampling))
