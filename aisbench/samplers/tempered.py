"""Two baselines that temper from the prior, or from `init`, to the target."""

import math
from functools import partial
from itertools import pairwise
from typing import Annotated

import numpy as np
from annotated_types import Ge

from ..core.settings import Count, Expected
from ..kernels import Array
from ..kernels.samplers.weights import power_for
from ..kernels.vector.streams import Streams
from ..toolkit.harness.spec import by_budget, draw_and_move
from ..toolkit.steps.convergence import few_behind_z
from ..toolkit.steps.counted import Counted
from ..toolkit.steps.estimate import Estimate
from ..toolkit.steps.options import BUDGET, INIT, Init
from ..toolkit.steps.resampling import choose
from ..toolkit.steps.start import Start
from ..toolkit.steps.tempering import stages_ahead
from ..toolkit.steps.tuned_moves import TunedMoves
from ..toolkit.steps.weights import Weights

Particles = Annotated[Count, Ge(4), Expected("a whole number, 4 or more")]
KEPT = 0.5  # the ESS that a rise of the power leaves, as a share of the particles that have weight
LADDER = 4  # the exponent of the fixed powers, which must crowd near 0 (Friel and Pettitt 2008)
AT_THE_TOP = 0.15  # the share of the sweeps that serve the means, at a small cost to Z


def tempered_smc(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    N: Particles = 1000,
    budget: Count = BUDGET,
    init: Init = INIT,
) -> None:
    """Reweight, resample and move (Del Moral, Doucet and Jasra 2006), with adaptive powers.

    Each stage has an equal share of the sweeps that are left. All those at the power 1 count.
    """
    moves = TunedMoves(target, rng, Start.of(target, rng, init))
    particles, power, log_z = moves.first(N), 0.0, 0.0
    ancestors = np.arange(N)  # whose spread tells the variance of Z (Chan and Lai 2013)
    while power < 1:
        sweeps = (budget - target.spent) // N
        before, power = power, _next_power(particles.log_ratio, power) if sweeps > 1 else 1.0
        weights = Weights((power - before) * particles.log_ratio[None])
        if weights.ess[0] == 0:
            out.add(particles.x[None].copy(), weights)
            return
        log_z += weights.log_mean[0]
        chosen = choose(weights, N, rng, "systematic")[0]
        particles, ancestors = particles.take(chosen), ancestors[chosen]
        states = [particles]
        for _ in range(math.ceil(sweeps / (1 + stages_ahead(before, power)))):
            particles = moves.sweep(particles, power)
            states.append(particles)
    out.doubt(few_behind_z(N**2 / (np.bincount(ancestors) ** 2).sum()))
    out.add_tempered_chains(states, Weights(np.full((1, N), log_z)))


def _next_power(log_ratio: Array, power: float) -> float:
    whole = (1 - power) * log_ratio[None]
    wanted = KEPT * np.count_nonzero(whole > -np.inf)
    if Weights(whole).ess[0] >= wanted:
        return 1.0
    return power + (1 - power) * float(power_for(whole, wanted)[0])


def annealed_is(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    N: Particles = 300,
    budget: Count = BUDGET,
    init: Init = INIT,
) -> None:
    """N chains climb a fixed ladder of powers, and gather weights on the way (Neal 2001).

    At the top they go on for a while, and each state counts with its chain's weight.
    """
    moves = TunedMoves(target, rng, Start.of(target, rng, init))
    chains, log_w = moves.first(N), np.zeros(N)
    sweeps = budget // N - 1
    at_the_top = int(AT_THE_TOP * sweeps)
    for before, power in pairwise(np.linspace(0, 1, sweeps - at_the_top + 1) ** LADDER):
        log_w += (power - before) * chains.log_ratio
        chains = moves.sweep(chains, power)
    states = [chains]
    for _ in range(at_the_top):
        chains = moves.sweep(chains, 1.0)
        states.append(chains)
    out.add_tempered_chains(states, Weights(log_w[None]))


_tempering = partial(by_budget, version=2, least_budget=draw_and_move)
SAMPLERS = {
    "tempered_smc": _tempering("resampling and moves at adaptive temperatures", tempered_smc),
    "annealed_is": _tempering("weighted chains on a ladder of temperatures", annealed_is),
}
