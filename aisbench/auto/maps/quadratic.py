"""The Gaussian that fits the target's log density at the points, by least squares.

Each distinct point tells something, however alike the points are. So near a Gaussian this needs far
fewer of them than their moments do.
"""

from collections.abc import Iterator

import numpy as np

from ...core.bijections import Affine
from ...kernels import Array
from ...toolkit.steps.eigen import eigh
from ..weighted import WeightedSample

MOST_STEPS = 20
HELD_OUT = 5  # one point in so many is not fitted, and says when to stop
MOST_CHANGE = 4.0  # of a variance in any direction, since the fit holds only where the points are
MOST_SHIFT = 2.0  # likewise of the mean, in deviations


@np.errstate(all="ignore")  # log densities that overflow give errors that are no better
def fit_quadratic(sample: WeightedSample) -> Affine | None:
    """For about standard normal points. None if no change predicts their log densities better."""
    z, dim = sample.x, len(sample.x)
    gaps = sample.log_pi + 0.5 * (z * z).sum(axis=0)
    is_held = np.arange(len(gaps)) % HELD_OUT == 0
    points = np.vstack([z, np.ones(len(gaps))])
    if is_held.sum() < dim + 2:
        return None
    best, least = None, _variance(gaps[is_held], sample.w[is_held])
    for form in _descend(points[:, ~is_held], gaps[~is_held], sample.w[~is_held]):
        error = _variance(gaps[is_held] - _values(form, points[:, is_held]), sample.w[is_held])
        if not error < least:
            break
        best, least = form, error
    if best is None:
        return None
    precisions, axes = eigh(np.eye(dim) - 2 * best[:dim, :dim])
    precisions = precisions.clip(1 / MOST_CHANGE, MOST_CHANGE)
    shift = (2 * best[dim, :dim] @ axes / precisions).clip(-MOST_SHIFT, MOST_SHIFT)
    return Affine(axes @ shift, axes * np.sqrt(precisions) @ axes.T, 0)


def _descend(points: Array, values: Array, w: Array) -> Iterator[Array]:
    """Ever better symmetric matrices whose forms fit the values, by conjugate gradients."""
    w = w / w.sum()
    residuals = values - values @ w
    form, direction, last = np.zeros((len(points),) * 2), 0.0, 1.0
    for _ in range(MOST_STEPS):
        slope = (points * (w * residuals)) @ points.T
        size = (slope**2).sum()
        direction, last = slope + size / last * direction, size
        change = _values(direction, points)
        change -= change @ w
        length = size / (change**2 @ w)
        residuals = residuals - length * change
        yield (form := form + length * direction)


def _values(form: Array, points: Array) -> Array:
    return ((form @ points) * points).sum(axis=0)


def _variance(values: Array, w: Array) -> float:
    return float(np.average((values - np.average(values, weights=w)) ** 2, weights=w))
