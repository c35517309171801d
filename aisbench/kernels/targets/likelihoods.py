"""Log likelihoods that sum over many observations, for `(B, D, M)` parameter points.

Each multiplies a bounded factor over a run of observations, and takes one log for the run.
"""

import numpy as np

from .. import Array
from ..samplers.ellipsoids import gather_points
from ..vector.elementary import exp, log, polynomial
from ..vector.jit import kernel
from ..vector.simd import LANES, fma, get, load, maximum, minimum, splat, sqrt, store


@kernel
def logistic_log_likelihood(x: Array, rows: Array) -> Array:
    """The sum over `rows` of `-log(1 + exp(-row @ x))`."""
    batch, dim, count = x.shape
    out, points = np.empty((batch, count)), np.empty((dim, LANES))
    for b in range(batch):
        for i in range(0, count, LANES):
            gather_points(x, b, i, points)
            total = splat(0.0)
            for first in range(0, len(rows), 512):
                product = splat(1.0)
                for r in range(first, min(first + 512, len(rows))):
                    score = splat(0.0)
                    for d in range(dim):
                        score = fma(get(points, d), rows[r, d], score)
                    total += minimum(score, 0.0)
                    product *= 1.0 + exp(minimum(score, 0.0 - score))
                total -= log(product)
            store(out, (b, i), total)
    return out


@kernel
def two_normals_log_likelihood(x: Array, data: Array, share: float) -> Array:
    """Of each trial's `data` under `share N(x_0, 1) + (1 - share) N(x_1, 1)`."""
    batch, _, count = x.shape
    out, size = np.empty((batch, count)), data.shape[1]
    log_first, log_second = np.log(share), np.log(1 - share)
    for b in range(batch):
        values = data[b if len(data) > 1 else 0]
        for i in range(0, count, LANES):
            one, other = load(x, (b, 0, i), 0.0), load(x, (b, 1, i), 0.0)
            total = splat(-0.5 * size * np.log(2 * np.pi))
            for first in range(0, size, 512):
                product = splat(1.0)
                for r in range(first, min(first + 512, size)):
                    u, v = one - values[r], other - values[r]
                    u, v = fma(-0.5 * u, u, log_first), fma(-0.5 * v, v, log_second)
                    top = maximum(u, v)
                    total += top
                    product *= 1.0 + exp(minimum(u, v) - top)
                total += log(product)
            store(out, (b, i), total)
    return out


@kernel
def hyperbolic_log_likelihood(
    x: Array, rows: Array, shape: tuple[float, ...], bessel: tuple[float, ...]
) -> Array:
    """The sum of `beta u + log K_0(z)`, where `z = alpha sqrt(delta^2 + u^2)`.

    u is the residual `row[0] - row[1:] @ x - mu`. `shape` is `(alpha, beta, mu, delta)`, and the
    polynomial `bessel` gives `z exp(2z) K_0(z)^2` from `alpha delta / z`.
    """
    alpha, beta, mu, delta = shape
    batch, dim, count = x.shape
    out, points = np.empty((batch, count)), np.empty((dim, LANES))
    for b in range(batch):
        for i in range(0, count, LANES):
            gather_points(x, b, i, points)
            total = splat(-0.5 * len(rows) * np.log(alpha * delta))
            for first in range(0, len(rows), 16):
                product = splat(1.0)
                for r in range(first, min(first + 16, len(rows))):
                    u = splat(rows[r, 0] - mu)
                    for d in range(dim):
                        u = fma(get(points, d), -rows[r, d + 1], u)
                    radius = sqrt(fma(u, u, delta * delta))
                    total += fma(u, beta, -alpha * radius)
                    v = delta / radius
                    product *= v * polynomial(v, bessel)
                total += 0.5 * log(product)
            store(out, (b, i), total)
    return out
