"""Finds mass that no ascent ends at: where the likelihood levels off, and the prior is wide.

A weak signal under a log-uniform prior has such a plateau, at all amplitudes too small to be seen.
"""

import numpy as np

from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ...toolkit.steps.counted import Counted
from ..proposal.mixtures import covariances, extended, given_one

LINE = np.linspace(-3, 3, 19)  # of a free coordinate, which is 99.7% of its prior
_STEP = LINE[1] - LINE[0]
MOST_MODES = 4  # the heaviest, from which to look
NARROW = 0.25  # a wider mode's own tails reach across the prior
AWAY = 4.0  # deviations from a mode, within which any excess is only its skew
LEAST_SHARE = 1e-4  # of a mode's mass, for a plateau to count
Component = tuple[float, Array, Array]  # its weight, mean and covariance


def with_plateaus(target: Counted, q: Mixture, allowance: int) -> Mixture:
    """`q` with a component for each plateau along a nonlinear coordinate, from one of its modes."""
    if target.geometry is None:
        return q
    can_have_one = target.geometry.is_nonlinear & ~target.geometry.is_stepped
    widths = 1 / np.linalg.norm(q.dense(q.whiten)[0], axis=1)  # with the other coordinates held
    heaviest = np.argsort(-q.weights[0], kind="stable")[:MOST_MODES]
    lines = np.argwhere(can_have_one & (widths[heaviest] < NARROW))[: allowance // (len(LINE) + 1)]
    found = [own for k, row in lines if (own := _plateau(target, q, heaviest[k], row, widths))]
    return extended(q, *map(np.array, zip(*found, strict=True))) if found else q


def _plateau(target: Counted, q: Mixture, mode: int, row: int, widths: Array) -> Component | None:
    centre, width = q.means[0, mode], widths[mode, row]
    points = np.tile(centre[:, None], len(LINE) + 1)
    points[row, 1:] = LINE
    log_pi, expected = target.at(points), q.log_density(points[None])[0]
    with np.errstate(all="ignore"):
        excess = np.exp(log_pi[1:] - log_pi[0]) - np.exp(expected[1:] - expected[0])
    excess = np.where((np.abs(LINE - centre[row]) > AWAY * width) & (excess > 0), excess, 0)
    share = excess.sum() * _STEP / (width * np.sqrt(2 * np.pi))
    if not LEAST_SHARE < share < np.inf:
        return None
    mean, covariance = centre.copy(), given_one(covariances(q)[mode], row)
    mean[row] = np.average(LINE, weights=excess)
    covariance[row, row] = np.average((LINE - mean[row]) ** 2, weights=excess) + _STEP**2
    return q.weights[0, mode] * share, mean, covariance
