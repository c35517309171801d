"""APIS, AMIS and mixture PMC on pypmc, which only `make bench` installs."""

import numpy as np
from pypmc.density.gauss import Gauss
from pypmc.density.mixture import MixtureDensity, create_gaussian_mixture
from pypmc.mix_adapt.pmc import gaussian_pmc

from aisbench.kernels.samplers.mixture import Mixture

from .in_numpy import Floats, Rng, apis_by_iteration, moments


def as_pypmc(mixture: Mixture) -> MixtureDensity:
    lower = mixture.dense(mixture.cholesky)[0]
    return create_gaussian_mixture(mixture.means[0], lower @ lower.mT, mixture.weights[0])


def pypmc_apis(target: Mixture, means: Floats, sigma: float, T: int, T_a: int, rng: Rng) -> Floats:
    """The same loop, on pypmc's densities."""
    covariances = [sigma**2 * np.eye(means.shape[1])] * len(means)

    def mixture_of(centres: Floats) -> object:
        return create_gaussian_mixture(centres, covariances).multi_evaluate

    log_pi = as_pypmc(target).multi_evaluate
    return apis_by_iteration(log_pi, mixture_of, means, sigma, T, T_a, rng)


def pypmc_amis(target: Mixture, means: Floats, sigma: float, K: int, T: int, rng: Rng) -> Floats:
    """On pypmc's densities. Its `combine_weights` would compute them all anew at each step."""
    log_target, dim = as_pypmc(target).multi_evaluate, means.shape[1]
    proposals, x, pi, sums = [Gauss(means[0], sigma**2 * np.eye(dim))], np.empty((0, dim)), [], []
    for _ in range(T):
        q = proposals[-1]
        new = rng.multivariate_normal(q.mu, q.sigma, K, method="cholesky")
        earlier = sum((np.exp(p.multi_evaluate(new)) for p in proposals[:-1]), np.zeros(K))
        x, pi = np.vstack([x, new]), np.r_[pi, np.exp(log_target(new))]
        sums = np.r_[sums, earlier] + np.exp(q.multi_evaluate(x))
        proposals.append(Gauss(*moments(x.T, pi / sums)))
    return proposals[-1].mu


def pypmc_mixture_pmc(
    target: Mixture, means: Floats, sigma: float, K: int, T: int, rng: Rng
) -> Floats:
    """Rao-Blackwellised mixture PMC with pypmc's densities and update.

    The draws come from NumPy, a component at a time, which is faster than pypmc's `propose`.
    """
    log_target = as_pypmc(target).multi_evaluate
    q = create_gaussian_mixture(means, [sigma**2 * np.eye(means.shape[1])] * len(means))
    total, moment = 0.0, 0.0
    for _ in range(T):
        counts = zip(q.components, rng.multinomial(K, q.weights), strict=True)
        x = np.vstack(
            [rng.multivariate_normal(c.mu, c.sigma, n, method="cholesky") for c, n in counts]
        )
        w = np.exp(log_target(x) - q.multi_evaluate(x))
        total, moment = total + w.sum(), moment + w @ x
        q = gaussian_pmc(x, q, w, rb=True, copy=False)
    return moment / total
