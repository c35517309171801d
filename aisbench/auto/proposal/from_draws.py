"""A proposal from the draws of Markov chains. The last of them judge what the others fitted."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...core.bijections import Map
from ...kernels import Array
from ...toolkit.steps.weights import Weights
from ..draws import Draws, effective_size
from ..maps.conditional import Conditional, OfDrivers
from ..maps.learn import Learner
from ..maps.loss import loss
from ..maps.sample import WeightedSample
from ..tuning import Tuning
from .fit import Fit, Part
from .pool import Aim
from .refit import refit

FITTING = 0.75  # the share of the draws
GOOD_ENOUGH = 0.15  # a conditional Gaussian's divergence, under which nothing else is tried
REFITS = 5  # at most; each may add components to a mixture, or learn its map anew


def fit_to_draws(
    draws: Draws, conditional: Conditional | None, rng: np.random.Generator, tuning: Tuning
) -> Fit | None:
    """None if they lie in a plane. A `conditional` must not have seen the draws that judge."""
    fitting, judging = draws.split(FITTING)
    scored = []
    if conditional:
        scored.append(_scored(_with_its_drivers(conditional, fitting, tuning), judging))
    is_settled = scored and (
        scored[0][1].divergence < GOOD_ENOUGH or len(draws.x) > tuning.most_learned
    )
    if not is_settled:
        scored += _refits(fitting, judging, rng, tuning)
    return min(scored, key=lambda each: each[0])[1] if scored else None


def _gaps(fit: Fit, draws: Draws) -> Array:
    return draws.log_pi.ravel() - fit.log_density(np.ascontiguousarray(draws.points)[None])[0]


def _scored(fit: Fit, draws: Draws) -> tuple[float, Fit]:
    """Its loss, and itself with its divergence."""
    with np.errstate(all="ignore"):
        gaps = _gaps(fit, draws)
        own = loss(gaps.mean(), gaps, np.full(len(gaps), 1 / len(gaps))), gaps.var() / 2
    score, divergence = np.nan_to_num(own, nan=np.inf).tolist()
    return score, replace(fit, divergence=divergence)


def _with_its_drivers(conditional: Conditional, draws: Draws, tuning: Tuning) -> Fit:
    """They need not be normal. Their own log density is what the other coordinates leave."""
    map_, k = Map((conditional,)), conditional.drivers
    if k:
        y, log_det = conditional.forward(draws.points)
        own = draws.log_pi.ravel() - log_det + (y[k:] ** 2).sum(axis=0) / 2
        count = float(effective_size(y[:k].reshape(k, *draws.log_pi.shape)).min())
        sample = WeightedSample(y[:k], np.full(len(own), 1 / len(own)), own, count)
        map_ = map_.then(OfDrivers(Learner([Map()], tuning).learn(sample), k))
    return Fit.of(Part.standard(len(draws.x), map_, None))


def _refits(
    fitting: Draws, judging: Draws, rng: np.random.Generator, tuning: Tuning
) -> Iterator[tuple[float, Fit]]:
    """A Gaussian, and then its successors in adaptation for as long as they gain."""
    count = fitting.log_pi.size
    every = max(int(count / np.median(effective_size(fitting.x))), 1)
    every = min(every, max(count // (10 * len(fitting.x)), 1))
    x, log_pi = fitting.points[None, :, ::every].copy(), fitting.log_pi.reshape(1, -1)[:, ::every]
    aim = Aim(x, Weights(np.zeros(log_pi.shape)), log_pi)
    if (q := aim.as_gaussian()) is None:
        return
    yield (last := _scored(Fit.of(Part(q, learner=Learner([Map()], tuning))), judging))
    for _ in range(REFITS):
        fit = last[1]
        if fit.divergence < tuning.good / 10:
            return
        log_z = _gaps(fit, judging).mean() - min(fit.divergence, tuning.fair)
        yield (
            new := _scored(
                refit(fit, replace(aim, log_density=log_pi - log_z), rng, tuning), judging
            )
        )
        if new[0] >= last[0]:
            return
        last = new
