"""Weighted least squares that takes in one feature at a time, for as long as one is significant."""

import math
from collections.abc import Callable

import numpy as np

from ...kernels import Array

SIGNIFICANT = 4.0  # the squared t statistic that a feature needs, beside 2 log(their number)
_COLLINEAR = 1e-11  # the share of a feature's variance that those before it may leave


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
