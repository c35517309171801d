"""Two published samplers, as you would write them in the toolkit."""

from aisbench.toolkit import Population, sampler


@sampler
def lr_pmc(target, rng, *, N=100, K=5, T, sigma, init):
    q = Population.start(target, rng, N, init, sigma)
    for _ in range(T):
        weighted = q.weigh(q.draw(target, rng, K), "dm")
        yield weighted
        q = q.at(q.resample(rng, weighted, "local"))


@sampler
def apis(target, rng, *, N=100, T, T_a=20, sigma, init):
    q = Population.start(target, rng, N, init, sigma)
    for done in range(0, T, T_a):
        draws = q.draw(target, rng, min(T_a, T - done))
        yield q.weigh(draws, "dm")
        q = q.at(q.local_means(q.weigh(draws, "standard")))
