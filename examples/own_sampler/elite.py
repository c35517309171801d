"""A sampler of your own that starts from the prior: one Gaussian, refitted to its best samples."""

import numpy as np
from scipy import stats


def elite(target, rng, budget, share):
    """Half of the budget adapts, by the `share` of each batch with the highest weights."""
    size = budget // 40
    x = target.sample_prior(size)
    log_w = target.log_density(x) - target.log_prior(x)
    covariance = np.cov(x.T)
    for count in [size] * 19 + [budget // 2]:
        best = x[np.argsort(-log_w)[: int(share * size)]]
        covariance = (covariance + np.cov(best.T)) / 2  # a few samples alone would collapse it
        proposal = stats.multivariate_normal(best.mean(axis=0), covariance)
        x = proposal.rvs(count, rng)
        log_w = target.log_density(x) - proposal.logpdf(x)
    return x, log_w
