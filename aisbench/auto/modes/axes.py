"""Axes along which the target is nearly a product, from its curvature around a mode.

The Hessians of a product's log are all diagonal in its own axes, however those are turned. So a few
of them show the axes, where samples would have to cover every mode first.
"""

import numpy as np

from ...core.bijections import Affine, Map
from ...kernels import Array
from ...toolkit.steps.eigen import eigh
from ..maps.elementwise import Curves
from ..maps.rotation import joint_eigenvectors
from .laplace import derivatives, newton_cost
from .surface import Surface

PAIRS = 2  # of points on opposite sides of the mode. One shows axes, and another confirms them
# The share of the changes of curvature that may be off the diagonal. True axes leave under 1e-4,
# and a funnel, which has none, as little as 0.017.
MOST_LEFT_OVER = 0.003
LEAST_LEFT_OVER = 0.05  # with less in the target's own axes, there is nothing to turn
_SPACING = 1e-3  # of the differences of a model's own coordinates, in its free ones


def axes_cost(surface: Surface) -> int:
    return (1 + 2 * PAIRS) * newton_cost(surface)


def rotated_base_map(
    surface: Surface,
    rng: np.random.Generator,
    mode: Array,
    root: Array,
    reparametrisation: Curves | None,
) -> Map | None:
    """The reparametrisation, and then a turn to such axes; None if there are none.

    `root` is that of the covariance at the `mode`.
    """
    offsets = rng.standard_normal((PAIRS, len(mode))) @ root.T
    points = [mode, *(mode + offsets), *(mode - offsets)]
    with np.errstate(all="ignore"):
        curvatures = np.array([_curvature(surface, x, root, reparametrisation) for x in points])
    if not np.isfinite(curvatures).all():
        return None
    values, vectors = eigh(curvatures[0])
    if values[0] <= 0:
        return None
    whitening = vectors / np.sqrt(values)
    # The even part of the change: the odd part would hide which way a banana lies.
    changes = curvatures[1 : 1 + PAIRS] + curvatures[1 + PAIRS :] - 2 * curvatures[0]
    changes /= (
        np.linalg.norm(whitening.T @ changes @ whitening, axis=(1, 2), keepdims=True) + 1e-300
    )
    scales = np.sqrt(curvatures[0].diagonal())
    if _left_over(changes / np.outer(scales, scales)) < LEAST_LEFT_OVER:
        return None
    axes = whitening @ joint_eigenvectors(whitening.T @ changes @ whitening)
    if not _left_over(axes.T @ changes @ axes) < MOST_LEFT_OVER:
        return None
    base_map = Map((reparametrisation,)) if reparametrisation else Map()
    return base_map.then(Affine(base_map.forward(mode[:, None])[0][:, 0], np.linalg.inv(axes), 0))


def _curvature(surface: Surface, x: Array, root: Array, reparametrisation: Curves | None) -> Array:
    """Minus the Hessian of the log density, in the model's own coordinates; or NaN."""
    if (found := derivatives(surface, x, root)) is None:
        return np.full_like(root, np.nan)
    inverse = np.linalg.inv(root)
    gradient, hessian = inverse.T @ found[0], inverse.T @ found[1] @ inverse
    if reparametrisation is None or surface.geometry is None:
        return -hessian
    rows, log_slopes = reparametrisation.coordinates, np.zeros((len(x), 3))
    own = surface.geometry.own_coordinates(x[:, None] + _SPACING * np.arange(-1.5, 2))
    log_slopes[rows] = np.log(np.abs(np.diff(own[rows])) / _SPACING)
    below, middle, above = log_slopes.T
    bend, bend_slope = (above - below) / (2 * _SPACING), (above - 2 * middle + below) / _SPACING**2
    hessian -= np.diag(bend_slope + (gradient - bend) * bend)
    return -hessian / np.exp(middle + middle[:, None])


def _left_over(matrices: Array) -> float:
    """The share of their squares that is off the diagonal."""
    on = (np.diagonal(matrices, axis1=1, axis2=2) ** 2).sum()
    return float(1 - on / ((matrices**2).sum() + 1e-300))
