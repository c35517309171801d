"""Resampling and Metropolis moves in turn, as Elvira et al. (2017) set beside their PMC."""

from typing import Any

import numpy as np

from ..errors import InputError
from ..kernels import Array
from ..kernels.samplers.mixture import Mixture
from ..kernels.vector.streams import Streams
from ..settings import Count, Settings
from ..targets.base import Target
from .harness.spec import Sampler
from .steps.counted import Counted
from .steps.estimate import Estimate
from .steps.moves import Density, metropolis
from .steps.options import (
    INIT,
    NO_ANNEALING,
    SIGMA,
    Anneal,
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


def smc(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    N: Count = 100,
    K: Count = 1,
    T: Count,
    sigma: Sigma = SIGMA,
    init: Init = INIT,
    weighting: Weighting = "standard",
    transform: Transform = "none",
    scope: Scope = "global",
    resampling: Resampling = "multinomial",
    anneal: Anneal = NO_ANNEALING,
    df: Df = "none",
    underflow: Underflow = "exact",
) -> None:
    """`pmc`, with a Metropolis move of each resampled mean by its own proposal's scale.

    The iterations are shared equally among the stages of `anneal`. Resampling and moves aim at
    the current stage; the estimates always use the target itself.
    """
    q = Population.start(target, rng, N, init, sigma, df)
    # A mean that is never resampled takes any move.
    log_aim_means = np.full((rng.batch, N), -np.inf)
    stages = _stages(target, anneal)
    for t in range(T):
        aim, power = stages[t * len(stages) // T]
        x, log_own = q.draw(rng, K)
        log_pi, log_q = target(x), q.log_denominator(x, log_own, weighting)
        weights = weigh(log_pi, log_q, underflow)
        log_aim = log_pi if aim is target else aim(x)
        is_plain = aim is target and power == 1
        annealed = weights if is_plain else weigh(power * log_aim, log_q, underflow)
        steering = transformed(annealed, transform, t, T)
        old = _stack(q.means, log_aim_means)  # densities travel with their points
        chosen = q.resampled(_stack(x, log_aim), steering, old, rng, scope, resampling)
        cloud = chosen[:, :-1].copy()
        out.add(x, weights, q, steering=steering, cloud=cloud)
        if t < T - 1:
            q.means, log_aim_means = metropolis(aim, rng, cloud, chosen[:, -1], q.sigma, power)


def _stages(target: Counted, anneal: Any) -> list[tuple[Density, float]]:
    """Each stage's density, and the power that it is raised to."""
    if "powers" in anneal:
        return [(target, power) for power in anneal["powers"]]
    return [(target if width == 1 else target.widened(width), 1) for width in anneal["widths"]]


def _stack(points: Array, values: Array) -> Array:
    return np.concatenate([points, values[:, None]], axis=1)


def _cost(s: Settings, target: Target) -> int:
    widths, T = s["anneal"].get("widths", [1]), s["T"]
    ends = [-(-T * stage // len(widths)) for stage in range(len(widths) + 1)]
    twice = sum(b - a for a, b, width in zip(ends, ends[1:], widths, strict=False) if width != 1)
    return int(s["N"] * (s["K"] * (T + twice) + T - 1))


def _check(s: Settings, target: Target) -> None:
    if "widths" in s["anneal"] and not isinstance(target.exact, Mixture):
        raise InputError("anneal: widths needs a target that is a mixture of Gaussians; use powers")


SAMPLERS = {
    "smc": Sampler(
        "resampling and Metropolis moves in turn", smc, version=1, cost=_cost, check=_check
    )
}
