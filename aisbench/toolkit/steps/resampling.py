"""Four unbiased ways to draw `n` indices by weight (Douc, Cappé and Moulines 2005).

Each takes `(B, M)` weights on any scale and `(B, n)` uniforms, and returns `(B, n)` indices.
"""

import numpy as np

from ...kernels import Array
from ...kernels.samplers.resampling import inverse_cdf, pick, take
from ...kernels.vector.streams import Streams
from .weights import Weights


def multinomial(w: Array, u: Array) -> Array:
    return inverse_cdf(w, u)


def stratified(w: Array, u: Array) -> Array:
    """One draw from each of n equal parts of the total weight."""
    return inverse_cdf(w, (np.arange(u.shape[1]) + u) / u.shape[1])


def systematic(w: Array, u: Array) -> Array:
    """As `stratified`, at the same place in every part."""
    return stratified(w, np.broadcast_to(u[:, :1], u.shape))


def residual(w: Array, u: Array) -> Array:
    """The whole part of each index's expected count, and the fractions by multinomial draws."""
    slots = np.arange(u.shape[1])
    total = w.sum(axis=1, keepdims=True)
    fraction, whole = np.modf(len(slots) * w / np.where(total > 0, total, 1.0))
    certain = whole.sum(axis=1, keepdims=True)
    copies = inverse_cdf(whole, np.minimum((slots + 0.5) / np.maximum(certain, 1), 1.0))
    return np.where(slots < certain, copies, inverse_cdf(fraction, u))


SCHEMES = {each.__name__: each for each in (multinomial, residual, stratified, systematic)}


def choose(weights: Weights, n: int, rng: Streams, scheme: str = "multinomial") -> Array:
    return SCHEMES[scheme](weights.scaled, rng.uniform(n))


def resample(
    x: Array, weights: Weights, old: Array, rng: Streams, scheme: str = "multinomial"
) -> Array:
    """As many of the points `x` as there are in `old`, which a trial with no weight keeps."""
    if scheme == "multinomial":
        return pick(x, weights.scaled, rng.uniform(old.shape[2]), weights.top, old)
    return take(x, choose(weights, old.shape[2], rng, scheme), weights.top, old)
