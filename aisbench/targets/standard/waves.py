"""The egg-box of Feroz, Hobson and Bridges (2009)."""

import numpy as np
import scipy

from ...kernels import Array
from .posterior import InBox, Moments, log_average, midpoints, of_marginals

_NODES = 600  # a side, which puts two within a peak's deviation


class EggBox(InBox):
    """Eighteen sharp, equally high peaks in a square (Feroz, Hobson and Bridges 2009)."""

    version = 1
    ends = (0, 10 * np.pi)

    def __init__(self) -> None:
        super().__init__(2)

    def log_likelihood(self, x: Array) -> Array:
        return (2 + np.cos(x / 2).prod(axis=-1)) ** 5

    def integrate(self) -> Moments:
        grid = midpoints(*self.ends, _NODES)
        logs = self.log_likelihood(np.stack(np.meshgrid(grid, grid, indexing="ij"), axis=-1))
        marginals = np.array([scipy.special.logsumexp(logs, axis) for axis in (1, 0)])
        return of_marginals(grid, marginals, log_average(logs))
