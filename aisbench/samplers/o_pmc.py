"""Optimized population Monte Carlo (Elvira and Chouzenoux 2022)."""

from dataclasses import replace

import numpy as np

from ..kernels import Array
from ..kernels.samplers.mixture import Mixture
from ..kernels.vector.streams import Streams
from ..settings import Count, Natural, Settings
from ..targets.base import Target
from .harness.spec import Sampler, matrix_floats
from .steps.climbing import backtrack, centred, moved, newton_steps, with_curvature
from .steps.counted import Counted, gradient_cost, hessian_cost
from .steps.estimate import Estimate
from .steps.options import INIT, SIGMA, Df, Init, Sigma, Underflow
from .steps.proposals import Population, with_shapes
from .steps.weights import weigh


def o_pmc(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    N: Count = 50,
    K: Count = 20,
    T: Count,
    sigma: Sigma = SIGMA,
    init: Init = INIT,
    global_every: Natural = 0,
    df: Df = "none",
    underflow: Underflow = "exact",
) -> None:
    """`lr_pmc`, in which each survivor takes a Newton step that also sets its covariance."""
    population = Population.start(target, rng, N, init, sigma, df)
    q, labels = population.as_mixture(), np.tile(np.arange(N), (1, K))
    for t in range(1, T + 1):
        x = q.draw_from(rng, labels)
        log_pi = target(x)
        weights = weigh(log_pi, q.log_density(x), underflow)
        out.add(x, weights, q)
        if t == T or target.left < N * _per_proposal(K, target):
            break
        # A survivor carries its density and its proposal's number. Without one, the mean stays.
        scope = "global" if global_every and t % global_every == 0 else "local"
        drawn = np.concatenate([x, log_pi[:, None], labels[:, None]], axis=1)
        old = np.concatenate([q.centres, np.full((1, 1, N), -np.inf), labels[:, None, :N]], axis=1)
        chosen = population.resampled(drawn, weights, old, rng, scope, "multinomial")
        q = centred(q.take(chosen[0, -1].astype(int)), chosen[:, :-2])
        q = optimised(target, q, chosen[:, -2], reserve=N * K)


def optimised(target: Counted, q: Mixture, log_pi: Array, reserve: int = 0) -> Mixture:
    """Means of `m + theta Gamma gradient` and covariances of `theta Gamma`.

    Gamma is the inverse of minus the Hessian where that is positive definite, and else the old
    covariance. A proposal whose step cannot be made stays as it is.
    """
    means = q.centres
    curved = with_curvature(q, target.hessian(means))
    steps = newton_steps(curved, target.gradient(means))
    theta = backtrack(target, means, log_pi, steps, reserve)
    root = np.sqrt(np.where(theta > 0, theta, 1.0))
    scaled = replace(
        curved,
        cholesky=curved.cholesky * root[..., None, None],
        whiten=curved.whiten / root[..., None, None],
        log_det=curved.log_det + target.dim * np.log(root),
    )
    usable = (theta > 0) & (np.abs(scaled.whiten).max(axis=(2, 3)) < 1e100)
    with np.errstate(invalid="ignore"):
        return centred(with_shapes(q, scaled, usable), moved(means, theta[:, None] * steps))


def _per_proposal(K: int, target: Counted | Target) -> int:
    """Evaluations in a later iteration whose first try at a step succeeds."""
    return K + 1 + gradient_cost(target) + hessian_cost(target)


def _cost(s: Settings, target: Target) -> int:
    return int(s["N"] * (s["K"] + (s["T"] - 1) * _per_proposal(s["K"], target)))


SAMPLERS = {
    "o_pmc": Sampler(
        "resampled means that then take a Newton step",
        o_pmc,
        version=1,
        cost=_cost,
        floats=matrix_floats,
        batched=False,
        searches=True,
    )
}
