"""Adaptive multiple importance sampling (Cornuet, Marin, Mira and Robert 2012)."""

from collections.abc import Iterator

from aisbench.toolkit import Count, Df, History, Init, Mixture, Random, Sigma, Target, sampler


@sampler(batched=True)
def amis(
    target: Target, rng: Random, *, K: Count = 1000, T: Count, sigma: Sigma, init: Init, df: Df
) -> Iterator[History]:
    """One proposal, matched to all samples so far, each weighed against all proposals so far."""
    q = Mixture.start(target, rng, 1, init, sigma, df)
    history = History(target, q, K, T)
    for _ in range(T):
        yield history.extend(q, q.draw(target, rng, K))
        q = q.matched(history)
