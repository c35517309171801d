"""Tempered SMC (Del Moral, Doucet and Jasra 2006), and annealed importance sampling (Neal 2001)."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from aisbench.toolkit import Chains, Count, Init, Particles, Random, Target, sampler, stages_ahead

LADDER = 4  # the exponent of the fixed powers, which must crowd near 0 (Friel and Pettitt 2008)
AT_THE_TOP = 0.15  # the share of the sweeps that serve the means, at a small cost to Z


@sampler
def tempered_smc(
    target: Target, rng: Random, *, N: Count = 1000, budget: Count, init: Init
) -> Iterator[Any]:
    """Reweight, resample and move. Each stage has an equal share of the sweeps that are left."""
    particles, power, log_z = Particles.start(target, rng, N, init), 0.0, 0.0
    while power < 1:
        sweeps = target.left // N
        before, power = power, particles.next_power(power) if sweeps > 1 else 1.0
        log_w = (power - before) * particles.log_ratio
        if log_w.max() == -np.inf:
            yield particles.state[0], log_w
            return
        log_z += np.logaddexp.reduce(log_w) - math.log(N)
        particles = particles.resampled(rng, log_w)
        states = [particles.state]
        for _ in range(math.ceil(sweeps / (1 + stages_ahead(before, power)))):
            particles = particles.moved(power)
            states.append(particles.state)
    yield Chains(states, log_z, particles.ancestors)


@sampler
def annealed_is(
    target: Target, rng: Random, *, N: Count = 300, budget: Count, init: Init
) -> Iterator[Chains]:
    """N chains gather weights up a fixed ladder of powers, and go on for a while at the top."""
    particles, log_w = Particles.start(target, rng, N, init), np.zeros(N)
    sweeps = budget // N - 1
    at_the_top = int(AT_THE_TOP * sweeps)
    for before, power in pairwise(np.linspace(0, 1, sweeps - at_the_top + 1) ** LADDER):
        log_w += (power - before) * particles.log_ratio
        particles = particles.moved(power)
    states = [particles.state]
    for _ in range(at_the_top):
        particles = particles.moved(1.0)
        states.append(particles.state)
    yield Chains(states, log_w)
