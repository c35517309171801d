"""Moves of the means that use the target's derivatives."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from .counted import Counted
from .proposals import with_shapes

_FARTHEST = 1e50  # a step that ends beyond this has diverged, and is not taken
_MOST_HALVINGS = 30
_LEVEL = 1e-9  # a smaller fall of the log density is rounding error


def moved(means: Array, *steps: Array) -> Array:
    """The `(B, D, N)` means plus the steps. A mean stays if that is not finite."""
    with np.errstate(over="ignore", invalid="ignore"):
        ends = sum(steps, means)
    return np.where((np.abs(ends) < _FARTHEST).all(axis=1, keepdims=True), ends, means).copy()


def centred(q: Mixture, means: Array) -> Mixture:
    return replace(q, means=means.transpose(0, 2, 1).copy())


def with_curvature(q: Mixture, hessians: Array) -> Mixture:
    """`q` with the inverse of minus each Hessian as covariance, where that is positive definite."""
    precision = Mixture.full(q.weights, np.zeros_like(q.means), -hessians)
    with np.errstate(over="ignore", invalid="ignore"):
        fitted = Mixture.full(
            q.weights, q.means, precision.whiten.swapaxes(2, 3) @ precision.whiten
        )
    return with_shapes(q, fitted, ~np.isnan(precision.log_det + fitted.log_det))


def newton_steps(q: Mixture, gradients: Array) -> Array:
    """Each component's covariance times its `(B, D, N)` gradient."""
    lower = q.dense(q.cholesky)
    with np.errstate(over="ignore", invalid="ignore"):
        return (lower @ (lower.mT @ gradients.mT[..., None]))[..., 0].mT


def backtrack(target: Counted, points: Array, log_pi: Array, steps: Array, reserve: int) -> Array:
    """For each point of one trial, the first of 1, 1/2, 1/4, ... of its step that does not lower π.

    It is 0 if there is none, or if only the `reserve` is left of the budget.
    """
    shares, left = (
        np.zeros(log_pi.shape),
        np.flatnonzero((np.abs(steps[0]) < _FARTHEST).all(axis=0)),
    )
    for share in 0.5 ** np.arange(_MOST_HALVINGS):
        if not 0 < len(left) <= target.left - reserve:
            break
        tried = target(points.take(left, axis=2) + share * steps.take(left, axis=2))[0]
        fine = tried >= log_pi[0, left] - _LEVEL
        shares[0, left[fine]], left = share, left[~fine]
    return shares


def affordable(target: Counted, T: int, cost: int) -> Iterator[int]:
    """The iterations from 0 that start with at least `cost` evaluations left."""
    return (t for t in range(T) if target.left >= cost)
