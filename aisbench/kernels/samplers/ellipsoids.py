"""Densities of Gaussian and Student-t components and of their mixtures, in float64.

Component c of a mixture has the log term `constants[c] + f(|W_c (x - means[c])|^2)`, where `f(r)`
is `-r/2`, or `-(df + D)/2 log(1 + r/df)` for finite `df`. `whiten` holds the lower-triangular
`W_c` as `(C, D, D)`, or only its diagonal as `(C, D, 1)`. A constant of -inf switches a component
off. Parameters have a leading axis of trials, or of length 1 if all trials share them.
"""

import numpy as np

from .. import Array
from ..vector.elementary import exp, log, log_positive
from ..vector.jit import helper, inline, kernel
from ..vector.simd import LANES, Vec, fma, get, load, maximum, put, splat, store


@inline
def gather_points(x: Array, b: int, start: int, points: Array) -> None:
    """Copy 16 samples of trial `b`, or zeros past its last, into the start of `points`."""
    for d in range(x.shape[1]):
        put(points, d, load(x, (b, d, start), 0.0))


@inline
def log_term(points: Array, means: Array, whiten: Array, component: int, df: float) -> Vec:
    """`f` of a component at 16 points. `points` has room for 2 D vectors."""
    dim, c = means.shape[1], np.uint64(component)
    distance = splat(0.0)
    if whiten.shape[2] == 2:  # the commonest case, without its loops
        u, v = get(points, 0) - means[c, 0], get(points, 1) - means[c, 1]
        s, t = u * whiten[c, 0, 0], fma(u, whiten[c, 1, 0], v * whiten[c, 1, 1])
        distance = fma(s, s, t * t)
    elif whiten.shape[2] == 1:
        for d in range(dim):
            t = (get(points, d) - means[c, d]) * whiten[c, d, 0]
            distance = fma(t, t, distance)
    else:
        for d in range(0, dim - 1, 2):  # two rows at a time halves the loads
            u = get(points, d) - means[c, d]
            v = get(points, d + 1) - means[c, d + 1]
            put(points, dim + d, u)
            put(points, dim + d + 1, v)
            s = u * whiten[c, d, d]
            t = fma(u, whiten[c, d + 1, d], v * whiten[c, d + 1, d + 1])
            for e in range(d):
                offset = get(points, dim + e)
                s = fma(offset, whiten[c, d, e], s)
                t = fma(offset, whiten[c, d + 1, e], t)
            distance = fma(s, s, fma(t, t, distance))
        if dim % 2:
            d = dim - 1
            t = (get(points, d) - means[c, d]) * whiten[c, d, d]
            for e in range(d):
                t = fma(get(points, dim + e), whiten[c, d, e], t)
            distance = fma(t, t, distance)
    if df == np.inf:
        return -0.5 * distance
    return -0.5 * (df + dim) * log(fma(distance, 1 / df, 1.0))


@inline
def log_mixture_of_points(
    points: Array, constants: Array, means: Array, whiten: Array, df: float, terms: Array
) -> Vec:
    """The log of the sum of all terms at 16 points. `terms` has room for C vectors."""
    top, alive = splat(-np.inf), 0
    for c in range(len(constants)):
        if constants[c] > -np.inf:
            term = log_term(points, means, whiten, c, df) + constants[c]
            put(terms, alive, term)
            top = maximum(term, top)
            alive += 1
    if alive == 1:
        return top
    total = splat(0.0)
    for c in range(alive):
        total += exp(get(terms, c) - top)
    return top + log_positive(maximum(total, 1.0))


@kernel
def log_mixture(x: Array, constants: Array, means: Array, whiten: Array, df: float) -> Array:
    """`(B, M)` log densities of the mixture at `x`."""
    batch, dim, count = x.shape
    out = np.empty((batch, count))
    points, terms = np.empty((2 * dim, LANES)), np.empty((constants.shape[1], LANES))
    for b in range(batch):
        p = b if len(constants) > 1 else 0
        own_constants, own_means, own_whiten = constants[p], means[p], whiten[p]
        for i in range(0, count, LANES):
            gather_points(x, b, i, points)
            value = log_mixture_of_points(points, own_constants, own_means, own_whiten, df, terms)
            store(out, (b, i), value)
    return out


@kernel
def place(z: Array, labels: Array, means: Array, cholesky: Array) -> Array:
    """`means[c] + cholesky[c] @ z` for each sample, where c is the sample's label."""
    batch, dim, count = z.shape
    x = np.empty_like(z)
    column, points = np.empty(dim), np.empty((dim, LANES))
    for b in range(batch):
        p = b if len(means) > 1 else 0
        if means.shape[1] == 1 and cholesky.shape[3] > 1:  # all lanes share the one component
            for i in range(0, count, LANES):
                gather_points(z, b, i, points)
                for d in range(dim):
                    lanes = splat(means[p, 0, d])
                    for e in range(d + 1):
                        lanes += get(points, e) * cholesky[p, 0, d, e]
                    store(x, (b, d, i), lanes)
            continue
        for i in range(count):
            c = labels[b, i]
            for d in range(dim):
                column[d] = z[b, d, i]
                total = means[p, c, d]
                if cholesky.shape[3] == 1:
                    total += cholesky[p, c, d, 0] * column[d]
                else:
                    for e in range(d + 1):
                        total += cholesky[p, c, d, e] * column[e]
                x[b, d, i] = total
    return x


@kernel
def factorize(covariances: Array, means: Array) -> tuple[Array, Array, Array]:
    """Cholesky factors of `(B, C, D, D)` matrices, their inverses and log determinants.

    A matrix fails, with a log determinant of NaN, unless each pivot exceeds both 1e-12 of its
    diagonal entry and the square of 1e-13 of the mean. Anything smaller is rounding error.
    """
    lower, inverse = np.zeros_like(covariances), np.zeros_like(covariances)
    log_det = np.empty(covariances.shape[:2])
    for b in range(len(covariances)):
        for c in range(covariances.shape[1]):
            log_det[b, c] = factorize_one(
                covariances[b, c], means[b, c], lower[b, c], inverse[b, c]
            )
    return lower, inverse, log_det


@helper
def factorize_one(covariance: Array, mean: Array, lower: Array, inverse: Array) -> float:
    """Fill the lower triangles of the last two. Returns the log determinant of `lower`."""
    log_det = 0.0
    for i in range(len(mean)):
        for j in range(i + 1):
            rest = covariance[i, j]
            for k in range(j):
                rest -= lower[i, k] * lower[j, k]
            if j < i:
                lower[i, j] = rest * inverse[j, j]
        least = max(1e-12 * covariance[i, i], (1e-13 * mean[i]) ** 2, 1e-280)
        if not least < rest < np.inf:
            return np.nan
        lower[i, i] = np.sqrt(rest)
        inverse[i, i] = 1 / lower[i, i]
        log_det += np.log(lower[i, i])
        for j in range(i):
            rest = 0.0
            for k in range(j, i):
                rest -= lower[i, k] * inverse[k, j]
            inverse[i, j] = rest * inverse[i, i]
    return log_det
