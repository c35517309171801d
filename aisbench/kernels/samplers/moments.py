"""Weighted means and covariances, of all samples or of each component's share of them."""

import math

import numpy as np
from numba.extending import register_jitable

from .. import Array
from ..vector.elementary import exp
from ..vector.jit import helper, inline, kernel
from ..vector.scratch import aligned
from ..vector.simd import (
    LANES,
    ROOMY,
    Vec,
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
    widen,
)
from .ellipsoids import gather_points, log_term
from .single import Four

TILE = 8  # vectors of samples whose offsets stay in the first-level cache
_MANY = 16  # coordinates, from which the sums leave that cache, so that a tile should be longer
_LINE = 8  # numbers in a cache line
_PARTS = 4  # in which a tile's row is fetched, so that the fetching is spread evenly


@register_jitable
def moments_workspace(dim: int) -> tuple[Array, Array, Array, Array]:
    even = dim + dim % 2
    tile = (even, TILE if dim < _MANY else 4 * TILE, LANES)
    sums = aligned((even, even, LANES), np.float64)
    return aligned(tile, np.float64), aligned(tile, np.float64), np.empty(tile[1], np.int64), sums


@register_jitable
def product_rows(dim: int) -> int:
    """Of the coordinates and a row of ones, made even for the blocks of `add_products`."""
    return dim + 2 - dim % 2


@inline
def _prefetch_part(x: Array, ahead: int, number: int) -> None:
    row, part = number // _PARTS, number % _PARTS
    start = ahead + part * (TILE * LANES // _PARTS)
    for line in range(TILE * LANES // _PARTS // _LINE):
        prefetch(x, (row, start + line * _LINE))


@helper
def add_products(
    weighted: Array, offsets: Array, filled: int, sums: Array, x: Array, ahead: int
) -> None:
    """Add the lower triangle of `weighted @ offsets.T` to `sums`, in blocks of two by two.

    Where there are registers for it, two of those go together. Meanwhile the tile of `x` from the
    column `ahead` is fetched from memory, a little at a time.
    """
    even, fetched, credit = len(sums), 0, 0
    blocks, parts = even * (even + 2) // 8, len(x) * _PARTS
    for r in range(0, even, 4 if ROOMY else 2):
        is_twin = ROOMY and r + 2 < even
        for c in range(0, r + 1 + 2 * is_twin, 2):
            credit += parts * (1 + (is_twin and c <= r))
            while credit >= blocks:
                _prefetch_part(x, ahead, fetched)
                fetched, credit = fetched + 1, credit - blocks
            row = max(r, c)
            upper = _get_block(sums, row, c)
            if is_twin and c <= r:
                lower = _get_block(sums, r + 2, c)
                for j in range(filled):
                    columns = _get_rows(offsets, c, j)
                    upper = _add_block(upper, _get_rows(weighted, r, j), columns)
                    lower = _add_block(lower, _get_rows(weighted, r + 2, j), columns)
                _put_block(sums, r + 2, c, lower)
            else:
                for j in range(filled):
                    upper = _add_block(upper, _get_rows(weighted, row, j), _get_rows(offsets, c, j))
            _put_block(sums, row, c, upper)


@inline
def _get_rows(tile: Array, r: int, j: int) -> tuple[Vec, Vec]:
    return get(tile[np.uint64(r)], j), get(tile[np.uint64(r + 1)], j)


@inline
def _get_block(sums: Array, r: int, c: int) -> Four:
    at, below = r * len(sums) + c, (r + 1) * len(sums) + c
    return get(sums, at), get(sums, at + 1), get(sums, below), get(sums, below + 1)


@inline
def _add_block(s: Four, a: tuple[Vec, Vec], b: tuple[Vec, Vec]) -> Four:
    return (
        fma(a[0], b[0], s[0]),
        fma(a[0], b[1], s[1]),
        fma(a[1], b[0], s[2]),
        fma(a[1], b[1], s[3]),
    )


@inline
def _put_block(sums: Array, r: int, c: int, block: Four) -> None:
    for k in range(4):
        put(sums, (r + k // 2) * len(sums) + c + k % 2, block[k])


@inline
def empty_lanes(lanes: Array, products: Array) -> None:
    rows = len(lanes)
    for r in range(rows):
        for c in range(r + 1):
            products[r, c] += lane_sum(widen(get(lanes, r * rows + c)))
            put(lanes, r * rows + c, splat(lanes.dtype.type(0)))


@inline
def of_products(products: Array, centre: Array, mean: Array, cov: Array, spread: Array) -> float:
    """Empty the weighted `products` of offsets from `centre` and a row of ones into the moments.

    `spread` gets the deviations about the centre. Returns the total weight.
    """
    dim = len(mean)
    total = products[dim, dim]
    for r in range(dim):
        mean[r] = centre[r] + products[dim, r] / total
        spread[r] = math.sqrt(products[r, r] / total)
        for c in range(r + 1):
            centred = products[r, c] - products[dim, r] * products[dim, c] / total
            cov[r, c] = cov[c, r] = centred / total
    for r in range(dim + 1):
        for c in range(r + 1):
            products[r, c] = 0
    return float(total)


@inline
def fill_means(x: Array, w: Array, total: float, mean: Array) -> None:
    """Of the first rows of `x`. Four go together, since one sum must wait for each of its terms."""
    last = len(mean) - 1
    for a in range(0, len(mean), 4):
        b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
        sa = sb = sc = sd = splat(0.0)
        for i in range(0, len(w), LANES):
            weight = load(w, i, 0.0)
            sa, sb = fma(weight, load(x, (a, i), 0.0), sa), fma(weight, load(x, (b, i), 0.0), sb)
            if c > b:
                sc, sd = (
                    fma(weight, load(x, (c, i), 0.0), sc),
                    fma(weight, load(x, (d, i), 0.0), sd),
                )
        for row, lanes in (d, sd), (c, sc), (b, sb), (a, sa):
            mean[row] = lane_sum(lanes) / total


@inline
def moments_of(x: Array, w: Array, mean: Array, cov: Array, work: tuple[Array, ...]) -> float:
    """Fill `mean`, and `cov` unless it is empty, from the first `len(w)` columns of `x`.

    Returns the total weight. Vectors of samples that hold under 1e-30 of it are passed over.
    """
    dim, count = len(x), len(w)
    weighted, offsets, starts, sums = work
    lanes = splat(0.0)
    for i in range(0, count, LANES):
        lanes += load(w, i, 0.0)
    total = lane_sum(lanes)
    if not total > 1e-290:
        return 0.0
    fill_means(x, w, total, mean)
    if cov.size == 0:
        return total
    for at in range(sums.size // LANES):
        put(sums, at, splat(0.0))
    i = 0
    while i < count:
        filled = 0
        while i < count and filled < len(starts):
            starts[filled], i = i, i + LANES
            filled += any_lane(load(w, starts[filled], 0.0) > 1e-30 * total)
        for d in range(dim):
            row, plain, heavy, middle = x[d], offsets[d], weighted[d], mean[d]
            for j in range(filled):
                offset = load(row, starts[j], 0.0) - middle
                put(plain, j, offset)
                put(heavy, j, offset * load(w, starts[j], 0.0))
        add_products(weighted, offsets, filled, sums, x, i)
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
    work, share, points = (
        moments_workspace(dim),
        np.empty(count),
        aligned((2 * dim, LANES), np.float64),
    )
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
