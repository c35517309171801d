"""Integration on a regular grid that closes in on the mass. It uses no random numbers."""

from collections.abc import Callable, Sequence

import numpy as np

from ..kernels import Array

_DEPTH = 36.0  # the grid covers every point whose log density is within this of the top
_ROUNDS = 30


def mass_grid(
    log_density: Callable[[Array], Array], low: Sequence[float], high: Sequence[float], points: int
) -> tuple[Array, Array]:
    """The `(1, D, points**D)` midpoints of a box that holds the mass, and their log weights.

    The box starts as `low` to `high`, and shrinks until no side would lose a third. On a smooth
    density that vanishes at the edges, the error falls faster than any power of the spacing.
    """
    lower, upper = np.array(low, float), np.array(high, float)
    for _ in range(_ROUNDS):
        step = (upper - lower) / points
        axes = lower[:, None] + step[:, None] * (np.arange(points) + 0.5)
        x = np.stack(np.meshgrid(*axes, indexing="ij")).reshape(1, len(lower), -1)
        log_pi = log_density(x)
        held = x[0][:, log_pi[0] >= log_pi.max() - _DEPTH]
        inner = (
            np.maximum(lower, held.min(axis=1) - step),
            np.minimum(upper, held.max(axis=1) + step),
        )
        if np.all(inner[1] - inner[0] > (upper - lower) * 2 / 3):
            break
        lower, upper = inner
    return x, log_pi + np.log(step).sum()


def integrate(values: Array, log_weights: Array) -> tuple[Array, float]:
    """The weighted average of `(1, D, M)` values, and the log of the total weight."""
    top = log_weights.max()
    weights = np.exp(log_weights[0] - top)
    return values[0] @ weights / weights.sum(), float(top + np.log(weights.sum()))
