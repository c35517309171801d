"""All samples so far, each weighed against the average of all proposals so far."""

import numpy as np

from ...kernels import Array
from ...kernels.samplers import history as kernels
from ...kernels.samplers.mixture import Mixture
from ...kernels.samplers.moments import weighted_moments
from .weights import Weights, weigh

Moments = tuple[Array, Array, Array]


class History:
    """Room for T single Gaussians or Student-t proposals like `q`, with K samples each.

    A log weight is right to 1e-4. Samples that together hold under 1e-5 of the weight, and would
    move the covariance by under 1e-5 in any direction, get none. With `every_weight`, they have
    theirs again once the history is full. The moments that `extend` gives are right to 1e-4 of a
    deviation, or to 1e-3 while proposals wait.
    """

    sets_aside = True

    def __init__(self, q: Mixture, K: int, T: int, every_weight: bool = False) -> None:
        batch, _, dim = q.means.shape
        self._store = kernels.allocate(batch, dim, K, T, q.df, self.sets_aside)
        self._work = kernels.workspace(dim)
        self._K, self._T, self._count = K, T, 0
        self._every_weight = every_weight

    def extend(self, x: Array, log_pi: Array, q: Mixture) -> Moments:
        """Add samples of `q`. Returns the weighted moments of all samples, for `refit`."""
        self._count += 1
        proposal = q.log_det, q.means, q.whiten, q.cholesky
        brings_back = self._every_weight and self._count == self._T
        return kernels.advance(self._store, self._work, x, log_pi, proposal, brings_back)

    def weighted(self) -> tuple[Array, Weights]:
        """The samples and their weights; with `every_weight`, in the order of drawing."""
        x, log_w = self._samples()
        return x, Weights(log_w)

    def _samples(self) -> tuple[Array, Array]:
        """A full history has no room for a copy. It gives away its arrays, and is then spent."""
        store = self._store
        if self._count < self._T:
            batch, dim, _ = store.x.shape
            x = np.empty((batch, dim, self._K * self._count))
            log_w = np.empty((batch, self._K * self._count))
            kernels.put_in_order(store, x, log_w)
            return x, log_w
        del self._store
        if self._every_weight:
            kernels.put_in_order(store, store.x, store.log_pi)
        else:
            kernels.weigh_in_place(store)
        return store.x, store.log_pi


class LinearScaleHistory(History):
    """Imitates weights that underflow or have a floor. Any sample may then count."""

    sets_aside = False

    def __init__(self, q: Mixture, K: int, T: int, underflow: str) -> None:
        super().__init__(q, K, T, every_weight=True)
        self._underflow = underflow

    def extend(self, x: Array, log_pi: Array, q: Mixture) -> Moments:
        super().extend(x, log_pi, q)
        samples, log_w = self._samples()
        weights = weigh(log_w, np.zeros_like(log_w), self._underflow)
        self._weighted = samples, weights
        return weighted_moments(samples, weights.scaled)

    def weighted(self) -> tuple[Array, Weights]:
        return self._weighted
