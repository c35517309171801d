"""The third stage: gradients, and rounds of importance sampling, improve the best candidate."""

import numpy as np

from ..core.bijections import Map
from ..kernels import Array
from ..kernels.samplers.mixture import Mixture
from ..toolkit.steps.counted import Counted, gradient_cost
from .explore.stage import Exploration
from .learning import Learning
from .maps.conditional import fit_conditional
from .maps.curves import Curves
from .maps.learn import Learner
from .proposal.fit import Fit, Part
from .start import Region
from .weighted import FITTED, WeightedSample, systematic

LEAST_DIM = 4  # in fewer, the rounds follow a funnel by themselves
FUNNEL = 0.5  # the correlation of one coordinate with the log of the others' spread
FEWEST_POINTS, MOST_POINTS = 3, 10  # for each coordinate, in one descent
DEEPER = 0.5  # the power of the weights by which those are chosen, so that many lie in the neck
SCALES = np.geomspace(1e-6, 1e2, 1000)  # of its median, over which a scale's log is followed
DESCENTS, WIDER = 3, 2.5  # each draws the drivers so much more widely, and the next fits those


def adapt(run: Learning, explored: Exploration, region: Region) -> Fit:
    """Without a candidate, the proposal is as wide as the `region`."""
    fits, tuning, room = explored.race.candidates, run.tuning, run.left + explored.race.spent
    if not fits or explored.chains:
        return fits[0] if fits else Fit.of(Part(region.as_mixture()))
    size = run.round_of(tuning.adapting * room / tuning.adapting_rounds)
    can_gain = fits[0].divergence > tuning.good and not explored.has_ridges
    if can_gain and (part := _from_gradients(run, size)):
        fits, room = run.judged([Fit.of(part), *fits], size), run.left
    while fits[0].divergence > tuning.exact:
        share = tuning.adapting if fits[0].divergence < tuning.fair else tuning.adapting_if_unfair
        if run.left - size < (1 - share) * room:
            last = run.refitted(fits[0])
            return last.measured(run.pool.sample.clipped().pruned()) if run.pool.sample else last
        fits = run.step(fits, size)
    return fits[0]


def _from_gradients(run: Learning, size: int) -> Part | None:
    """Behind a conditional Gaussian, if there is a gradient or the samples show a funnel.

    A funnel's neck holds mass that few samples reach, and that a map fitted to those leaves out.
    The gradient shows how the neck narrows, even by finite differences at a few points.
    """
    target, sample, dim = run.target, run.pool.sample, run.target.dim
    affordable = run.share(run.tuning.gradients) // (DESCENTS * max(gradient_cost(target), 1))
    count = int(min(affordable, MOST_POINTS * dim))
    if dim < LEAST_DIM or count < FEWEST_POINTS * dim or not sample:
        return None
    neck = _neck(x := _resampled(sample, FITTED, 1))
    if neck is None and not target.has_gradient:
        return None
    logarithm, y, g = _logarithm(target, x, neck), np.empty((dim, 0)), np.empty((dim, 0))
    for _ in range(DESCENTS):
        x = _resampled(sample, count, DEEPER)
        moved, log_slopes = logarithm.with_log_slopes(x)
        y, g = np.c_[y, moved], np.c_[g, target.gradient_at(x) * np.exp(-log_slopes)]
        if not (conditional := fit_conditional(y, g, run.tuning.most_drivers)):
            return None
        scales = np.where(np.arange(dim) < conditional.drivers, WIDER, 1.0)[None, None]
        wide = Mixture.diagonal(np.ones((1, 1)), 0 * scales, scales)
        run.judged([Fit.of(Part(wide, map_ := Map((logarithm, conditional))))], size)
        sample = run.pool.sample or sample
    learner = Learner([map_], run.tuning)  # for the drivers, which need not be normal
    return Part.standard(dim, learner.learn(sample.for_a_map()), learner)


def _logarithm(target: Counted, x: Array, row: int | None) -> Curves:
    """Of that coordinate, if it is a scale whose bound at 0 was not declared; or else no change."""
    origin = target.geometry.origin if target.geometry else np.zeros(target.dim)
    if row is None or not x[row].min() > origin[row]:
        return Curves({})
    distances = np.median(x[row] - origin[row]) * SCALES
    return Curves({row: np.array([origin[row] + distances, np.log(distances)])})


def _resampled(sample: WeightedSample, count: int, power: float) -> Array:
    """Distinct points, by their weights to this power."""
    return sample.x.take(np.unique(systematic(sample.clipped().w ** power, count, 0.5)), axis=1)


@np.errstate(all="ignore")
def _neck(x: Array) -> int | None:
    """The coordinate, if any, along which what lines leave of the others shrinks."""
    z = np.nan_to_num((x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True))
    residuals = np.linalg.pinv(z @ z.T) @ z
    spread = np.log(np.median(np.abs(residuals) / residuals.std(axis=1, keepdims=True), axis=0))
    correlations = np.abs(z @ (spread - spread.mean())) / (len(spread) * spread.std())
    return int(correlations.argmax()) if correlations.max() > FUNNEL else None
