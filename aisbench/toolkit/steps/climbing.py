"""Moves of the means that use the target's derivatives."""

import numpy as np

from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from .counted import Counted
from .proposals import with_shapes

FARTHEST = 1e50  # a step that ends beyond this has diverged, and is not taken
_MOST_HALVINGS = 30
_LEVEL = 1e-9  # a smaller fall of the log density is rounding error


def centred(q: Mixture, means: Array) -> Mixture:
    return Mixture(q.weights, means.mT.copy(), q.cholesky, q.whiten, q.log_det, q.df)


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
        np.flatnonzero((np.abs(steps[0]) < FARTHEST).all(axis=0)),
    )
    for share in 0.5 ** np.arange(_MOST_HALVINGS):
        if not 0 < len(left) <= target.left - reserve:
            break
        tried = target(points.take(left, axis=2) + share * steps.take(left, axis=2))[0]
        fine = tried >= log_pi[0, left] - _LEVEL
        shares[0, left[fine]], left = share, left[~fine]
    return shares
