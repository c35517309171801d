"""A Gaussian fitted to the target's gradient, which needs far fewer samples than its weights do."""

import numpy as np

from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ...toolkit.steps.counted import Counted
from ...toolkit.steps.eigen import eigh

SHARES = (0.15, 0.2, 0.25, 0.4)  # of the allowance, for each step
_MOST_PAIRS = 20  # of samples in the last step, for each coordinate
_CHANGE = 4.0  # the most by which one step scales a variance


def match_gradients(
    target: Counted, rng: np.random.Generator, q: Mixture, allowance: int
) -> Mixture | None:
    """From the single Gaussian `q`, the one under which the gradient averages 0 with a slope of -1.

    That is the fixed point of Gaussian variational inference. None if the steps cannot be made.
    """
    mean, basis, dim = q.means[0, 0], q.dense(q.cholesky)[0, 0], target.dim
    pairs = min(allowance / 2, _MOST_PAIRS * dim / SHARES[-1])
    for share in SHARES:
        z = rng.standard_normal((dim, int(share * pairs)))
        if z.shape[1] <= dim:
            return None
        with np.errstate(all="ignore"):
            slopes = basis.T @ target.gradient((mean[:, None] + basis @ np.c_[z, -z])[None])[0]
        if not np.abs(slopes).max() < 1e100:
            return None
        mean, basis = _step(mean, basis, z, *np.split(slopes, 2, axis=1))
    fitted = Mixture.full(np.ones((1, 1)), mean[None, None], (basis @ basis.T)[None, None])
    return None if np.isnan(fitted.log_det[0, 0]) else fitted


def _step(mean: Array, basis: Array, z: Array, here: Array, opposite: Array) -> tuple[Array, Array]:
    """The odd part of the slopes at z and -z gives the curvature, and the even part the shift."""
    curvature = np.linalg.solve(z @ z.T, z @ (opposite - here).T) / 2
    values, axes = eigh((curvature + curvature.T) / 2)
    standard = axes / np.sqrt(values.clip(1 / _CHANGE, _CHANGE))
    shift = standard.T @ (here + opposite).mean(axis=1) / 2
    return mean + basis @ standard @ shift.clip(-2, 2), basis @ standard
