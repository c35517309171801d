"""Covariance adaptive importance sampling (El-Laham, Elvira and Bugallo 2018)."""

import math
from typing import Annotated, Literal

import numpy as np

from ..errors import InputError
from ..kernels import Array
from ..kernels.samplers.mixture import Mixture
from ..kernels.samplers.moments import weighted_moments
from ..kernels.vector.streams import Streams
from ..settings import Count, Expected, Settings
from ..targets.base import Target
from .harness.spec import Sampler, matrix_floats
from .steps.apart import Apart
from .steps.counted import Counted
from .steps.estimate import Estimate
from .steps.options import INIT, SIGMA, Df, Init, Share, Sigma, Underflow
from .steps.proposals import Population, refit
from .steps.weights import Weights, clip, temper_to, weigh

Flatten = Annotated[Literal["clip", "temper"], Expected("clip or temper")]


def cais(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    N: Count = 10,
    K: Count = 200,
    T: Count,
    sigma: Sigma = SIGMA,
    init: Init = INIT,
    threshold: Share = 0.3,
    flatten: Flatten = "clip",
    df: Df = "none",
    underflow: Underflow = "exact",
) -> None:
    """Each proposal takes the moments of its own samples, with flatter weights if few count."""
    q = Apart.of(Population.start(target, rng, N, init, sigma, df))
    for _ in range(T):
        own, log_own = q.draw(rng, K)
        x = q.joined(own)
        weights = weigh(target(x), q.joined(log_own), underflow)
        out.add(x, weights, q.as_mixture())
        apart = Weights(weights.log.reshape(-1, K))
        q.each, collapsed = adapted(q.each, own, apart, _least_ess(threshold, K), flatten)
        out.collapses += collapsed.reshape(rng.batch, N).all(axis=1)


def adapted(
    q: Mixture, x: Array, weights: Weights, least: int, flatten: str
) -> tuple[Mixture, Array]:
    """One proposal for each row. Its mean becomes the weighted mean of its samples.

    With an ESS of `least`, its covariance becomes their weighted scatter about the old mean. With
    less, it becomes their covariance under weights that are flattened.
    """
    enough = weights.ess >= least
    flatter = (clip if flatten == "clip" else temper_to)(weights.log, least)
    steering = Weights(np.where(enough[:, None], weights.log, flatter))
    totals, _, covariances = weighted_moments(x, steering.scaled)
    means = (x @ weights.scaled[..., None]).mT / np.maximum(weights.scaled.sum(axis=1), 1)[
        :, None, None
    ]
    shift = (means - q.means) * enough[:, None, None]
    return refit(q, totals, means, covariances + shift[..., None] * shift[..., None, :])


def _least_ess(threshold: float, K: int) -> int:
    return math.ceil(threshold * K - 1e-9)


def _check(s: Settings, target: Target) -> None:
    if _least_ess(s["threshold"], s["K"]) <= target.dim:
        raise InputError(
            f"K: threshold times K must exceed the {target.dim} coordinates; raise either"
        )


SAMPLERS = {
    "cais": Sampler(
        "each proposal fits its own mean and covariance",
        cais,
        version=1,
        single="always",
        floats=matrix_floats,
        check=_check,
    )
}
