"""Gradient-based adaptive multiple importance sampling (Elvira, Chouzenoux et al. 2023)."""

from typing import Annotated, Literal

import numpy as np

from ..kernels import Array
from ..kernels.samplers import population
from ..kernels.samplers.mixture import Mixture
from ..kernels.vector.streams import Streams
from ..settings import Count, Expected, NonNegative, Positive, Settings
from ..targets.base import Target
from .harness.spec import Sampler, matrix_floats
from .steps.climbing import affordable, backtrack, centred, moved, newton_steps, with_curvature
from .steps.counted import Counted, gradient_cost, hessian_cost
from .steps.estimate import Estimate
from .steps.options import INIT, SIGMA, Df, Init, Share, Sigma, Underflow
from .steps.proposals import Population
from .steps.weights import weigh

Ascent = Annotated[Literal["newton"] | Positive, Expected("newton, or a positive number")]


def gramis(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    N: Count = 50,
    K: Count = 20,
    T: Count,
    sigma: Sigma = SIGMA,
    init: Init = INIT,
    ascent: Ascent = "newton",
    repulsion: NonNegative = 0.05,
    decay_to: Share = 0.01,
    df: Df = "none",
    underflow: Underflow = "exact",
) -> None:
    """The means take Newton steps and repel each other; the covariances follow the curvature."""
    q = Population.start(target, rng, N, init, sigma, df).as_mixture()
    q = with_curvature(q, target.hessian(q.centres))
    labels = np.tile(np.arange(N), (1, K))
    for t in affordable(target, T, N * _per_proposal(K, ascent, target)):
        strength = float(repulsion) * float(decay_to) ** (t / max(T - 1, 1))
        means = next_means(target, q, strength, ascent, reserve=N * (K + hessian_cost(target)))
        q = with_curvature(centred(q, means), target.hessian(means))
        x = q.draw_from(rng, labels)
        out.add(x, weigh(target(x), q.log_density(x), underflow), q)


def next_means(
    target: Counted, q: Mixture, strength: float, ascent: Ascent = "newton", reserve: int = 0
) -> Array:
    """`m + theta Sigma gradient + strength sum_j (m - m_j) / |m - m_j|^D` for each mean m.

    An `ascent` that is a number stands in place of `theta Sigma`.
    """
    means, gradients = q.centres, target.gradient(q.centres)
    if ascent == "newton":
        steps = newton_steps(q, gradients)
        theta = backtrack(target, means, target(means), steps, reserve)
    else:
        steps, theta = gradients, np.full(q.weights.shape, float(ascent))
    with np.errstate(over="ignore", invalid="ignore"):
        push = strength * population.repulsion(means, target.dim) if strength else 0 * means
        return moved(moved(means, theta[:, None] * steps), push)


def _per_proposal(K: int, ascent: Ascent, target: Counted | Target) -> int:
    """Evaluations in an iteration whose first try at a step succeeds."""
    search = 2 if ascent == "newton" else 0
    return K + search + gradient_cost(target) + hessian_cost(target)


def _cost(s: Settings, target: Target) -> int:
    each = _per_proposal(s["K"], s["ascent"], target)
    return int(s["N"] * (s["T"] * each + hessian_cost(target)))


SAMPLERS = {
    "gramis": Sampler(
        "Newton steps with repulsion, covariances from the Hessian",
        gramis,
        version=1,
        cost=_cost,
        floats=matrix_floats,
        batched=False,
        searches=True,
    )
}
