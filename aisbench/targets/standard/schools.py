"""The eight schools of Rubin (1981), with the priors that posteriordb gives them."""

import numpy as np
import scipy

from ...kernels import Array
from .posterior import Moments, Posterior, log_average, log_normal, midpoints

EFFECTS = np.array([28.0, 8, -3, 7, -1, 1, 18, 12])
ERRORS = np.array([15.0, 10, 16, 11, 9, 11, 10, 18])
SCALE = 5.0  # of the priors of mu and tau
# The effects are drawn from a normal this wide, which the likelihood divides out again. It is wider
# than any school's error, so that the quotient falls far out.
_START = 20.0
_NODES = 4000


class EightSchools(Posterior):
    """Eight effects, their mean and their spread, in the centred form, which is a funnel."""

    version = 1

    def __init__(self) -> None:
        stats, count = scipy.stats, len(EFFECTS)
        prior = [*[stats.norm(0, _START)] * count, stats.norm(0, SCALE), stats.halfcauchy(0, SCALE)]
        super().__init__(prior, [*(f"theta[{j}]" for j in range(count)), "mu", "tau"])

    def log_likelihood(self, x: Array) -> Array:
        theta, mu, tau = x[:, :-2], x[:, -2:-1], x[:, -1:]
        with np.errstate(over="ignore"):
            hierarchy = log_normal(theta, mu, tau) - log_normal(theta, 0, _START)
        return (hierarchy + log_normal(EFFECTS, theta, ERRORS)).sum(axis=1)

    def integrate(self) -> Moments:
        """Given tau, all else is Gaussian. Its nodes are equally likely under its prior."""
        tau = SCALE * np.tan(midpoints(0, np.pi / 2, _NODES))[:, None]
        variances = ERRORS**2 + tau**2  # of an observed effect, given mu
        mu_variance = 1 / (SCALE**-2 + (1 / variances).sum(axis=1, keepdims=True))
        mu = mu_variance * (EFFECTS / variances).sum(axis=1, keepdims=True)
        logs = log_normal(EFFECTS, mu, np.sqrt(variances)).sum(axis=1)
        logs += (log_normal(mu, 0, SCALE) - log_normal(0, 0, np.sqrt(mu_variance)))[:, 0]

        pooling = ERRORS**2 / variances
        theta = pooling * mu + (1 - pooling) * EFFECTS
        theta_variance = pooling * tau**2 + pooling**2 * mu_variance
        means, spreads = np.c_[theta, mu, tau], np.c_[theta_variance, mu_variance, 0 * tau]
        shares = scipy.special.softmax(logs)
        mean = shares @ means
        return Moments(mean, np.sqrt(shares @ (spreads + (means - mean) ** 2)), log_average(logs))
