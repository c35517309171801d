"""The loops behind `auto`'s maps of single coordinates."""

import numpy as np

from .. import Array
from ..vector.jit import kernel

_TILE = 256  # values whose bisections advance together, so that none waits for its last load


@kernel
def through_knots(values: Array, old: Array, new: Array, log_slopes: Array) -> Array:
    """The values along straight lines from `old` knots to `new`. Adds to their `log_slopes`."""
    slopes = (new[1:] - new[:-1]) / (old[1:] - old[:-1])
    logs, result, left = np.log(slopes), np.empty(len(values)), np.empty(_TILE, np.uint32)
    for first in range(0, len(values), _TILE):
        own, span = values[first : first + _TILE], len(slopes)
        left[:] = 0
        while span > 1:
            half = span // 2
            span -= half
            for i in range(len(own)):
                left[i] += half * (old[np.uint32(left[i] + half)] < own[i])
        for i in range(len(own)):
            result[first + i] = new[left[i]] + slopes[left[i]] * (own[i] - old[left[i]])
            log_slopes[first + i] += logs[left[i]]
    return result


@kernel
def solve_banded(bands: Array, diagonal: Array, right: Array) -> Array:
    """`(n, systems)` solutions. Each system is the `(4, n)` lower `bands` plus its own diagonal.

    They are positive definite, and are factorised as L D Lᵀ.
    """
    n, count = right.shape
    d, x, lower = np.ones((n + 3, count)), np.zeros((n + 6, count)), np.zeros((3, n + 3, count))
    one, two, three = lower[0], lower[1], lower[2]  # each entry is in the row of its column
    for j in range(3, n + 3):
        for s in range(count):
            a, b, c = one[j - 1, s], two[j - 2, s], three[j - 3, s]
            ad, bd = a * d[j - 1, s], b * d[j - 2, s]
            d[j, s] = bands[0, j - 3] + diagonal[j - 3, s] - a * ad - b * bd - c * c * d[j - 3, s]
            inverse = 1 / d[j, s]
            one[j, s] = (bands[1, j - 3] - ad * two[j - 1, s] - bd * three[j - 2, s]) * inverse
            two[j, s] = (bands[2, j - 3] - ad * three[j - 1, s]) * inverse
            three[j, s] = bands[3, j - 3] * inverse
            x[j, s] = right[j - 3, s] - a * x[j - 1, s] - b * x[j - 2, s] - c * x[j - 3, s]
    for j in range(n + 2, 2, -1):
        for s in range(count):
            later = one[j, s] * x[j + 1, s] + two[j, s] * x[j + 2, s] + three[j, s] * x[j + 3, s]
            x[j, s] = x[j, s] / d[j, s] - later
    return x[3:-3]
