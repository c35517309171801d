"""The proximal Newton adaptive importance sampler (Elvira, Chouzenoux and Akyildiz 2025).

The target is exp(-f - g). Its gradient and Hessian are those of -f, and `g` names the convex part.
"""

from typing import Literal

import numpy as np
from proximal import G, scaled_prox

from aisbench.toolkit import Count, FullPopulation, sampler

Step, Covariance = Literal["newton", "gradient"], Literal["scaling", "robust", "fixed"]
MOST_HALVINGS = 30  # after which a step is a billionth of its first length
LEAST_ESS = 0.3  # as a share of K: the threshold of the built-in `cais`


@sampler
def pnais(
    target, rng, *, N, K, T, sigma, init, period: Count, g: G, step: Step, covariance: Covariance
):
    """Table I. `step` and `covariance` choose among its ablations."""
    q = FullPopulation.start(target, rng, N, init, sigma)
    for t in range(1, T + 1):
        draws = q.draw(target, rng, K)
        yield (weighted := q.weigh(draws, "dm"))
        if t == T:
            break
        if covariance == "robust":
            q = q.at(q.means, robust_covariances(q, q.weigh(draws, "standard"), K))
        chosen = q.choose(rng, weighted, "global" if t % period == 0 else "local")
        q = q.take(chosen.take(draws.labels, np.arange(N))).at(chosen.x)
        curved = q.with_curvature(target.hessian(q.means))  # Eq. 12
        metric = curved.covariances if step == "newton" else np.eye(target.dim)[None].repeat(N, 0)
        log_pi = chosen.take(draws.log_target, -np.inf)
        means, theta = proximal_step(target, q.means, log_pi, metric, g)
        q = (curved.scaled(theta, otherwise=q) if covariance == "scaling" else q).at(means)


def proximal_step(target, points, log_pi, metric, g):
    """Eq. 10 or 14, with theta halved until the target rises. It is 0 for a point that stays."""
    steps = (metric @ target.gradient(points)[..., None])[..., 0]
    ends, thetas, left = points.copy(), np.zeros(len(points)), np.arange(len(points))
    for theta in 0.5 ** np.arange(MOST_HALVINGS):
        tried = scaled_prox(g, points[left] + theta * steps[left], theta * metric[left])
        rises = target.log_density(tried) >= log_pi[left]
        ends[left[rises]], thetas[left[rises]] = tried[rises], theta
        if not len(left := left[~rises]):
            break
    return ends, thetas


@np.errstate(invalid="ignore")
def robust_covariances(q, weighted, K):
    """Of each proposal's own samples, with clipped weights if few count (El-Laham et al. 2018)."""
    x, log_w = weighted.x.reshape(K, *q.means.shape), weighted.log_w.reshape(K, -1)
    w, least = np.exp(log_w - log_w.max(axis=0)), round(LEAST_ESS * K)
    is_enough = w.sum(axis=0) ** 2 >= least * (w**2).sum(axis=0)
    w = np.where(is_enough, w, np.minimum(w, np.sort(w, axis=0)[-least]))
    w /= w.sum(axis=0)
    apart = x - np.where(is_enough[:, None], q.means, np.einsum("kn,kni->ni", w, x))
    return np.einsum("kn,kni,knj->nij", w, apart, apart)
