"""Layered adaptive importance sampling (Martino, Elvira, Luengo and Corander 2017): its PI-MAIS."""

from ..kernels.vector.streams import Streams
from ..settings import Count, Flag, Settings
from ..targets.base import Target
from .harness.spec import Sampler, plain_cost
from .steps.counted import Counted
from .steps.estimate import Estimate
from .steps.moves import metropolis
from .steps.options import INIT, SIGMA, Df, Init, Sigma, Step, Underflow, Weighting
from .steps.proposals import Population, scales
from .steps.weights import weigh


def lais(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    N: Count = 100,
    K: Count = 1,
    T: Count,
    sigma: Sigma = SIGMA,
    init: Init = INIT,
    step: Step = 10,
    moves_first: Flag = True,
    weighting: Weighting = "dm",
    df: Df = "none",
    underflow: Underflow = "exact",
) -> None:
    """Each mean is a random-walk Metropolis chain."""
    q = Population.start(target, rng, N, init, sigma, df)
    steps, log_pi_means = scales(rng, step, target.dim, N), target(q.means)
    for t in range(T):
        if t > 0 or moves_first:
            q.means, log_pi_means = metropolis(target, rng, q.means, log_pi_means, steps)
        x, log_own = q.draw(rng, K)
        out.add(x, weigh(target(x), q.log_denominator(x, log_own, weighting), underflow), q)


def _cost(s: Settings, target: Target) -> int:
    return plain_cost(s, target) + s["N"] * (s["T"] + s["moves_first"])


SAMPLERS = {"lais": Sampler("means that are Metropolis chains", lais, version=1, cost=_cost)}
