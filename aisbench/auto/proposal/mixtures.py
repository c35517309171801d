"""Fits a Gaussian mixture to weighted samples by EM, adding components while they pay."""

from dataclasses import replace

import numpy as np

from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ...kernels.samplers.moments import responsibility_moments
from ...toolkit.steps.proposals import refit
from ...toolkit.steps.weights import Weights

EM_STEPS = 6
SETTLED = 2e-4  # EM stops at this change in the average log density
MOST_COMPONENTS = 40  # no more are added beyond this
GROWTHS = 2  # attempts to add components in one fit
LEAST_GAIN = 0.002  # in the average log density, for added components to stay
NEGLIGIBLE = 1e-9  # a component with less weight is dropped


def grow(
    q: Mixture,
    x: Array,
    weights: Weights,
    best_score: float,
    rng: np.random.Generator,
    divergence: float = np.inf,
) -> Mixture:
    """`q` after EM steps, with more components if Akaike's criterion favours them.

    None are tried if even the target itself, which has the `best_score`, would not gain enough.
    The smaller its `divergence` from the target, the less `q` yields to noisy samples.
    """
    dim, ess = x.shape[1], float(weights.ess[0])
    price = parameters(dim) / ess
    q, score = em(q, x, weights, parameters(dim) / (2 * max(divergence, 1e-9)))
    for _ in range(GROWTHS):
        size = q.weights.shape[1]
        extra = min(1 + size // 3, MOST_COMPONENTS - size)
        needed = score + max(price * extra, LEAST_GAIN)
        if extra < 1 or best_score < needed or price * (size + extra) > 0.5:
            break
        larger, better = em(_seeded(q, x, weights, extra, rng), x, weights)
        if better < needed:
            break
        q, score = larger, better
    return q


def parameters(dim: int) -> int:
    """Of one component."""
    return (dim + 1) * (dim + 2) // 2


def em(start: Mixture, x: Array, weights: Weights, inertia: float = 0) -> tuple[Mixture, float]:
    """The mixture after some EM steps, and the weighted average of its log density.

    A component's moments at the `start` count as D + 2 + `inertia` samples beside its effective
    number, so that a few heavy weights cannot collapse it.
    """
    q, w, anchors = start, weights.scaled, covariances(start)
    log_q = q.log_density(x)
    squares = responsibility_moments(x, w * w, log_q, *q.terms, False)[0]
    score = -np.inf
    for step in range(EM_STEPS):
        totals, means, spreads = responsibility_moments(x, w, log_q, *q.terms, True)
        if step == 0:
            effective = totals**2 / np.maximum(squares, 1e-200)
            trust = (effective / (effective + x.shape[1] + 2 + inertia))[..., None]
        moved = means - start.means
        spreads += (1 - trust[..., None]) * moved[..., None] * moved[..., None, :]
        spreads = anchors + trust[..., None] * (spreads - anchors)
        q, _ = refit(q, totals, start.means + trust * moved, spreads)
        log_q = q.log_density(x)
        previous, score = score, float(w[0] @ log_q[0] / w.sum())
        if abs(score - previous) < SETTLED:
            break
    return select(q, q.weights[0] > NEGLIGIBLE), score


def _seeded(
    q: Mixture, x: Array, weights: Weights, count: int, rng: np.random.Generator
) -> Mixture:
    """`q` with `count` more components, at samples drawn by their part in the weights' variance.

    Each has half the covariance of the component that best explains its sample.
    """
    squares = weights.scaled[0] ** 2
    seeds = x[0].T[rng.choice(len(squares), count, p=squares / squares.sum())]
    z = np.einsum("cij,scj->sci", q.whiten[0], seeds[:, None] - q.means)
    parents = (q.terms[0] - 0.5 * (z * z).sum(axis=2)).argmax(axis=1)
    added = Mixture.full(q.weights[:, parents] / 4, seeds[None], covariances(q)[:, parents] / 2)
    both = joined(q, added)
    return select(both, ~np.isnan(both.log_det[0]))


def covariances(q: Mixture) -> Array:
    factors = q.dense(q.cholesky)
    return factors @ factors.transpose(0, 1, 3, 2)


def given_one(covariance: Array, row: int) -> Array:
    """That of the other coordinates once this one is known, with zeros in its row and column."""
    rest = covariance - np.outer(covariance[row], covariance[row]) / covariance[row, row]
    rest[row], rest[:, row] = 0, 0
    return rest


def select(q: Mixture, chosen: Array) -> Mixture:
    """The components in the mask `chosen`, with weights that add up to 1."""
    kept = Mixture(*(each.compress(chosen, axis=1) for each in _arrays(q)))  # type: ignore[arg-type]
    return replace(kept, weights=kept.weights / kept.weights.sum())


def joined(first: Mixture, second: Mixture) -> Mixture:
    """The components of both, with their weights as they are."""
    pairs = zip(_arrays(first), _arrays(second), strict=True)
    return Mixture(*(np.concatenate(pair, axis=1) for pair in pairs))  # type: ignore[arg-type]


def _arrays(q: Mixture) -> tuple[Array, ...]:
    return q.weights, q.means, q.dense(q.cholesky), q.dense(q.whiten), q.log_det


def log_sum(terms: Array) -> Array:
    """The log of the sum of `exp(terms)` over the first axis, where one of them is finite."""
    top = terms.max(axis=0)
    return top + np.log(np.exp(np.maximum(terms - top, -700)).sum(axis=0))


def overall(q: Mixture) -> Mixture:
    """One Gaussian with the mean and covariance of `q`."""
    weights, means = q.weights[0], q.means[0]
    mean = weights @ means
    offsets = means - mean
    covariance = np.tensordot(weights, covariances(q)[0], 1) + (offsets.T * weights) @ offsets
    covariance += np.diag(1e-10 * covariance.diagonal() + (1e-12 * mean) ** 2)
    return Mixture.full(np.ones((1, 1)), mean[None, None], covariance[None, None])
