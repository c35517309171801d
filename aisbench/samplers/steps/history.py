"""All samples so far, each weighed against the average of all proposals so far."""

import numpy as np

from ...kernels import Array
from ...kernels.samplers import history as kernels
from ...kernels.samplers.mixture import Mixture


class History:
    """Room for T single Gaussians or Student-t proposals like `q`, with K samples each.

    A log weight is right to 1e-4. A `thrifty` history gives no weight to samples that together
    hold under 1e-5 of it, and would move the covariance by under 1e-5 in any direction.
    """

    def __init__(self, q: Mixture, K: int, T: int, thrifty: bool = True) -> None:
        batch, _, dim = q.means.shape
        self._store = kernels.allocate(batch, dim, K, T, q.df, thrifty)
        self._work = kernels.workspace(dim)

    def extend(
        self, x: Array, log_pi: Array, q: Mixture, complete: bool = False
    ) -> tuple[Array, Array, Array]:
        """Add samples of `q`. Returns the weighted moments of all samples, for `refit`.

        With `complete`, every sample gets its weight, however small.
        """
        proposal = q.log_det, q.means, q.whiten, q.cholesky
        return kernels.advance(self._store, self._work, x, log_pi, proposal, complete)

    def weighted(self) -> tuple[Array, Array]:
        """The samples in the order of drawing, and their log weights.

        A full history has no room for a copy. It gives away its own arrays, and is then spent.
        """
        s, t = self._store, int(self._store.marks["proposals"][0])
        room, T = s.x.shape[2], s.constants.shape[1]
        x, log_w = s.x, s.log_pi
        if t < T:
            x, log_w = np.empty((*x.shape[:2], room // T * t)), np.empty((len(x), room // T * t))
        else:
            del self._store
        kernels.put_in_order(s, x, log_w)
        return x, log_w
