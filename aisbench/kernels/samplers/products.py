"""The density of a population of Gaussians that share their scales, as one matrix product.

About the population's centre, and in its units, a term's exponent is |y|^2 + (|c|^2 - 2 y c). That
takes one multiply-add for each coordinate, where |y - c|^2 takes three operations.
"""

import numpy as np

from .. import Array
from ..vector.elementary import add_exp2_single, log_positive
from ..vector.jit import helper, kernel
from ..vector.scratch import aligned
from ..vector.simd import (
    LANES,
    ROOMY,
    Vec,
    count_lanes,
    first_lanes,
    fma,
    get,
    minimum,
    narrow,
    put,
    splat,
    store,
    where,
    widen,
)
from .ellipsoids import gather_points
from .single import LN2, SCALE, add_multiples, are_alike, fill_centre, splat_four

_ROWS = 8 if ROOMY else 2  # proposals that go together
_LARGEST = 1e8  # square or constant. Its rounding is then under 1e-5, even in 10,000 dimensions


@kernel
def by_products(x: Array, means: Array, sigma: Array, constants: Array, out: Array) -> Array:
    """Fill `out` as `log_population` does. Returns the trials for which it could not."""
    (batch, dim, count), proposals = x.shape, means.shape[2]
    blocks, is_left = (proposals + _ROWS - 1) // _ROWS, np.ones(batch, np.bool_)
    # For each block of proposals: -2 c, and in a last row |c|^2 less the constant, in base 2.
    factors = aligned((blocks, dim + 1, _ROWS), np.float64)
    y, room = aligned((dim, LANES), np.float64), aligned((blocks * _ROWS, LANES), np.float64)
    centre, unit = np.empty(dim), np.empty(dim)
    for b in range(batch):
        if not are_alike(sigma[b]):
            continue
        fill_centre(means[b], centre)
        for d in range(dim):
            unit[d] = SCALE / sigma[b, d, 0]
        is_left[b] = not _lay_out(means[b], constants[b], centre, unit, factors)
        for i in range(0, 0 if is_left[b] else count, LANES):
            gather_points(x, b, i, y)
            square = splat(0.0)
            for d in range(dim):
                own = where(first_lanes(count - i), (get(y, d) - centre[d]) * unit[d], 0.0)
                put(y, d, own)
                square = fma(own, own, square)
            is_left[b] |= count_lanes(square < _LARGEST) < LANES
            store(out, (b, i), fma(square, -LN2, _log_sum(y, factors, room)))
    return is_left


@helper
def _lay_out(means: Array, constants: Array, centre: Array, unit: Array, factors: Array) -> bool:
    """Returns whether all are small enough. Rows past the last proposal get no weight."""
    (dim, proposals), is_small = means.shape, True
    for block in range(len(factors)):
        own, first = factors[block], block * _ROWS
        rows = min(_ROWS, proposals - first)
        for k in range(_ROWS):
            own[dim, k] = 0 if k < rows else np.inf
        for d in range(dim):
            for k in range(rows):
                c = (means[d, np.uint64(first + k)] - centre[d]) * unit[d]
                own[d, k] = -2 * c
                own[dim, k] += c * c
        for k in range(rows):
            is_small &= own[dim, k] + abs(constants[first + k]) < _LARGEST
            own[dim, k] -= constants[first + k] / LN2
    return is_small


@helper
def _log_sum(y: Array, factors: Array, room: Array) -> Vec:
    """Of `2^-(factors @ y)`. Only the ratios to the largest term are float32."""
    dim, low = len(y), splat(np.inf)
    for block in range(len(factors)):
        own, first = factors[block], block * _ROWS
        if ROOMY:
            early, late = splat_four(own[dim]), splat_four(own[dim, 4:])
            for d in range(dim):
                early = add_multiples(early, get(y, d), own[d], 0)
                late = add_multiples(late, get(y, d), own[d], 4)
            for k in range(4):
                put(room, first + k, early[k])
                put(room, first + 4 + k, late[k])
        else:
            one, two = splat(own[dim, 0]), splat(own[dim, 1])
            for d in range(dim):
                one, two = fma(get(y, d), own[d, 0], one), fma(get(y, d), own[d, 1], two)
            put(room, first, one)
            put(room, first + 1, two)
        for k in range(_ROWS):
            low = minimum(get(room, first + k), low)
    total = splat(0.0)
    for first in range(0, len(room), _ROWS):
        part = splat(np.float32(0))
        for n in range(first, first + _ROWS):
            part = add_exp2_single(part, narrow(get(room, n) - low))
        total += widen(part)
    return fma(low, -LN2, log_positive(total))
