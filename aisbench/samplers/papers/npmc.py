"""Nonlinear population Monte Carlo (Koblents and Míguez 2015)."""

from collections.abc import Iterator

from aisbench.toolkit import (
    Count,
    Df,
    Init,
    PriorFirst,
    Random,
    Resampling,
    Sigma,
    Target,
    Transform,
    Weighted,
    sampler,
)


@sampler(batched=True)
def npmc(
    target: Target,
    rng: Random,
    *,
    K: Count = 1000,
    T: Count,
    sigma: Sigma,
    init: Init,
    transform: Transform,
    resampling: Resampling,
    df: Df,
) -> Iterator[Weighted]:
    """One Gaussian, matched to the resampled set (Table 2 of the paper).

    The first proposal is the prior, for as long as no sample has weight. A target without a prior
    starts from `init` and `sigma`.
    """
    q = PriorFirst.start(target, rng, 1, init, sigma, df)
    for t in range(T):
        weighted = q.weigh(q.draw(target, rng, K)).transformed(transform, t, T)
        yield weighted
        q = q.matched(weighted.resampled(rng, resampling))  # Eqs. 3 and 4
