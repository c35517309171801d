"""Continues a log density where a library's floats can no longer follow a vague prior.

Half the mass of a gamma(0.001) is nearer to 0 than any float. There its density is a power, which
is a straight line in the log or the logit.
"""

import math
from collections.abc import Callable

import numpy as np

from ...kernels import Array
from ..free.blocks import EXTREME

# The limits of an unconstrained value.
NO_LIMITS = (-math.inf, math.inf)
OF_LOG = (-math.log(EXTREME), math.log(EXTREME))
OF_ROUNDED_LOGIT = (OF_LOG[0], 22.0)  # up to which 1 - p keeps six digits
_STRAIGHT = 0.01  # by how much two slopes in a row may differ


def continued(log_density: Callable[[Array], Array], points: Array, limits: Array) -> Array:
    """At `(n, size)` points. Past the `(size, 2)` limits, what falls straight goes on so."""
    values = np.array(log_density(points), float)
    held = points.clip(*limits.T)
    past = np.flatnonzero((np.abs(points - held) > 0).any(axis=1))
    if not len(past):
        return values
    edge, way = held[past], (points - held)[past]
    distance = np.abs(way).max(axis=1)
    with np.errstate(invalid="ignore", over="ignore"):
        step = way / distance[:, None]
        line = np.vstack([edge, edge - step, edge - 2 * step])
        outer, middle, inner = log_density(line).reshape(3, -1)
        fall = middle - outer
        is_straight = np.abs(inner - middle - fall) < _STRAIGHT * fall
        values[past[is_straight]] = (outer - fall * distance)[is_straight]
    return values
