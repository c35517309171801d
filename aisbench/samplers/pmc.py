"""Population Monte Carlo (Cappé et al. 2004), and its variants (Elvira et al. 2017)."""

from functools import partial

from ..kernels.vector.streams import Streams
from ..settings import Count
from .harness.spec import Sampler
from .steps.counted import Counted
from .steps.estimate import Estimate
from .steps.options import (
    INIT,
    SIGMA,
    Df,
    Init,
    Resampling,
    Scope,
    Sigma,
    Transform,
    Underflow,
    Weighting,
)
from .steps.proposals import Population
from .steps.weights import transformed, weigh


def pmc(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    N: Count = 100,
    K: Count = 5,
    T: Count,
    sigma: Sigma = SIGMA,
    init: Init = INIT,
    weighting: Weighting = "dm",
    transform: Transform = "none",
    scope: Scope = "global",
    resampling: Resampling = "multinomial",
    df: Df = "none",
    underflow: Underflow = "exact",
) -> None:
    """Draw K samples from each of N proposals, weigh them, and resample the next N means."""
    q = Population.start(target, rng, N, init, sigma, df)
    for t in range(T):
        x, log_own = q.draw(rng, K)
        weights = weigh(target(x), q.log_denominator(x, log_own, weighting), underflow)
        steering = transformed(weights, transform, t, T)
        cloud = q.resampled(x, steering, q.means, rng, scope, resampling)
        out.add(x, weights, q, steering=steering, cloud=cloud)
        q.means = cloud


_one_each = partial(Sampler, run=pmc, fixed={"K": 1, "scope": "global"})
SAMPLERS = {
    "pmc": _one_each(
        "resampled means, standard weights",
        version=2,
        single="always",
        defaults={"weighting": "standard"},
    ),
    "dm_pmc": _one_each("resampled means, DM weights", version=1, single="if cheap"),
    "gr_pmc": Sampler(
        "K samples each, resampled together", pmc, version=1, fixed={"scope": "global"}
    ),
    "lr_pmc": Sampler(
        "K samples each, resampled by proposal", pmc, version=1, fixed={"scope": "local"}
    ),
}
