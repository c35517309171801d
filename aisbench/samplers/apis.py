"""APIS and MAPIS (Martino, Elvira, Luengo and Corander 2015)."""

from functools import partial

from ..kernels.vector.streams import Streams
from ..settings import Count, Positive, Settings
from ..targets.base import Target
from .harness.spec import Sampler, plain_cost, step_floats
from .steps.counted import Counted
from .steps.epochs import epochs
from .steps.estimate import Estimate
from .steps.moves import sample_metropolis_hastings
from .steps.options import INIT, SIGMA, Df, Init, Sigma, Underflow, Weighting
from .steps.proposals import Population
from .steps.weights import log_ratio, weigh


def apis(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    N: Count = 100,
    T: Count,
    T_a: Count = 20,
    sigma: Sigma = SIGMA,
    init: Init = INIT,
    step: Positive = 10,
    weighting: Weighting = "dm",
    df: Df = "none",
    underflow: Underflow = "exact",
) -> None:
    """Table I of the paper, an epoch at a time. With a `step`, MAPIS (Section IV)."""
    q = Population.start(target, rng, N, init, sigma, df)
    for K in epochs(T, T_a):
        x, log_own = q.draw(rng, K)
        log_pi = target(x)
        weights = weigh(log_pi, q.log_denominator(x, log_own, weighting), underflow)  # Eq. 4
        out.add(x, weights, q, iterations=K)  # Eqs. 5 and 6
        q.means = q.local_means(x, log_ratio(log_pi, log_own, underflow))  # Eqs. 7 to 9
        if step:
            q.means = sample_metropolis_hastings(target, rng, q.means, float(step), K)


def _cost_with_moves(s: Settings, target: Target) -> int:
    return plain_cost(s, target) + s["T"] + s["N"] * -(-s["T"] // s["T_a"])


def _floats(s: Settings, dim: int) -> int:
    return step_floats(s, dim) * min(s["T"], s["T_a"])


_apis = partial(Sampler, run=apis, version=1, single="if cheap", floats=_floats)
SAMPLERS = {
    "apis": _apis("each mean moves to the average of its own epoch", fixed={"step": 0}),
    "mapis": _apis("apis, with Sample Metropolis-Hastings steps", cost=_cost_with_moves),
}
