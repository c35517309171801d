"""Gradient adaptive population importance sampling (Elvira et al. 2015)."""

import math
from typing import Annotated, Literal

import numpy as np

from ..kernels import Array
from ..kernels.samplers.population import repulsion
from ..kernels.vector.streams import Streams
from ..settings import Count, Expected, NonNegative, Settings
from ..targets.base import Target
from .harness.spec import Sampler, matrix_floats, plain_cost
from .steps.climbing import centred, moved, with_curvature
from .steps.counted import Counted, gradient_cost, hessian_cost
from .steps.estimate import Estimate
from .steps.options import INIT, SIGMA, Df, Init, Sigma, Underflow
from .steps.proposals import Population
from .steps.weights import weigh

Covariance = Annotated[Literal["fixed", "hessian"], Expected("fixed or hessian")]


def gapis(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    N: Count = 100,
    K: Count = 5,
    T: Count,
    sigma: Sigma = SIGMA,
    init: Init = INIT,
    rate: NonNegative = 1,
    covariance: Covariance = "fixed",
    df: Df = "none",
    underflow: Underflow = "exact",
) -> None:
    """The means climb the gradient and repel each other."""
    q = Population.start(target, rng, N, init, sigma, df).as_mixture()
    labels = np.tile(np.arange(N), (rng.batch, K))
    for t in range(1, T + 1):
        strength = math.sin(2 * math.pi * 0.05 * t) + 1.04
        means = gradient_step(q.centres, target.gradient(q.centres), float(rate), strength)
        q = centred(q, means)
        if covariance == "hessian":
            q = with_curvature(q, target.hessian(means))
        x = q.draw_from(rng, labels)
        out.add(x, weigh(target(x), q.log_density(x), underflow), q)


def gradient_step(means: Array, gradient: Array, rate: float, strength: float) -> Array:
    """`m + rate * gradient + strength * sum_j (m - m_j) / |m - m_j|^3` for each mean m.

    A mean stays if that is not finite, as happens outside the support.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        return moved(means, rate * gradient, strength * repulsion(means, 3))


def _cost(s: Settings, target: Target) -> int:
    derivatives = gradient_cost(target) + hessian_cost(target) * (s["covariance"] == "hessian")
    return plain_cost(s, target) + s["N"] * s["T"] * derivatives


SAMPLERS = {
    "gapis": Sampler(
        "means that climb the gradient and repel",
        gapis,
        version=1,
        cost=_cost,
        floats=matrix_floats,
    )
}
