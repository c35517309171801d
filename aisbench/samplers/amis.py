"""Adaptive multiple importance sampling (Cornuet, Marin, Mira and Robert 2012)."""

from ..kernels.vector.streams import Streams
from ..settings import Count, Settings
from .harness.spec import Sampler, step_floats
from .steps.counted import Counted
from .steps.estimate import Estimate
from .steps.history import start_history
from .steps.options import INIT, SIGMA, Df, Init, Sigma, Underflow
from .steps.proposals import Population, refit


def amis(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    K: Count = 1000,
    T: Count,
    sigma: Sigma = SIGMA,
    init: Init = INIT,
    df: Df = "none",
    underflow: Underflow = "exact",
) -> None:
    """One proposal, matched to all samples so far, each weighed against all proposals so far."""
    q = Population.start(target, rng, 1, init, sigma, df).as_mixture()
    history = start_history(q, K, T, underflow, out.needs_every_weight)
    for t in range(1, T + 1):
        x = q.draw(rng, K)
        moments = history.extend(x, target(x), q)  # which weighs all samples anew
        if t == T or out.trace:
            out.restart()
            out.add(*history.weighted(), q, iterations=t)
        q, collapsed = refit(q, *moments)
        out.collapses += collapsed


def _floats(s: Settings, dim: int) -> int:
    return s["T"] * (step_floats(s, dim) + dim * dim)


SAMPLERS = {
    "amis": Sampler(
        "one Gaussian, all samples reweighted", amis, version=3, single="always", floats=_floats
    )
}
