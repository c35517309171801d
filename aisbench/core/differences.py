"""Central differences."""

from collections.abc import Callable

import numpy as np

from ..kernels import Array


def differences(function: Callable[[Array], Array], x: Array, relative: float) -> Array:
    """Slopes along each coordinate, on a new first axis. They are NaN outside the support."""
    slopes = []
    for d in range(x.shape[1]):
        step = np.zeros_like(x)
        step[:, d] = h = relative * np.maximum(1.0, np.abs(x[:, d]))
        above, below = function(x + step), function(x - step)
        with np.errstate(invalid="ignore"):
            slopes.append((above - below) / (2 * h if above.ndim == 2 else 2 * h[:, None]))
    return np.array(slopes)
