"""emcee (Foreman-Mackey et al. 2013): an ensemble of Markov chains."""

from contextlib import suppress
from typing import Literal

import numpy as np

from ... import toolkit
from ...core.settings import Count, Settings
from ...core.target import Target
from ...errors import InputError
from ...kernels.vector.streams import Streams
from ...toolkit.harness.spec import by_budget, draw_and_move
from ...toolkit.steps.counted import Counted, OutOfTime
from ...toolkit.steps.estimate import Estimate
from ...toolkit.steps.options import BUDGET, INIT, Init
from ...toolkit.steps.start import Start
from .bridge import failing_quietly, seed_of

SETTLED = 10  # autocorrelation times in a chain, whose first half has then forgotten its start


def emcee(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    N: Count,
    moves: Literal["stretch", "differential"] = "stretch",
    budget: Count = BUDGET,
    init: Init = INIT,
) -> None:
    """With N walkers. The first half of their steps is discarded. It has no estimate of Z."""
    from emcee import EnsembleSampler, State
    from emcee.moves import DEMove, StretchMove

    log_density = toolkit.Target(target, rng, out).log_density
    first = Start.of(target, rng, init).draw(rng, N).T
    state = State(first, random_state=np.random.RandomState(seed_of(rng)).get_state())
    move = StretchMove() if moves == "stretch" else DEMove()
    # A move from one point outside the support to another has an invalid ratio, and is rejected.
    with failing_quietly(log_density) as function, np.errstate(invalid="ignore"):
        sampler = EnsembleSampler(N, target.dim, function, moves=move, vectorize=True)
        with suppress(OutOfTime):
            sampler.run_mcmc(state, budget // N - 1)
    if not (steps := sampler.iteration):
        raise OutOfTime
    kept = sampler.get_chain(discard=steps // 2), sampler.get_log_prob(discard=steps // 2)
    toolkit.Chains(list(zip(*kept, strict=True)))._report(out)
    if steps < SETTLED * out.repeats:
        out.doubt("emcee's walkers had not mixed; raise the budget, or lower N")


def _walkers(target: Target) -> Settings:
    """Hardly more than it needs, since each must forget its start on a share of the budget."""
    return {"N": 2 * target.free().dim + 4}


def _check(s: Settings, target: Target) -> None:
    if s["N"] < 2 * (target.free().dim + 1):
        raise InputError("N: emcee needs two walkers for each coordinate, and two more")


SAMPLERS = {
    "emcee": by_budget(
        "an ensemble of Markov chains, by the package of that name; it gives no Z",
        emcee,
        version=2,
        suited=_walkers,
        check=_check,
        least_budget=draw_and_move,
        package="emcee",
    )
}
