"""Proposals that never move: MIS and PIS (Martino, Elvira, Luengo and Corander 2015)."""

from functools import partial

from ..kernels.vector.streams import Streams
from ..settings import Count, Settings
from .harness.spec import Sampler, step_floats
from .steps.counted import Counted
from .steps.epochs import STATIC_SAMPLES, epochs
from .steps.estimate import Estimate
from .steps.options import INIT, SIGMA, Df, Init, Sigma, Underflow, Weighting
from .steps.proposals import Population
from .steps.weights import weigh


def static(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    N: Count = 100,
    T: Count,
    sigma: Sigma = SIGMA,
    init: Init = INIT,
    weighting: Weighting = "dm",
    df: Df = "none",
    underflow: Underflow = "exact",
) -> None:
    """T samples from each of N proposals that never move."""
    q = Population.start(target, rng, N, init, sigma, df)
    for K in epochs(T, max(1, STATIC_SAMPLES // N)):
        x, log_own = q.draw(rng, K)
        weights = weigh(target(x), q.log_denominator(x, log_own, weighting), underflow)
        out.add(x, weights, q, iterations=K)


def _floats(s: Settings, dim: int) -> int:
    return step_floats(s, dim) * min(s["T"], max(1, STATIC_SAMPLES // s["N"]))


_fixed = partial(Sampler, run=static, version=1, single="if cheap", floats=_floats, has_path=False)
SAMPLERS = {
    "mis": _fixed("fixed proposals, standard weights", defaults={"weighting": "standard"}),
    "pis": _fixed("fixed proposals, DM weights"),
}
