"""Axes along which the target is nearly a product, from its curvature around a mode.

The Hessians of a product's log are all diagonal in its own axes, however those are turned. So a few
of them show the axes, where samples would have to cover every mode first.
"""

import numpy as np

from ...core.bijections import Affine, Map
from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ...toolkit.steps.counted import Counted
from ...toolkit.steps.eigen import eigh
from ..learning import Learning
from ..maps.curves import Curves
from ..maps.rotation import joint_eigenvectors
from .laplace import derivatives, newton_cost

PAIRS = 2  # of points on opposite sides of the mode. One shows axes, and another confirms them
# The share of the changes of curvature that may be off the diagonal. True axes leave under 1e-4,
# and a funnel, which has none, as little as 0.017.
MOST_LEFT_OVER = 0.003
LEAST_LEFT_OVER = 0.05  # with less in the target's own axes, there is nothing to turn
_SPACING = 1e-3  # of the differences of a model's own coordinates, in its free ones


def rotated_base_maps(
    run: Learning, q: Mixture, numbers: list[int], layer: Curves | None
) -> dict[int, list[Map]]:
    """Around these modes, for as long as each has such axes."""
    cost, found = (1 + 2 * PAIRS) * newton_cost(run.target), {}
    for k in numbers[: run.share(run.tuning.axes) // cost]:
        if not (own := rotated(run.target, run.rng, q.means[0, k], q.cholesky[0, k], layer)):
            break
        found[k] = [own]
    return found


def rotated(
    target: Counted, rng: np.random.Generator, mode: Array, root: Array, layer: Curves | None
) -> Map | None:
    """The reparametrising `layer`, and then a turn to such axes. `root` is of the covariance."""
    offsets = rng.standard_normal((PAIRS, len(mode))) @ root.T
    points = [mode, *(mode + offsets), *(mode - offsets)]
    with np.errstate(all="ignore"):
        curvatures = np.array([_curvature(target, x, root, layer) for x in points])
    if not np.isfinite(curvatures).all():
        return None
    values, vectors = eigh(curvatures[0])
    if values[0] <= 0:
        return None
    whitening = vectors / np.sqrt(values)
    # The even part of the change: the odd part would hide which way a banana lies.
    changes = curvatures[1 : 1 + PAIRS] + curvatures[1 + PAIRS :] - 2 * curvatures[0]
    sizes = np.linalg.norm(whitening.T @ changes @ whitening, axis=(1, 2), keepdims=True)
    changes /= sizes + 1e-300
    scales = np.sqrt(curvatures[0].diagonal())
    if _left_over(changes / np.outer(scales, scales)) < LEAST_LEFT_OVER:
        return None
    axes = whitening @ joint_eigenvectors(whitening.T @ changes @ whitening)
    if not _left_over(axes.T @ changes @ axes) < MOST_LEFT_OVER:
        return None
    base_map = Map((layer,)) if layer else Map()
    return base_map.then(Affine(base_map.forward(mode[:, None])[0][:, 0], np.linalg.inv(axes), 0))


def _curvature(target: Counted, x: Array, root: Array, layer: Curves | None) -> Array:
    """Minus the Hessian of the log density, in the model's own coordinates; or NaN."""
    if (found := derivatives(target, x, root)) is None:
        return np.full_like(root, np.nan)
    inverse = np.linalg.inv(root)
    gradient, hessian = inverse.T @ found[0], inverse.T @ found[1] @ inverse
    if layer is None or target.geometry is None:
        return -hessian
    rows, log_slopes = list(layer.knots), np.zeros((len(x), 3))
    own = target.geometry.own_coordinates(x[:, None] + _SPACING * np.arange(-1.5, 2))
    log_slopes[rows] = np.log(np.abs(np.diff(own[rows])) / _SPACING)
    below, middle, above = log_slopes.T
    bend, bend_slope = (above - below) / (2 * _SPACING), (above - 2 * middle + below) / _SPACING**2
    hessian -= np.diag(bend_slope + (gradient - bend) * bend)
    return -hessian / np.exp(middle + middle[:, None])


def _left_over(matrices: Array) -> float:
    """The share of their squares that is off the diagonal."""
    on = (np.diagonal(matrices, axis1=1, axis2=2) ** 2).sum()
    return float(1 - on / ((matrices**2).sum() + 1e-300))
