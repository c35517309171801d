"""APIS and MAPIS (Martino, Elvira, Luengo and Corander 2015)."""

from collections.abc import Iterator

from aisbench.toolkit import (
    Count,
    Df,
    Init,
    Population,
    Positive,
    Random,
    Sigma,
    Target,
    Weighted,
    Weighting,
    sample_metropolis_hastings,
    sampler,
)


@sampler(batched=True)
def apis(
    target: Target,
    rng: Random,
    *,
    N: Count,
    T: Count,
    T_a: Count,
    sigma: Sigma,
    init: Init,
    step: Positive = 10,
    weighting: Weighting,
    df: Df,
) -> Iterator[Weighted]:
    """Table I of the paper, an epoch at a time. With a `step`, MAPIS (Section IV)."""
    q = Population.start(target, rng, N, init, sigma, df)
    for done in range(0, T, T_a):
        K = min(T_a, T - done)
        draws = q.draw(target, rng, K)
        yield q.weigh(draws, weighting)  # Eqs. 4 to 6
        means = q.local_means(q.weigh(draws, "standard"))  # Eqs. 7 to 9
        q = q.at(sample_metropolis_hastings(target, rng, means, step, K) if step else means)
