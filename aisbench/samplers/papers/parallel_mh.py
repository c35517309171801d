"""A yardstick without weights: independent Metropolis chains, as in Martino et al. (2017)."""

from collections.abc import Iterator

from aisbench.toolkit import (
    Chains,
    Count,
    Init,
    Population,
    Random,
    Sigma,
    Target,
    metropolis,
    sampler,
)


@sampler
def parallel_mh(
    target: Target, rng: Random, *, N: Count, T: Count, sigma: Sigma, init: Init
) -> Iterator[Chains]:
    """N random walks of T states each, with steps of size sigma. No state is discarded."""
    q = Population.start(target, rng, N, init, sigma)
    steps, states = q.sigmas, [(q.means, target.log_density(q.means))]
    for _ in range(T - 1):
        states.append(metropolis(target, rng, *states[-1], steps))
    yield Chains(states)
