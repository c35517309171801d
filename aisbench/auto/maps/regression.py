"""Weighted least squares that takes in one feature at a time, for as long as one is significant."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...kernels import Array
from ..weighted import WeightedSample

SIGNIFICANT = 4.0  # the squared t statistic that a feature needs, beside 2 log(their number)
_COLLINEAR = 1e-11  # the share of a feature's variance that those before it may leave


@dataclass(frozen=True)
class Sum:
    """A constant and some rows of a table of features, each with a coefficient."""

    constant: float
    features: list[int]
    coefficients: Array

    def __call__(self, table: Array) -> Array:
        if not self.features:  # most are so, and an empty product is slow
            return np.full(table.shape[1], self.constant)
        return self.constant + self.coefficients @ table[self.features]


class Regressions:
    """Of coordinates on the features of those before them, many at once."""

    def __init__(self, sample: WeightedSample, table: Array) -> None:
        self._table, self._w, self._ess = table, sample.w, sample.ess
        self._means = table @ sample.w
        rooted = (table - self._means[:, None]) * np.sqrt(sample.w)
        self._covariance = rooted @ rooted.T

    def values(self, sums: Array) -> Array:
        return np.array([each(self._table) for each in sums])

    def __call__(
        self, values: Array, places: Array, favour: tuple[float, ...], trust: Array | None = None
    ) -> Array:
        """A `Sum` for each row of values, whose coordinate has that place in the order.

        `trust` are the values' precisions, if those vary.
        """
        table, sums = self._table[: places.max() * len(favour)], np.empty(len(places), object)
        w = self._w if trust is None else self._w * trust / (trust @ self._w)[:, None]
        weighted = (offsets := values - (means := np.vecdot(values, w))[:, None]) * w
        crosses, variances = weighted @ table.T, np.vecdot(weighted, offsets)
        favours = np.tile(favour, places.max())
        if trust is not None:
            firsts, seconds = w @ table.T, w @ (table * table).T
        for i, n in enumerate(places * len(favour)):
            centres, own = self._means, self._covariance[:n, :n]
            rows, spreads = own.__getitem__, own.diagonal()
            if trust is not None:
                centres, spreads = firsts[i], np.maximum(seconds[i, :n] - firsts[i, :n] ** 2, 0)
                rows = partial(_covariances, table[:n], w[i], centres)  # type: ignore[assignment]
            known = crosses[i, :n], variances[i], self._ess, favours[:n]
            chosen, c = stepwise(rows, spreads, *known)
            sums[i] = Sum(means[i] - c @ centres[chosen], chosen, c)
        return sums


def _covariances(table: Array, w: Array, means: Array, row: int) -> Array:
    return table @ ((table[row] - means[row]) * w)


def stepwise(
    covariances_with: Callable[[int], Array],
    variances: Array,
    cross: Array,
    variance: float,
    count: float,
    favoured: Array,
) -> tuple[list[int], Array]:
    """The chosen features and their coefficients, by a pivoted Cholesky factorisation.

    `cross` are the features' covariances with a response of this `variance`, from `count`
    independent points. `favoured` scales each feature's claim to be next.
    """
    needed = (SIGNIFICANT + 2 * math.log(max(len(cross), 1))) / count
    most = int(min(len(cross), count / 4))
    factor, projections = np.empty((most, len(cross))), np.empty(most)
    left, cross, floor = variances.copy(), cross.copy(), _COLLINEAR * variance
    chosen: list[int] = []
    for step in range(most):
        gains = np.where(left > _COLLINEAR * variances, cross**2 / np.maximum(left, 1e-300), 0)
        best = int((gains * favoured).argmax())
        if not gains[best] * favoured[best] > needed * max(variance - gains[best], floor):
            break
        root = np.sqrt(left[best])
        factor[step] = (covariances_with(best) - factor[:step, best] @ factor[:step]) / root
        projections[step] = cross[best] / root
        left -= factor[step] ** 2
        cross -= projections[step] * factor[step]
        variance -= gains[best]
        chosen.append(best)
    coefficients = projections[: len(chosen)]
    for step in reversed(range(len(chosen))):
        later = factor[step, chosen[step + 1 :]] @ coefficients[step + 1 :]
        coefficients[step] = (coefficients[step] - later) / factor[step, chosen[step]]
    return chosen, coefficients
