"""A proposal from the draws of Markov chains. The last of them judge what the others fitted."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...core.bijections import Map
from ...toolkit.steps.draws import Draws, effective_size
from ..maps.conditional import Conditional, OfDrivers
from ..maps.learn import Learner
from ..tuning import Tuning
from ..weighted import WeightedSample
from .fit import Fit, Part
from .mixtures import gaussian, moments
from .refit import refit

FITTING = 0.75  # the share of the draws
GOOD_ENOUGH = 0.15  # a conditional Gaussian's divergence, under which nothing else is tried
REFITS = 5  # at most; each may add components to a mixture, or learn its map anew
Scored = tuple[float, Fit, float]  # the loss, the fit with its divergence, and the mean gap


def fit_to_draws(
    draws: Draws, conditional: Conditional | None, rng: np.random.Generator, tuning: Tuning
) -> Fit | None:
    """None if they lie in a plane. A `conditional` must not have seen the draws that judge."""
    fitting, judging = draws.split(FITTING)
    judge, scored = _thinned(judging, 1), []
    if conditional:
        scored.append(_scored(_with_its_drivers(conditional, fitting, tuning), judge))
    is_large = len(draws.x) > tuning.most_learned
    if not (scored and (is_large or scored[0][1].divergence < GOOD_ENOUGH)):
        scored += _refits(fitting, judge, rng, tuning)
    return min(scored, key=lambda each: each[0])[1] if scored else None


def _thinned(draws: Draws, every: int) -> WeightedSample:
    log_pi = draws.log_pi.ravel()[::every]
    return WeightedSample.of(draws.points[:, ::every], log_pi, np.zeros(len(log_pi)))


@np.errstate(all="ignore")
def _scored(fit: Fit, judge: WeightedSample) -> Scored:
    divergence = np.nan_to_num((gaps := fit.gaps(judge)).var() / 2, nan=np.inf)
    return judge.loss(gaps, 0), replace(fit, divergence=float(divergence)), gaps.mean()


def _with_its_drivers(conditional: Conditional, draws: Draws, tuning: Tuning) -> Fit:
    """They need not be normal. Their own log density is what the other coordinates leave."""
    map_, k = Map((conditional,)), conditional.drivers
    if k:
        y = (sample := _thinned(draws, 1).through(conditional)).x
        ess = float(effective_size(y[:k].reshape(k, *draws.log_pi.shape)).min())
        own = replace(sample, x=y[:k], log_pi=sample.log_pi + (y[k:] ** 2).sum(axis=0) / 2, ess=ess)
        map_ = map_.then(OfDrivers(Learner([Map()], tuning).learn(own), k))
    return Fit.of(Part.standard(len(draws.x), map_, None))


def _refits(
    fitting: Draws, judge: WeightedSample, rng: np.random.Generator, tuning: Tuning
) -> Iterator[Scored]:
    """A Gaussian, and then its successors in adaptation for as long as they gain."""
    enough = max(np.median(effective_size(fitting.x)), 10 * len(fitting.x))
    sample = _thinned(fitting, max(int(fitting.log_pi.size / enough), 1))
    if (q := gaussian(*moments(sample))) is None:
        return
    loss, fit, gap = _scored(Fit.of(Part(q, learner=Learner([Map()], tuning))), judge)
    for number in range(REFITS + 1):
        yield loss, fit, gap
        if number == REFITS or fit.divergence < tuning.good / 10:
            return
        normalised = replace(sample, log_pi=sample.log_pi - gap + min(fit.divergence, tuning.fair))
        before, (loss, fit, gap) = loss, _scored(refit(fit, normalised, rng), judge)
        if loss >= before:
            return
