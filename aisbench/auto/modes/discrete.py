"""Lets the search ascend on a model with discrete coordinates, whose density is a staircase."""

from typing import cast

import numpy as np
import scipy

from ...core.target import Geometry
from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ...toolkit.steps.counted import Counted
from ..proposal.mixtures import covariances, given_one


class _Smoothed:
    """The target, with a parabola through each discrete coordinate's three nearest values.

    A point takes `cost` evaluations, and counts as one.
    """

    has_gradient = False

    def __init__(self, target: Counted, geometry: Geometry) -> None:
        self._target, self.geometry, self.dim = target, geometry, target.dim
        self._rows = np.flatnonzero(geometry.is_stepped)
        self.cost = 1 + 2 * len(self._rows)

    @property
    def spent(self) -> int:
        return -(-self._target.spent // self.cost)

    @np.errstate(invalid="ignore")
    def at(self, y: Array) -> Array:
        cells, tried = self.geometry.cells(y), np.tile(y, (self.cost, 1, 1))
        for number, row in enumerate(self._rows):
            beside = cells.below[row], cells.above[row]
            tried[1 + 2 * number : 3 + 2 * number, row] = np.where(np.isnan(beside), y[row], beside)
        log_pi = self._target.at(np.hstack(list(tried))).reshape(self.cost, -1)
        levels = log_pi + 0.5 * (tried**2).sum(axis=1)  # without the prior, which is smooth
        down = np.where(np.isnan(cells.below[self._rows]), np.nan, levels[0] - levels[1::2])
        up = np.where(np.isnan(cells.above[self._rows]), np.nan, levels[2::2] - levels[0])
        down, up = np.where(np.isfinite(down), down, up), np.where(np.isfinite(up), up, down)
        place = cells.place[self._rows]
        rise = place * (up + down) / 2 + place**2 * (up - down) / 2
        return log_pi[0] + np.where(np.isfinite(rise), rise, 0).sum(axis=0)


def for_ascents(target: Counted) -> tuple[Counted, int]:
    """A smooth stand-in for the target if it needs one, and the evaluations that a point takes."""
    if target.geometry is None or not target.geometry.is_stepped.any():
        return target, 1
    smoothed = _Smoothed(target, target.geometry)
    return cast(Counted, smoothed), smoothed.cost


def filling_cells(geometry: Geometry | None, q: Mixture) -> Mixture:
    """`q`, where a component that is narrower than its discrete value's cell fills that cell."""
    if geometry is None or not geometry.is_stepped.any():
        return q
    means, spreads, cells = q.means[0].copy(), covariances(q), geometry.cells(q.centres[0])
    for row in np.flatnonzero(geometry.is_stepped).tolist():
        for number, (mean, spread) in enumerate(zip(means, spreads, strict=True)):
            centre, variance = _cell_moments(cells.low[row, number], cells.high[row, number])
            if spread[row, row] < variance:
                mean += spread[row] / spread[row, row] * (cells.middle[row, number] - mean[row])
                spread[:] = given_one(spread, row)
                mean[row], spread[row, row] = centre, variance
    return Mixture.full(q.weights, means[None], spreads[None])


def _cell_moments(low: float, high: float) -> tuple[float, float]:
    """Of the prior within it. Across a narrow one that is even, and SciPy's formula cancels."""
    if (high - low) * max(abs(low), abs(high), 1) < 1:
        return (low + high) / 2, (high - low) ** 2 / 12
    return scipy.stats.truncnorm.stats(low, high)
