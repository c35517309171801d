"""The Gaussian that matches a peak's curvature, by Newton's method on finite differences."""

from typing import NamedTuple

import numpy as np

from ...kernels import Array
from .surface import Surface, coarse

ITERATIONS = 12
_SPACING = 0.02  # of the differences, in the current standard deviations
_LENGTHS = np.r_[0.0, 2.0 ** np.arange(1, -3, -1), 1 / 16, 1 / 128]  # tried along each Newton step
_FLAT = 1e-6  # a smaller curvature may be rounding error, so the differences are widened
_MOST_WIDENINGS = 3
_BITS = 18  # that are kept of a derivative


class Summit(NamedTuple):
    """`basis` is a root of the inverse curvature. It is `measured` at a true peak."""

    x: Array
    height: float
    basis: Array
    measured: bool


def laplace(target: Surface, x: Array, basis: Array, allowance: int) -> Summit | None:
    """Where Newton's method gets from `x`; None if it cannot take a step.

    Each iteration works in the coordinates that the last one found to be standard, so strong
    correlations cost no accuracy.
    """
    found, flat = None, 0
    for _ in range(min(ITERATIONS, allowance // newton_cost(target))):
        if (slopes := derivatives(target, x, basis)) is None:
            break
        gradient, hessian = slopes
        curvatures, axes = np.linalg.eigh(-hessian)
        if (flat := flat + (np.abs(curvatures).min() < _FLAT)) > _MOST_WIDENINGS:
            return None
        standard = axes / np.sqrt(np.maximum(np.abs(curvatures), _FLAT))
        basis, step = basis @ standard, standard.T @ gradient
        line = x[:, None] + np.outer(basis @ step, _LENGTHS)
        heights = target(line[None])[0]
        best = int((heights + 1e-6 * (_LENGTHS == 1)).argmax())  # the whole step wins a tie
        x, is_peak = line[:, best], curvatures[0] > _FLAT and step @ step < 1
        found = Summit(x, float(heights[best]), basis, bool(is_peak))
        if (best == 0 or step @ step < 0.1) and 1e-3 < np.abs(curvatures).min() < curvatures[
            -1
        ] * 1.1 < 1e4:
            break
    return found


def newton_cost(target: Surface) -> int:
    return (
        len(_LENGTHS)
        + 1
        + (target.dim if target.has_gradient else target.dim * (target.dim + 3) // 2)
    )


def derivatives(target: Surface, x: Array, basis: Array) -> tuple[Array, Array] | None:
    """The gradient and Hessian along the columns of `basis`; None at the edge of the support."""
    dim, h = len(x), _SPACING * basis
    if target.has_gradient:
        with np.errstate(all="ignore"):
            slopes = basis.T @ target.gradient(np.c_[x, x[:, None] + h / 20][None])[0]
            hessian = (slopes[:, 1:] - slopes[:, :1]) * (20 / _SPACING)
        return (slopes[:, 0], (hessian + hessian.T) / 2) if np.abs(slopes).max() < 1e100 else None
    i, j = np.triu_indices(dim, 1)
    offsets = np.hstack([np.zeros((dim, 1)), h, -h, h[:, i] + h[:, j]])
    values = target(np.ascontiguousarray(x[:, None] + offsets)[None])[0]
    if not values.min() > max(values.max() - 1e100, -np.inf):
        return None
    above, below, pairs = np.split(values[1:] - values[0], [dim, 2 * dim])
    hessian = np.diag(above + below)
    hessian[i, j] = hessian[j, i] = pairs - above[i] - above[j]
    return coarse((above - below) / (2 * _SPACING), _BITS), coarse(hessian / _SPACING**2, _BITS)
