"""Nonlinear population Monte Carlo (Koblents and Míguez 2015)."""

import numpy as np

from ..kernels.samplers.moments import weighted_moments
from ..kernels.vector.streams import Streams
from ..settings import Count
from .harness.spec import Sampler, matrix_floats
from .steps.counted import Counted
from .steps.estimate import Estimate
from .steps.options import CLIP, INIT, SIGMA, Df, Init, Resampling, Sigma, Transform, Underflow
from .steps.proposals import Population, refit
from .steps.resampling import resample
from .steps.weights import transformed, weigh

_PRIOR_BRANCH = 3


def npmc(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    K: Count = 1000,
    T: Count,
    sigma: Sigma = SIGMA,
    init: Init = INIT,
    transform: Transform = CLIP,
    resampling: Resampling = "multinomial",
    df: Df = "none",
    underflow: Underflow = "exact",
) -> None:
    """One Gaussian, matched to the resampled set (Table 2 of the paper).

    The first proposal is the prior, for as long as no sample has weight. A target without a prior
    starts from `init` and `sigma`.
    """
    q = Population.start(target, rng, 1, init, sigma, df).as_mixture()
    on_prior = np.full((rng.batch, 1), target.prior is not None)
    prior_rng = rng.branch(_PRIOR_BRANCH)  # apart, so that no trial's draws depend on another's
    for t in range(T):
        x = q.draw(rng, K)
        log_q = q.log_density(x)
        if target.prior is not None and on_prior.any():
            x = np.where(on_prior[..., None], target.prior.draw(prior_rng, K), x)
            log_q = np.where(on_prior, target.prior.log_density(x), log_q)
        weights = weigh(target(x), log_q, underflow)
        steering = transformed(weights, transform, t, T)
        cloud = resample(x, steering, x, rng, resampling)
        first = target.prior if t == 0 else None
        out.add(x, weights, first or q, steering=steering, cloud=cloud)
        weighted = weights.top[:, None] > -np.inf
        q, collapsed = refit(q, *weighted_moments(cloud, weighted * np.ones(K)))  # Eqs. 3 and 4
        out.collapses += collapsed
        on_prior &= ~weighted


SAMPLERS = {
    "npmc": Sampler(
        "one Gaussian, transformed weights", npmc, version=1, floats=matrix_floats, estimator="last"
    )
}
