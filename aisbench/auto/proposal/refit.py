"""A better fit from weighted samples: each part gets more Gaussians, or a new map."""

from dataclasses import replace

import numpy as np

from ...core.bijections import Affine
from ...kernels import Array
from ..maps.quadratic import fit_quadratic
from ..weighted import WeightedSample
from .fit import Fit, Part, distances
from .mixtures import gaussian, grow, log_sum, moments, parameters

# Divergences at which a map is learned again, a first one is tried, and that may be a supple one.
# Under the last, more Gaussians do better, above all in the tails; and in a plane they always do.
RELEARNING, NONLINEAR, TWISTED = 1e-3, 0.05, 0.5
FIRST_MARGIN = 0.15  # of the divergence, that a first map must gain, since it slows every round
LEAST_SHARE = 1e-6  # a part with less of the mass is dropped,
LEAST_LOG_CLAIM = -5.0  # and so is one with no more than this share of any sample
# A sample is uncovered if its gap is so far above the average. Its weight then counts so heavily.
UNCOVERED_GAP, UNCOVERED_PRICE = 8.0, 10.0


def refit(fit: Fit, sample: WeightedSample, rng: np.random.Generator) -> Fit:
    """One step of EM over the parts."""
    terms = np.zeros((1, len(sample.w)))
    if len(fit.parts) > 1:
        terms = np.array([part.log_density(sample.x) for part in fit.parts])
    w, parts = sample.clipped().w, []
    for part, log_claims in zip(fit.parts, terms - log_sum(terms), strict=True):
        if (share := np.exp(log_claims) @ w) > LEAST_SHARE and log_claims.max() > LEAST_LOG_CLAIM:
            own = _claimed(sample, log_claims).clipped().pruned()
            new = _successor(replace(part, share=1.0), own, fit.divergence, rng)
            parts.append(replace(new, share=share, moments=gaussian(*moments(own))))
    return replace(fit, parts=Fit.of(*parts).parts)


def _claimed(sample: WeightedSample, log_claims: Array) -> WeightedSample:
    """Of the density that is these shares of the sample's, at the points of which it has any."""
    log_w = sample.log_w + log_claims
    log_pi = sample.log_pi + log_claims + log_sum(sample.log_w) - log_sum(log_w)
    kept = np.flatnonzero(log_claims > 2 * LEAST_LOG_CLAIM)
    return WeightedSample.of(sample.x.take(kept, 1), log_pi[kept], log_w[kept])


def _successor(
    part: Part, sample: WeightedSample, divergence: float, rng: np.random.Generator
) -> Part:
    dim, learner, behind = len(sample.x), part.learner, sample.through(part.map)
    grown, gaps = _grown(part, behind, divergence, rng)
    can_gain = divergence > (RELEARNING if part.map.parameters else NONLINEAR)
    if not (can_gain and sample.ess > dim + 2 and learner):
        return grown
    each, remaining = parameters(dim), distances(gaps, sample.w)[1]
    trust = 1 / (1 + each / (2 * divergence * sample.ess))  # as `grow` had in the samples
    loss = _loss(sample, gaps, part.map.parameters + trust * each * grown.q.weights.size)
    regressed = learner.tuning.regression and part.q.weights.size == 1 and _regressed(part, behind)
    if regressed and (own := _loss(sample, _gaps(regressed, behind), part.map.parameters)) < loss:
        grown, loss = regressed, own
    if not learner.takes_a_turn():
        return grown
    loss -= 0 if part.map.parameters else FIRST_MARGIN * min(remaining, 1.0)

    learn = learner.learn if dim > 2 and remaining > TWISTED else learner.learn_simply
    mapped = Part.standard(dim, learn(sample.for_a_map()), learner)
    behind = sample.through(mapped.map)
    if is_better := bool(np.isfinite(gaps := _gaps(mapped, behind)).all()):
        mapped, gaps = _grown(mapped, behind, distances(gaps, sample.w)[1], rng)
        fitted = mapped.map.parameters + each * (mapped.q.weights.size - 1)
        is_better = _loss(sample, gaps, fitted) < loss
    learner.note(was_used=is_better)
    return mapped if is_better else grown


def _grown(
    part: Part, behind: WeightedSample, divergence: float, rng: np.random.Generator
) -> tuple[Part, Array]:
    """With its mixture fitted anew to a sample that is behind its map; and the gaps."""
    part = replace(part, q=grow(part.q, behind, rng, divergence))
    return part, _gaps(part, behind)


def _regressed(part: Part, behind: WeightedSample) -> Part | None:
    """With the Gaussian that fits the log densities, for its only one."""
    whitening = Affine(part.q.means[0, 0], part.q.whiten[0, 0], 0)
    if not (layer := fit_quadratic(behind.flattened().through(whitening))):
        return None
    root = whitening.inverse @ layer.inverse
    q = gaussian(whitening.backward(layer.centre)[:, 0], root @ root.T)
    return replace(part, q=q) if q else None


def _gaps(part: Part, behind: WeightedSample) -> Array:
    return behind.log_pi - part.q.log_density(behind.x[None])[0]


def _loss(sample: WeightedSample, gaps: Array, parameters: float) -> float:
    uncovered = sample.w[gaps > gaps @ sample.w + UNCOVERED_GAP].sum()
    return sample.loss(gaps, parameters) + UNCOVERED_PRICE * uncovered
