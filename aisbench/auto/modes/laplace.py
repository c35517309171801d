"""The Gaussian that matches a mode's curvature, by Newton's method on finite differences."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...kernels import Array
from ...toolkit.steps.counted import Counted
from ...toolkit.steps.eigen import eigh
from .ascent import coarse

ITERATIONS = 12
ARRIVED = 0.1  # the squared length of a Newton step, in deviations, after which none is needed
# Curvatures in the last basis. Outside these, the differences were too long or too short to trust.
TRUSTED = (1e-3, 9e3)
MOST_MISMATCH = 0.01  # the KL divergence from a borrowed shape, at which it is not taken
_SPACING = 0.02  # of the differences, in the current standard deviations
_GRADIENT_SPACING = _SPACING / 20  # a first difference loses fewer digits
_LENGTHS = np.r_[0.0, 2.0 ** np.arange(1, -3, -1), 1 / 16, 1 / 128]  # tried along each Newton step
_FLAT = 1e-6  # a smaller curvature may be rounding error, so the differences are widened
_MOST_WIDENINGS = 3
_BITS = 18  # that are kept of a derivative
_OBLIQUE = 8  # directions in which a borrowed shape is checked


@dataclass(eq=False)
class Mode:
    """`basis` is a root of its covariance. It is `measured` if that is the curvature at a top."""

    x: Array
    log_pi: float
    basis: Array
    measured: bool
    starts: int = 1

    @cached_property
    def whiten(self) -> Array:
        return np.linalg.pinv(self.basis, 1e-30)

    @cached_property
    def log_mass(self) -> float:
        return self.log_pi + np.linalg.slogdet(self.basis)[1]


def laplace(target: Counted, x: Array, basis: Array, allowance: int) -> Mode | None:
    """Where Newton's method gets from `x`; None if it cannot take a step.

    Each iteration works in the coordinates that the last one found to be standard, so strong
    correlations cost no accuracy.
    """
    found, widenings = None, 0
    for _ in range(min(ITERATIONS, allowance // newton_cost(target))):
        if (slopes := derivatives(target, x, basis)) is None:
            break
        gradient, hessian = slopes
        curvatures, axes = eigh(-hessian)
        flattest = np.abs(curvatures).min()
        widenings += flattest < _FLAT
        if widenings > _MOST_WIDENINGS:
            return None
        standard = axes / np.sqrt(np.maximum(np.abs(curvatures), _FLAT))
        basis = basis @ standard
        step = standard.T @ gradient
        line = x[:, None] + np.outer(basis @ step, _LENGTHS)
        log_pi = target.at(line)
        best = int((log_pi + 1e-6 * (_LENGTHS == 1)).argmax())  # the whole step wins a tie
        x = line[:, best]
        is_mode = curvatures[0] > _FLAT and step @ step < 1
        found = Mode(x, float(log_pi[best]), basis, bool(is_mode))
        has_arrived = best == 0 or step @ step < ARRIVED
        is_trusted = TRUSTED[0] < flattest <= curvatures[-1] < TRUSTED[1]
        if has_arrived and is_trusted:
            break
    return found


def newton_cost(target: Counted) -> int:
    dim = target.dim
    return len(_LENGTHS) + 1 + (dim if target.has_gradient else dim * (dim + 3) // 2)


def borrowed(target: Counted, x: Array, basis: Array, allowance: int) -> Mode | None:
    """The mode near `x`, if it has the shape of another one's `basis`, and this check is cheaper.

    A wrong shape shows in the curvature along oblique directions, whichever its wrong entries are.
    """
    dim = len(x)
    if 2 * (dim + _OBLIQUE) + 3 > min(allowance, newton_cost(target)):
        return None
    signs = np.random.default_rng(dim).choice([-1, 1], (dim, _OBLIQUE))
    oblique = _slopes_and_curvatures(target, x, basis @ signs / np.sqrt(dim))[1]
    if not dim**2 * np.mean((oblique - 1) ** 2) / 8 < MOST_MISMATCH:
        return None
    slopes, curvatures = _slopes_and_curvatures(target, x, basis)
    if not (((curvatures - 1) ** 2).sum() / 4 < MOST_MISMATCH and slopes @ slopes < 1):
        return None
    top = x + basis @ coarse(slopes, _BITS)
    return Mode(top, target.at(top[:, None])[0], basis, True)


def _slopes_and_curvatures(target: Counted, x: Array, directions: Array) -> tuple[Array, Array]:
    h = _SPACING * directions
    values = target.at(np.c_[x, x[:, None] + h, x[:, None] - h])
    with np.errstate(all="ignore"):
        above, below = np.split(values[1:] - values[0], 2)
        return (above - below) / (2 * _SPACING), -(above + below) / _SPACING**2


def derivatives(target: Counted, x: Array, basis: Array) -> tuple[Array, Array] | None:
    """The gradient and Hessian along the columns of `basis`; None at the edge of the support."""
    dim, h = len(x), _SPACING * basis
    if target.has_gradient:
        with np.errstate(all="ignore"):
            slopes = basis.T @ target.gradient_at(np.c_[x, x[:, None] + _GRADIENT_SPACING * basis])
            hessian = (slopes[:, 1:] - slopes[:, :1]) / _GRADIENT_SPACING
        return (slopes[:, 0], (hessian + hessian.T) / 2) if np.abs(slopes).max() < 1e100 else None
    i, j = np.triu_indices(dim, 1)
    offsets = np.hstack([np.zeros((dim, 1)), h, -h, h[:, i] + h[:, j]])
    values = target.at(x[:, None] + offsets)
    if not values.min() > max(values.max() - 1e100, -np.inf):
        return None
    above, below, pairs = np.split(values[1:] - values[0], [dim, 2 * dim])
    hessian = np.diag(above + below)
    hessian[i, j] = hessian[j, i] = pairs - above[i] - above[j]
    return coarse((above - below) / (2 * _SPACING), _BITS), coarse(hessian / _SPACING**2, _BITS)
