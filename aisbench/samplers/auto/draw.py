"""The defensive proposal, and scrambled Sobol points from each of its components."""

import math
from dataclasses import replace

import numpy as np

from ...kernels import Array
from ...kernels.samplers.ellipsoids import place
from ...kernels.samplers.mixture import Mixture
from .fit import covariances
from .warp import Warp

BROAD = 0.25  # the share of the Student-t samples that come from the one over the whole mixture
DF = 3.0
WIDEN = 1.5  # their scale, over that of the Gaussians
_BITS = 30


class Proposal:
    """The Gaussian mixture `q`, a Student-t copy of it, and one Student-t over the whole of it.

    The Student-t parts get the share `defensive` of the `count` samples. Each component has a fixed
    number of them, and exactly that share of the density. All are in the coordinates of `warp`.
    """

    def __init__(self, q: Mixture, count: int, defensive: float, warp: Warp = Warp()) -> None:  # noqa: B008
        self.centres, self.count, self._warp = warp.backward(q.centres), count, warp
        heavy = math.ceil(defensive * count)
        broad = math.ceil(BROAD * heavy)
        parts = q, _heavy_tailed(q), _heavy_tailed(_overall(q))
        self._parts = [
            (replace(part, weights=counts[None] / count), counts)
            for part, total in zip(parts, (count - heavy, heavy - broad, broad), strict=True)
            if (counts := apportion(part.weights[0], total)).any()
        ]

    def log_density(self, x: Array) -> Array:
        return log_sum(self._terms(x))

    def _terms(self, x: Array) -> Array:
        y, log_slope = self._warp.forward(x)
        return np.array([part.log_density(y) + log_slope for part, _ in self._parts])

    def log_denominator(self, x: Array) -> Array:
        """What the target is divided by at the points of one `draw`: sum_k p_k^2 / p_own.

        The p_k are the three parts' terms of the density. This is the power heuristic (Veach and
        Guibas 1995). It is unbiased like the plain sum, but gives the few Student-t points almost
        no weight where the Gaussians cover the target, and so keeps their noise out.
        """
        terms = self._terms(x)
        own = np.repeat(np.arange(len(terms)), [counts.sum() for _, counts in self._parts])
        return log_sum(2 * terms) - np.take_along_axis(terms, own[None, None], axis=0)[0]

    def draw(self, rng: np.random.Generator) -> Array:
        """`(1, D, count)` points: one scrambling, with a digital shift for each component."""
        from scipy.special import gammaincinv, ndtri  # slow to import
        from scipy.stats.qmc import Sobol

        dim, most = self.centres.shape[1], max(int(counts.max()) for _, counts in self._parts)
        sobol = Sobol(dim + 1, bits=_BITS, rng=rng).random_base2((most - 1).bit_length())
        digits = (sobol[:most].T * 2**_BITS).astype(np.int32, order="C")
        drawn = []
        for part, counts in self._parts:
            shifts = rng.integers(2**_BITS, size=(len(counts), dim + 1, 1), dtype=np.int32)
            blocks = [digits[:, :n] ^ shift for n, shift in zip(counts, shifts, strict=True)]
            u = (np.hstack(blocks) + 0.5) / 2**_BITS
            z = ndtri(u[:dim])
            if part.df < np.inf:
                z /= np.sqrt(gammaincinv(part.df / 2, u[dim]) * (2 / part.df))
            labels = np.repeat(np.arange(len(counts)), counts)
            drawn.append(place(z[None], labels[None], part.means, part.cholesky))
        return self._warp.backward(np.concatenate(drawn, axis=2))


def apportion(shares: Array, total: int) -> Array:
    """Whole numbers that add up to `total`, each within one of its share of it."""
    edges = np.rint(np.cumsum(shares) / shares.sum() * total).astype(np.int64)
    return np.diff(edges, prepend=0)


def log_sum(terms: Array) -> Array:
    """The log of the sum of `exp(terms)` over the first axis, where one of them is finite."""
    top = terms.max(axis=0)
    return top + np.log(np.exp(np.maximum(terms - top, -700)).sum(axis=0))


def _overall(q: Mixture) -> Mixture:
    """One Gaussian with the mean and covariance of `q`."""
    weights, means = q.weights[0], q.means[0]
    mean = weights @ means
    offsets = means - mean
    covariance = np.tensordot(weights, covariances(q)[0], 1) + (offsets.T * weights) @ offsets
    covariance += np.diag(1e-10 * covariance.diagonal() + (1e-12 * mean) ** 2)
    return Mixture.full(np.ones((1, 1)), mean[None, None], covariance[None, None])


def _heavy_tailed(q: Mixture) -> Mixture:
    return replace(q.widened(WIDEN), df=DF)
