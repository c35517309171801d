"""Weighted means and covariances, of all samples or of each component's share of them."""

import numpy as np
from numba.extending import register_jitable

from .. import Array
from ..vector.elementary import exp
from ..vector.jit import inline, kernel
from ..vector.scratch import aligned
from ..vector.simd import (
    LANES,
    any_lane,
    fma,
    get,
    lane_sum,
    load,
    prefetch,
    put,
    splat,
    store,
    where,
)
from .ellipsoids import gather_points, log_term

TILE = 8  # vectors of samples whose offsets stay in the first-level cache
_LINE = 8  # numbers in a cache line
_PARTS = 4  # in which a tile's row is fetched, so that the fetching is spread evenly


@register_jitable
def moments_workspace(dim: int) -> tuple[Array, Array, Array]:
    even = dim + dim % 2
    tile = (even, TILE, LANES)
    sums = aligned((even, even, LANES), np.float64)
    return aligned(tile, np.float64), aligned(tile, np.float64), sums


@inline
def _prefetch_part(x: Array, ahead: int, number: int) -> None:
    row, part = number // _PARTS, number % _PARTS
    start = ahead + part * (TILE * LANES // _PARTS)
    for line in range(TILE * LANES // _PARTS // _LINE):
        prefetch(x, (row, start + line * _LINE))


@inline
def add_products(
    weighted: Array, offsets: Array, filled: int, sums: Array, x: Array, ahead: int
) -> None:
    """Add the lower triangle of `weighted @ offsets.T` to `sums`, in blocks of two by two.

    Meanwhile the tile of `x` from the column `ahead` is fetched from memory, a little at a time.
    """
    even, fetched, credit = len(sums), 0, 0
    blocks, parts = even * (even + 2) // 8, len(x) * _PARTS
    for r in range(0, even, 2):
        for c in range(0, r + 1, 2):
            credit += parts
            while credit >= blocks:
                _prefetch_part(x, ahead, fetched)
                fetched, credit = fetched + 1, credit - blocks
            at = r * even + c
            s00, s01 = get(sums, at), get(sums, at + 1)
            s10, s11 = get(sums, at + even), get(sums, at + even + 1)
            for j in range(filled):
                a0, a1 = get(weighted, r * TILE + j), get(weighted, (r + 1) * TILE + j)
                b0, b1 = get(offsets, c * TILE + j), get(offsets, (c + 1) * TILE + j)
                s00, s01 = fma(a0, b0, s00), fma(a0, b1, s01)
                s10, s11 = fma(a1, b0, s10), fma(a1, b1, s11)
            put(sums, at, s00)
            put(sums, at + 1, s01)
            put(sums, at + even, s10)
            put(sums, at + even + 1, s11)


@inline
def moments_of(
    x: Array, w: Array, mean: Array, cov: Array, work: tuple[Array, Array, Array]
) -> float:
    """Fill `mean`, and `cov` unless it is empty, from the first `len(w)` columns of `x`.

    Returns the total weight. Vectors of samples that hold under 1e-30 of it are passed over.
    """
    dim, count = len(x), len(w)
    weighted, offsets, sums = work
    lanes = splat(0.0)
    for i in range(0, count, LANES):
        lanes += load(w, i, 0.0)
    total = lane_sum(lanes)
    if not total > 1e-290:
        return 0.0
    for d in range(dim):
        lanes = splat(0.0)
        for i in range(0, count, LANES):
            lanes = fma(load(w, i, 0.0), load(x, (d, i), 0.0), lanes)
        mean[d] = lane_sum(lanes) / total
    if cov.size == 0:
        return total
    for at in range(sums.size // LANES):
        put(sums, at, splat(0.0))
    filled = 0
    for i in range(0, count, LANES):
        weight = load(w, i, 0.0)
        if any_lane(weight > 1e-30 * total):
            for d in range(dim):
                offset = load(x, (d, i), 0.0) - mean[d]
                put(offsets, d * TILE + filled, offset)
                put(weighted, d * TILE + filled, offset * weight)
            filled += 1
            if filled == TILE:
                add_products(weighted, offsets, TILE, sums, x, i + LANES)
                filled = 0
    add_products(weighted, offsets, filled, sums, x, 0)
    for r in range(dim):
        for c in range(r + 1):
            cov[r, c] = cov[c, r] = lane_sum(get(sums, r * len(sums) + c)) / total
    return total


@register_jitable
def moments_results(
    batch: int, components: int, dim: int, spread: bool
) -> tuple[Array, Array, Array]:
    size = dim if spread else 0
    shape = (batch, components)
    return np.zeros(shape), np.zeros((*shape, dim)), np.zeros((*shape, size, size))


@kernel
def weighted_moments(x: Array, w: Array) -> tuple[Array, Array, Array]:
    """Total weight `(B, 1)`, mean `(B, 1, D)` and covariance of the first `w.shape[1]` samples."""
    total, mean, cov = moments_results(len(x), 1, x.shape[1], True)
    work = moments_workspace(x.shape[1])
    for b in range(len(x)):
        total[b, 0] = moments_of(x[b], w[b], mean[b, 0], cov[b, 0], work)
    return total, mean, cov


@kernel
def labelled_moments(
    x: Array, w: Array, labels: Array, components: int, spread: bool
) -> tuple[Array, Array, Array]:
    """The moments of each label's samples; covariances only if `spread`."""
    total, mean, cov = moments_results(len(x), components, x.shape[1], spread)
    work, share = moments_workspace(x.shape[1]), np.empty(w.shape[1])
    for b in range(len(x)):
        used = np.bincount(labels[b], minlength=components)
        for c in range(components):
            if used[c]:
                for i in range(0, len(share), LANES):
                    own = load(labels, (b, i), -1) == c
                    store(share, i, where(own, load(w, (b, i), 0.0), 0.0))
                total[b, c] = moments_of(x[b], share, mean[b, c], cov[b, c], work)
    return total, mean, cov


@kernel
def responsibility_moments(
    x: Array,
    w: Array,
    log_q: Array,
    constants: Array,
    means: Array,
    whiten: Array,
    df: float,
    spread: bool,
) -> tuple[Array, Array, Array]:
    """Each component's moments, with a sample's weight shared as the terms of `log_q` are."""
    batch, dim, count = x.shape
    components = constants.shape[1]
    total, mean, cov = moments_results(batch, components, dim, spread)
    work, share, points = moments_workspace(dim), np.empty(count), np.empty((2 * dim, LANES))
    for b in range(batch):
        own_means, own_whiten = means[b], whiten[b]
        for c in range(components):
            if constants[b, c] == -np.inf:
                continue
            for i in range(0, count, LANES):
                weight = load(w, (b, i), 0.0)
                if any_lane(weight > 0.0):
                    gather_points(x, b, i, points)
                    term = log_term(points, own_means, own_whiten, c, df) + constants[b, c]
                    weight *= exp(term - load(log_q, (b, i), 0.0))
                store(share, i, where(weight > 1e-200, weight, 0.0))  # subnormals are slow
            total[b, c] = moments_of(x[b], share, mean[b, c], cov[b, c], work)
    return total, mean, cov
