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
from ..vector.simd import LANES, ROOMY, Vec, fma, get, load, maximum, put, splat, store

_MANY = 8  # coordinates, from which a loop over them outweighs the work around it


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
    return _fall(distance, dim, df)


@inline
def _fall(distance: Vec, dim: int, df: float) -> Vec:
    if df == np.inf:
        return -0.5 * distance
    return -0.5 * (df + dim) * log(fma(distance, 1 / df, 1.0))


@helper
def _diagonal_distances(points: Array, means: Array, whiten: Array, out: Array) -> None:
    """Of every component. Several go together, since one sum must wait for each of its terms."""
    last = np.uint64(len(means) - 1)
    for first in range(0, len(means), 4 if ROOMY else 2):
        a, b = np.uint64(first), min(np.uint64(first + 1), last)
        c, e = min(np.uint64(first + 2), last), min(np.uint64(first + 3), last)
        qa = qb = qc = qe = splat(0.0)
        for d in range(means.shape[1]):
            y = get(points, d)
            s, t = (y - means[a, d]) * whiten[a, d, 0], (y - means[b, d]) * whiten[b, d, 0]
            qa, qb = fma(s, s, qa), fma(t, t, qb)
            if ROOMY:
                s, t = (y - means[c, d]) * whiten[c, d, 0], (y - means[e, d]) * whiten[e, d, 0]
                qc, qe = fma(s, s, qc), fma(t, t, qe)
        put(out, a, qa)
        put(out, b, qb)
        if ROOMY:
            put(out, c, qc)
            put(out, e, qe)


@inline
def log_mixture_of_points(
    points: Array, constants: Array, means: Array, whiten: Array, df: float, terms: Array
) -> Vec:
    """The log of the sum of all terms at 16 points. `terms` has room for C vectors."""
    top, alive, dim = splat(-np.inf), 0, means.shape[1]
    if are_known := whiten.shape[2] == 1 and len(means) > 1 and dim >= _MANY:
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
    (batch, dim, count), components = z.shape, means.shape[1]
    x, is_full = np.empty_like(z), cholesky.shape[3] > 1
    groups, held = np.zeros((components, dim, LANES)), np.zeros(components, np.int64)
    columns = np.empty((components, LANES), np.int64)
    for b in range(batch):
        own_means, factors = means[b % len(means)], cholesky[b % len(means)]
        if is_full and components == 1:
            for i in range(0, count, LANES):
                gather_points(z, b, i, groups[0])
                _transform(groups[0], own_means[0], factors[0])
                for d in range(dim):
                    store(x, (b, d, i), get(groups[0], d))
        elif is_full and dim >= _MANY:  # each component's samples wait until they fill a vector
            for i in range(count + components):
                c = labels[b, i] if i < count else i - count
                if i < count:
                    for d in range(dim):
                        groups[c, d, held[c]] = z[b, d, i]
                    columns[c, held[c]], held[c] = i, held[c] + 1
                if held[c] == LANES or (held[c] and i >= count):
                    _transform(groups[c], own_means[c], factors[c])
                    for d in range(dim):
                        for lane in range(held[c]):
                            x[b, d, columns[c, lane]] = groups[c, d, lane]
                    held[c] = 0
        else:
            for i in range(count):
                c = labels[b, i]
                for d in range(dim):
                    total = own_means[c, d]
                    for e in range(0 if is_full else d, d + 1):
                        total += factors[c, d, e * is_full] * z[b, e, i]
                    x[b, d, i] = total
    return x


@helper
def _transform(points: Array, mean: Array, lower: Array) -> None:
    """To `mean + lower @ points`, in place. Four rows go together, from the last."""
    for stop in range(len(mean), 0, -4):
        a, b, c, d = max(stop - 4, 0), max(stop - 3, 0), max(stop - 2, 0), stop - 1
        sa, sb, sc, sd = splat(mean[a]), splat(mean[b]), splat(mean[c]), splat(mean[d])
        for e in range(stop):
            y = get(points, e)
            sa, sb = sa + y * lower[np.uint64(a), e], sb + y * lower[np.uint64(b), e]
            sc, sd = sc + y * lower[np.uint64(c), e], sd + y * lower[np.uint64(d), e]
        for row, lanes in (a, sa), (b, sb), (c, sc), (d, sd):
            put(points, row, lanes)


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
