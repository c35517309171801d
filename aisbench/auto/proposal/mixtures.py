"""Gaussian mixtures, and their fit to weighted samples by EM, with components while they pay."""

from dataclasses import replace

import numpy as np

from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ...toolkit.steps.proposals import refit
from ..weighted import WeightedSample

EM_STEPS, SETTLED = 6, 2e-4  # it stops early at this change in the average log density
MOST_COMPONENTS = 40  # no more are added beyond this
GROWTHS = 2  # attempts to add components in one fit
LEAST_GAIN = 0.002  # in the average log density, for added components to stay
NEGLIGIBLE = 1e-9  # a component with less weight is dropped


def grow(
    q: Mixture, sample: WeightedSample, rng: np.random.Generator, divergence: float
) -> Mixture:
    """`q` after EM steps, with more components if Akaike's criterion favours them.

    None are tried if even the target itself would not gain enough. The smaller its `divergence`
    from the target, the less `q` yields to noisy samples.
    """
    each = parameters(len(sample.x))
    q, score = em(q, sample, each / (2 * max(divergence, 1e-9)))
    for _ in range(GROWTHS):
        size, price = q.weights.size, each / sample.ess
        extra = min(1 + size // 3, MOST_COMPONENTS - size)
        needed = score + max(price * extra, LEAST_GAIN)
        if extra < 1 or sample.log_pi @ sample.w < needed or price * (size + extra) > 0.5:
            break
        larger, better = em(_seeded(q, sample, extra, rng), sample)
        if better < needed:
            break
        q, score = larger, better
    return q


def parameters(dim: int) -> int:
    """Of one component."""
    return (dim + 1) * (dim + 2) // 2


def em(start: Mixture, sample: WeightedSample, inertia: float = 0) -> tuple[Mixture, float]:
    """The mixture after some EM steps, and the weighted average of its log density.

    A component's moments at the `start` count as D + 2 + `inertia` samples beside its effective
    number, so that a few heavy weights cannot collapse it.
    """
    q, x, w, anchors, score = start, sample.x[None], sample.w[None], covariances(start), -np.inf
    log_q = q.log_density(x)
    squares = q.shared_moments(x, w * w, log_q, False)[0]
    for step in range(EM_STEPS):
        totals, means, spreads = q.shared_moments(x, w, log_q, True)
        if step == 0:
            effective = totals**2 / np.maximum(squares, 1e-200)
            trust = (effective / (effective + x.shape[1] + 2 + inertia))[..., None]
        moved = means - start.means
        spreads += (1 - trust[..., None]) * moved[..., None] * moved[..., None, :]
        spreads = anchors + trust[..., None] * (spreads - anchors)
        q, _ = refit(q, totals, start.means + trust * moved, spreads)
        log_q = q.log_density(x)
        previous, score = score, float(w[0] @ log_q[0])
        if abs(score - previous) < SETTLED:
            break
    return select(q, q.weights[0] > NEGLIGIBLE), score


def _seeded(q: Mixture, sample: WeightedSample, count: int, rng: np.random.Generator) -> Mixture:
    """`q` with `count` more components, at samples drawn by their part in the weights' variance.

    Each has half the covariance of the component that best explains its sample.
    """
    seeds = sample.x.T[rng.choice(len(sample.w), count, p=sample.w**2 / (sample.w @ sample.w))]
    z = np.einsum("cij,scj->sci", q.whiten[0], seeds[:, None] - q.means)
    parents = (q.terms[0] - 0.5 * (z * z).sum(axis=2)).argmax(axis=1)
    return extended(q, q.weights[0, parents] / 4, seeds, covariances(q)[parents] / 2)


def gaussians(weights: Array, means: Array, covariances: Array) -> Mixture | None:
    """Of those among `(C, D, D)` covariances that are positive definite, if any."""
    q = Mixture.full(weights[None], means[None], covariances[None])
    return select(q, usable) if (usable := np.isfinite(q.log_det[0])).any() else None


def gaussian(mean: Array, covariance: Array) -> Mixture | None:
    return gaussians(np.ones(1), mean[None], covariance[None])


def moments(sample: WeightedSample) -> tuple[Array, Array]:
    offsets = sample.x - (mean := sample.x @ sample.w)[:, None]
    return mean, (offsets * sample.w) @ offsets.T


def extended(q: Mixture, weights: Array, means: Array, spreads: Array) -> Mixture:
    pairs = (q.weights[0], weights), (q.means[0], means), (covariances(q), spreads)
    return gaussians(*map(np.concatenate, pairs)) or q


def select(q: Mixture, is_chosen: Array) -> Mixture:
    """These components, with weights that add up to 1."""
    kept = q.take(np.flatnonzero(is_chosen))
    return replace(kept, weights=kept.weights / kept.weights.sum())


def covariances(q: Mixture) -> Array:
    return (factors := q.dense(q.cholesky)[0]) @ factors.mT


def given_one(covariance: Array, row: int) -> Array:
    """That of the other coordinates once this one is known, with zeros in its row and column."""
    rest = covariance - np.outer(covariance[row], covariance[row]) / covariance[row, row]
    rest[row], rest[:, row] = 0, 0
    return rest


def overall(q: Mixture) -> Mixture:
    """One Gaussian with the mean and covariance of `q`."""
    offsets = q.means[0] - (mean := (weights := q.weights[0]) @ q.means[0])
    covariance = np.tensordot(weights, covariances(q), 1) + (offsets.T * weights) @ offsets
    return gaussian(mean, covariance + np.diag(1e-10 * covariance.diagonal())) or q


def log_sum(terms: Array) -> Array:
    """The log of the sum of `exp(terms)` over the first axis, where one of them is finite."""
    if len(terms) == 1:
        return terms[0]
    top = terms.max(axis=0)
    return top + np.log(np.exp(np.maximum(terms - top, -700)).sum(axis=0))
