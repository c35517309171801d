"""From the points that a sampler draws to the means and variances of a model's parameters."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from ..kernels import Array
from .layout import Layout, Range, circular_mean, circular_variance, on_circle

# Mass at one end alone has equal deviations on the line and on the circle, and mass all over has a
# larger one on the circle.
_WRAPS = 0.8
_PEAK_REACH = 3.0  # deviations


class Readout:
    """A sampler averages `features`: the `dim` parameters, and the cosine and sine of each angle.

    `parameters` maps `(B, k, M)` points to `(B, dim, M)` ones, if they are not the parameters
    themselves. `suspects` are columns that are not periodic, but whose range is a full turn.
    """

    def __init__(
        self,
        dim: int,
        layout: Layout = Layout(),  # noqa: B008 - it is frozen
        parameters: Callable[[Array], Array] | None = None,
        suspects: Mapping[int, Range] | None = None,
    ) -> None:
        self.dim, self._layout, self._parameters = dim, layout, parameters
        self._angles = {**layout.periods, **(suspects or {})}
        self._rows = {column: dim + 2 * number for number, column in enumerate(self._angles)}
        self.size = dim + 2 * len(self._angles)

    def parameters(self, points: Array) -> Array:
        return points if self._parameters is None else self._parameters(points)

    def features(self, points: Array) -> Array:
        x = self.parameters(points)
        if not self._angles:
            return x
        circles = [np.stack(on_circle(x[:, c], ends), axis=1) for c, ends in self._angles.items()]
        return np.concatenate([x, *circles], axis=1)

    def moments(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        """Of the parameters, from the `(B, size)` moments of the features."""
        means, variances = mean[:, : self.dim].copy(), variance[:, : self.dim].copy()
        for column, ends in self._layout.periods.items():
            row = self._rows[column]
            means[:, column] = circular_mean(mean[:, row], mean[:, row + 1], ends)
            variances[:, column] = self._circular_variance(variance, column)
        has_weight = ~np.isnan(mean[:, 0])
        for column, value in self._layout.fixed.items():
            means[has_weight, column], variances[has_weight, column] = value, 0
        return means, variances

    def _circular_variance(self, variance: Array, column: int) -> Array:
        row = self._rows[column]
        return circular_variance(variance[..., row] + variance[..., row + 1], self._angles[column])

    def linearised(self, parts: Array, whole: Array) -> Array:
        """`(n, dim)` numbers that scatter as the parameters' means do.

        `parts` are the features' `(n, size)` means in parts of a sample, and `whole` in all of it.
        """
        result = parts[:, : self.dim].copy()
        for column, (low, high) in self._layout.periods.items():
            row = self._rows[column]
            cosine, sine = whole[row : row + 2]
            turn = (cosine * parts[:, row + 1] - sine * parts[:, row]) / (cosine**2 + sine**2)
            result[:, column] = turn * (high - low) / (2 * math.pi)
        result[:, list(self._layout.fixed)] = 0
        return result

    def wrapping(self, variance: Array) -> list[int]:
        """The suspects with mass at both ends, by the features' `(size,)` variances."""
        suspects = [column for column in self._angles if column not in self._layout.periods]
        return [column for column in suspects if self._wraps(variance, column)]

    def cut_at_seam(self, mean: Array, variance: Array) -> list[int]:
        """The periodic columns with a peak at one end of the range, and no mass at the other."""
        reach = _PEAK_REACH * np.sqrt(variance)
        return [
            column
            for column, (low, high) in self._layout.periods.items()
            if min(mean[column] - low, high - mean[column]) < reach[column] < (high - low) / 2
            and not self._wraps(variance, column)
        ]

    def _wraps(self, variance: Array, column: int) -> bool:
        return bool(self._circular_variance(variance, column) < _WRAPS**2 * variance[column])
