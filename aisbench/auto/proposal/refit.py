"""A better fit from weighted samples: each part is offered a few successors, and the best stays."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.bijections import Affine
from ...kernels.samplers.mixture import Mixture
from ..maps.learn import Learner
from ..maps.loss import loss
from ..maps.quadratic import fit_quadratic
from ..maps.sample import FITTED
from ..tuning import Tuning
from .fit import Fit, Part
from .mixtures import grow, log_sum, parameters
from .pool import Aim

# Divergences at which a map is learned again, a first one is tried, and that may be a supple one.
# Under the last, more Gaussians do better, above all in the tails; and in a plane they always do.
RELEARNING, NONLINEAR, TWISTED = 1e-3, 0.05, 0.5
FIRST_MARGIN = 0.15  # of the divergence, that a first map must gain, since it slows every round
REGRESSED = 3  # times the samples for a new map, for a fit to their log densities
LEAST_SHARE = 1e-6  # a part with less of the mass is dropped,
LEAST_LOG_CLAIM = -5.0  # and so is one with no more than this share of any sample
# A sample is uncovered if its gap is so far above the average. Its weight then counts so heavily.
UNCOVERED_GAP, UNCOVERED_PRICE = 8.0, 10.0


class _Candidate(NamedTuple):
    part: Part
    parameters: float  # that were fitted to the samples that will judge it
    handicap: float = 0.0


def refit(fit: Fit, aim: Aim, rng: np.random.Generator, tuning: Tuning) -> Fit:
    """One step of EM over the parts."""
    terms = fit.log_terms(aim.x) if len(fit.parts) > 1 else np.zeros((1, *aim.log_density.shape))
    clipped, parts = aim.clipped(), []
    for part, log_shares in zip(fit.parts, terms - log_sum(terms), strict=True):
        share = clipped.average(np.exp(log_shares))
        if share > LEAST_SHARE and log_shares.max() > LEAST_LOG_CLAIM:
            own = aim.share(log_shares)
            new = _successor(replace(part, share=1.0), own, fit.divergence, rng, tuning)
            parts.append(replace(new, share=share, moments=own.clipped().as_gaussian()))
    new_fit = Fit.of(*parts)
    return replace(
        new_fit, misfit=clipped.pruned().measured(new_fit).misfit, divergence=fit.divergence
    )


def _successor(
    part: Part, unclipped: Aim, divergence: float, rng: np.random.Generator, tuning: Tuning
) -> Part:
    aim = unclipped.clipped().pruned()
    dim, ess = aim.x.shape[1], aim.weights.ess[0]
    grown = _grown(part, aim, divergence, rng)
    if divergence <= (RELEARNING if part.map.parameters else NONLINEAR) or ess <= dim + 2:
        return grown
    trust = 1 / (1 + parameters(dim) / (2 * divergence * ess))  # as `grow` had in the samples
    candidates = [_Candidate(grown, part.map.parameters + trust * _size(grown))]
    if tuning.regression and (regressed := _regressed(part, unclipped)):
        candidates.append(_Candidate(regressed, part.map.parameters))
    learner = part.learner if part.learner and part.learner.takes_a_turn() else None
    remaining = aim.measured(Fit.of(grown)).divergence
    mapped = _mapped(learner, aim, rng, dim > 2 and remaining > TWISTED) if learner else None
    if mapped:
        fitted = mapped.map.parameters + _size(mapped) - parameters(dim)
        margin = 0.0 if part.map.parameters else FIRST_MARGIN * min(remaining, 1.0)
        candidates.append(_Candidate(mapped, fitted, margin))
    best = min(candidates, key=lambda candidate: _loss(candidate, aim)).part
    if learner:
        learner.note(was_used=best is mapped)
    return best


def _size(part: Part) -> int:
    _, components, dim = part.q.means.shape
    return components * parameters(dim)


def _grown(part: Part, aim: Aim, divergence: float, rng: np.random.Generator) -> Part:
    """The same map, with the mixture fitted anew."""
    aim = aim.mapped(part.map)
    return replace(part, q=grow(part.q, aim.x, aim.weights, aim.best_score(), rng, divergence))


def _regressed(part: Part, aim: Aim) -> Part | None:
    """The same map, with the Gaussian that fits the log densities, if the part has only one."""
    q = part.q
    if q.weights.size > 1:
        return None
    whitening = Affine(q.means[0, 0], q.dense(q.whiten)[0, 0], 0)
    sample, _ = aim.flattened().as_sample(REGRESSED * FITTED).through(part.map.then(whitening))
    if (layer := fit_quadratic(sample)) is None:
        return None
    root = q.dense(q.cholesky)[0, 0] @ np.linalg.inv(layer.matrix)
    mean = whitening.backward(layer.centre).T
    new = Mixture.full(q.weights, mean[None], (root @ root.T)[None, None])
    return None if np.isnan(new.log_det).any() else replace(part, q=new)


def _mapped(learner: Learner, aim: Aim, rng: np.random.Generator, is_twisted: bool) -> Part | None:
    """A new map, with a mixture that starts as a standard normal."""
    learn = learner.learn if is_twisted else learner.learn_simply
    dim = aim.x.shape[1]
    new = Part.standard(dim, learn(aim.capped().as_sample(FITTED)), learner)
    divergence = aim.measured(Fit.of(new)).divergence
    return _grown(new, aim, divergence, rng) if np.isfinite(divergence) else None


def _loss(candidate: _Candidate, aim: Aim) -> float:
    """With Akaike's price of its parameters, and more for any mass that it leaves uncovered."""
    gaps, w = aim.gaps(Fit.of(candidate.part))[0], aim.weights.scaled[0] / aim.weights.scaled.sum()
    surprise = gaps @ w + candidate.parameters / aim.weights.ess[0]
    uncovered = w[gaps > gaps @ w + UNCOVERED_GAP].sum()
    return loss(surprise, gaps, w) + UNCOVERED_PRICE * uncovered + candidate.handicap
