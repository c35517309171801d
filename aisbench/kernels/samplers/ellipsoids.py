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
from ..vector.scratch import aligned
from ..vector.simd import LANES, ROOMY, Vec, fma, get, load, maximum, prefetch, put, splat, store

_MANY = 8  # coordinates, from which a loop over them outweighs the work around it
_TILE = 8  # vectors of samples, which go through each of three short loops together


@inline
def gather_points(x: Array, b: int, start: int, points: Array) -> None:
    """Copy 16 samples of trial `b`, or zeros past its last, into the start of `points`."""
    for d in range(x.shape[1]):
        put(points, d, load(x, (b, d, start), 0.0))
        prefetch(x, (b, d, start + LANES))  # the CPU follows only a few rows by itself
        prefetch(x, (b, d, start + LANES + LANES // 2))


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
        distance = _full_distance(points, means[c], whiten[c])
    return _fall(distance, dim, df)


@helper
def _full_distance(points: Array, mean: Array, whiten: Array) -> Vec:
    """Two or four rows go together, which share the loads and keep the multipliers busy."""
    dim, distance = len(mean), splat(0.0)
    for d in range(dim):
        put(points, dim + d, get(points, d) - mean[d])
    in_fours = dim - dim % 4 if ROOMY else 0
    for d in range(0, in_fours, 4):
        a, b, c, e = np.uint64(d), np.uint64(d + 1), np.uint64(d + 2), np.uint64(d + 3)
        (s, t), (u, v) = _corner(points, whiten, d), _corner(points, whiten, d + 2)
        for k in range(d):
            offset = get(points, dim + k)
            s, t = fma(offset, whiten[a, k], s), fma(offset, whiten[b, k], t)
            u, v = fma(offset, whiten[c, k], u), fma(offset, whiten[e, k], v)
        for k in range(d, d + 2):
            offset = get(points, dim + k)
            u, v = fma(offset, whiten[c, k], u), fma(offset, whiten[e, k], v)
        distance = fma(u, u, fma(v, v, fma(s, s, fma(t, t, distance))))
    for d in range(in_fours, dim - 1, 2):
        (s, t), a, b = _corner(points, whiten, d), np.uint64(d), np.uint64(d + 1)
        for k in range(d):
            offset = get(points, dim + k)
            s, t = fma(offset, whiten[a, k], s), fma(offset, whiten[b, k], t)
        distance = fma(s, s, fma(t, t, distance))
    if dim % 2:
        d = dim - 1
        t = get(points, dim + d) * whiten[d, d]
        for k in range(d):
            t = fma(get(points, dim + k), whiten[np.uint64(d), k], t)
        distance = fma(t, t, distance)
    return distance


@inline
def _corner(points: Array, whiten: Array, d: int) -> tuple[Vec, Vec]:
    """The part of rows d and d + 1 that is in those two columns."""
    u, v = get(points, len(whiten) + d), get(points, len(whiten) + d + 1)
    a, b = np.uint64(d), np.uint64(d + 1)
    return u * whiten[a, a], fma(u, whiten[b, a], v * whiten[b, b])


@inline
def _fall(distance: Vec, dim: int, df: float) -> Vec:
    if df == np.inf:
        return -0.5 * distance
    return -0.5 * (df + dim) * log(fma(distance, 1 / df, 1.0))


@helper
def _diagonal_distances(points: Array, means: Array, whiten: Array, out: Array) -> None:
    """Of every component. Four go together, which pays only where the registers hold their sums."""
    last = np.uint64(len(means) - 1)
    for first in range(0, len(means), 4):
        a, b = np.uint64(first), min(np.uint64(first + 1), last)
        c, e = min(np.uint64(first + 2), last), min(np.uint64(first + 3), last)
        qa = qb = qc = qe = splat(0.0)
        for d in range(means.shape[1]):
            y = get(points, d)
            s, t = (y - means[a, d]) * whiten[a, d, 0], (y - means[b, d]) * whiten[b, d, 0]
            qa, qb = fma(s, s, qa), fma(t, t, qb)
            s, t = (y - means[c, d]) * whiten[c, d, 0], (y - means[e, d]) * whiten[e, d, 0]
            qc, qe = fma(s, s, qc), fma(t, t, qe)
        put(out, a, qa)
        put(out, b, qb)
        put(out, c, qc)
        put(out, e, qe)


@inline
def log_mixture_of_points(
    points: Array, constants: Array, means: Array, whiten: Array, df: float, terms: Array
) -> Vec:
    """The log of the sum of all terms at 16 points. `terms` has room for C vectors."""
    alive, top = fill_terms(points, constants, means, whiten, df, terms)
    return top if alive == 1 else top + log_positive(_sum_of_ratios(terms, alive, top))


@inline
def fill_terms(
    points: Array, constants: Array, means: Array, whiten: Array, df: float, terms: Array
) -> tuple[int, Vec]:
    """Of the components that are on. Returns their number, and the largest."""
    top, alive, dim = splat(-np.inf), 0, means.shape[1]
    if are_known := ROOMY and whiten.shape[2] == 1 and len(means) > 1 and dim >= _MANY:
        _diagonal_distances(points, means, whiten, terms)
    for c in range(len(constants)):
        if constants[c] > -np.inf:
            own = (
                _fall(get(terms, c), dim, df)
                if are_known
                else log_term(points, means, whiten, c, df)
            )
            term = own + constants[c]
            put(terms, alive, term)
            top = maximum(term, top)
            alive += 1
    return alive, top


@inline
def _sum_of_ratios(terms: Array, count: int, top: Vec) -> Vec:
    total = splat(0.0)
    for c in range(count):
        total += exp(get(terms, c) - top)
    return maximum(total, 1.0)


@kernel
def log_mixture(x: Array, constants: Array, means: Array, whiten: Array, df: float) -> Array:
    """`(B, M)` log densities of the mixture at `x`."""
    batch, dim, count = x.shape
    out = np.empty((batch, count))
    points = aligned((2 * dim, LANES), np.float64)
    terms = aligned((_TILE, constants.shape[1], LANES), np.float64)
    tops, sums = aligned((_TILE, LANES), np.float64), aligned((_TILE, LANES), np.float64)
    for b in range(batch):
        p, alive = b if len(constants) > 1 else 0, 0
        own_constants, own_means, own_whiten = constants[p], means[p], whiten[p]
        for at in range(0, count, _TILE * LANES):
            filled = min(_TILE, (count - at + LANES - 1) // LANES)
            for j in range(filled):
                gather_points(x, b, at + j * LANES, points)
                alive, top = fill_terms(points, own_constants, own_means, own_whiten, df, terms[j])
                put(tops, j, top)
            for j in range(filled if alive != 1 else 0):
                put(sums, j, _sum_of_ratios(terms[j], alive, get(tops, j)))
            for j in range(filled):
                value = get(tops, j) + log_positive(get(sums, j)) if alive != 1 else get(tops, j)
                store(out, (b, at + j * LANES), value)
    return out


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
