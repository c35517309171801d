"""Mixture population Monte Carlo (Cappé et al. 2008)."""

from collections.abc import Iterator
from typing import Literal

from aisbench.toolkit import (
    Count,
    Df,
    Init,
    Mixture,
    Random,
    Sigma,
    Target,
    Transform,
    Weighted,
    sampler,
)


@sampler(batched=True)
def mixture_pmc(
    target: Target,
    rng: Random,
    *,
    components: Count,
    K: Count = 5000,
    T: Count,
    sigma: Sigma,
    init: Init,
    update: Literal["rao_blackwell", "plain"] = "rao_blackwell",
    covariance: Literal["adapt", "fixed"] = "adapt",
    transform: Transform,
    df: Df,
) -> Iterator[Weighted]:
    """One mixture proposal, improved by an EM step in each iteration."""
    q = Mixture.start(target, rng, components, init, sigma, df, covariance == "fixed")
    for t in range(T):
        weighted = q.weigh(q.draw(target, rng, K)).transformed(transform, t, T)
        yield weighted
        q = q.em_step(weighted, rao_blackwell=update == "rao_blackwell")
