"""The density of a population of proposals with diagonal scales: the DM denominator."""

import math
from typing import Any

import numpy as np

from .. import Array
from ..vector.elementary import add_exp2_clipped, clip_exponent, log_positive
from ..vector.jit import helper, inline, kernel
from ..vector.scratch import aligned
from ..vector.simd import (
    LANES,
    ROOMY,
    Vec,
    any_lane,
    first_lanes,
    fma,
    get,
    keep_rolled,
    lane_max,
    load,
    maximum,
    narrow,
    prefetch,
    put,
    splat,
    store,
    where,
    widen,
)
from .ellipsoids import gather_points, log_mixture_of_points
from .products import by_products
from .single import HIGH_DIM, LN2, SCALE, are_alike, fill_centre, largest_exponent

_FEW = 4  # proposals, for which a matrix product does not pay
_CHUNK = 128  # proposals whose terms are summed in float32, and whose exponents stay in the cache
_SURELY = 0.1  # a log sum so far under the least that is trusted is under it in float32 too
Pair = tuple[Vec, Vec]  # two vectors of samples, which share each load of a proposal


@kernel
def log_population(x: Array, means: Array, sigma: Array, constants: Array, df: float) -> Array:
    """`(B, M)` logs of the sum of `exp(constants[n]) * f_n(x)` over the proposals, to 1e-4."""
    out, is_left = np.empty((len(x), x.shape[2])), np.ones(len(x), np.bool_)
    if df == np.inf and means.shape[1] >= HIGH_DIM and means.shape[2] > _FEW:
        is_left = by_products(x, means, sigma, constants, out)
    if is_left.any():
        _by_differences(x, means, sigma, constants, df, np.flatnonzero(is_left), out)
    return out


@kernel
def _by_differences(
    x: Array, means: Array, sigma: Array, constants: Array, df: float, trials: Array, out: Array
) -> None:
    """For any scales.

    Gaussians are summed in float32, as `2^-(|slope x + shift|^2 + handicap)` about the centre of
    the population. A group of samples whose sum is too small for the error bound of
    `_least_trusted_sum` is computed again in float64. After such groups float64 comes first, and
    float32 is not tried while that shows it to be futile.
    """
    _, dim, count = x.shape
    proposals = means.shape[2]
    padded = (proposals + LANES - 1) // LANES * LANES
    slope, shift = np.zeros((dim, padded), np.float32), np.zeros((dim, padded), np.float32)
    handicap, centre = np.empty(padded, np.float32), np.empty(dim)
    narrowed = aligned((2 * dim, LANES), np.float32)
    exponents = aligned((2 * _CHUNK, LANES), np.float32)
    points, terms = np.empty((2 * dim, LANES)), np.empty((proposals, LANES))
    centres, whiten = np.empty((proposals, dim)), np.empty((proposals, dim, 1))
    for b in trials:
        top, reach = _narrow(means[b], sigma[b], constants[b], centre, slope, shift, handicap)
        scaled = are_alike(sigma[b])
        least = _least_trusted_sum(reach, dim, proposals) if df == np.inf else np.inf
        floor = math.log(least) + top - _SURELY
        is_futile, is_transposed = least == np.inf, False
        for start in range(0, count, 2 * LANES):
            halves = range(start, min(start + 2 * LANES, count), LANES)
            if is_futile and not is_transposed:
                is_transposed = _transpose(means[b], sigma[b], centres, whiten)
            for i in halves:
                if is_futile:
                    value = _exact(x, b, i, (constants[b], centres, whiten), df, points, terms, out)
                    is_futile = any_lane(
                        (where(value >= floor, 0.0, 1.0) > 0.0) & first_lanes(count - i)
                    )
            if is_futile:
                continue
            _gather(x[b], start, centre, sigma[b], scaled, narrowed)
            sums = _single_sums(narrowed, slope, shift, handicap, proposals, scaled, exponents)
            is_futile = True
            for i in halves:
                total = sums[0] if i == start else sums[1]
                if any_lane((total < least) & first_lanes(count - i)):
                    is_transposed = is_transposed or _transpose(means[b], sigma[b], centres, whiten)
                    value = _exact(x, b, i, (constants[b], centres, whiten), df, points, terms, out)
                    is_futile &= any_lane((value < floor) & first_lanes(count - i))
                else:
                    store(out, (b, i), log_positive(total) + top)
                    is_futile = False


@inline
def _gather(x: Array, start: int, centre: Array, sigma: Array, scaled: bool, out: Array) -> None:
    """Two vectors of samples in float32, about the centre; if `scaled`, times the common slope."""
    for d in range(len(x)):
        unit = SCALE / sigma[d, 0] if scaled else 1.0
        for half in range(2):
            point = load(x, (d, start + half * LANES), x[d, start]) - centre[d]
            put(out, 2 * d + half, narrow(point * unit))
        for line in range(2 * LANES, 4 * LANES, LANES // 2):
            prefetch(x, (d, start + line))


@inline
def _single_sums(
    points: Array,
    slope: Array,
    shift: Array,
    handicap: Array,
    proposals: int,
    scaled: bool,
    exponents: Array,
) -> Pair:
    left = right = splat(0.0)
    for first in range(0, proposals, _CHUNK):
        held = min(_CHUNK, proposals - first)
        _fill_exponents(points, slope, shift, handicap, first, held, scaled, exponents)
        sums = _sums_of_terms(exponents, held)
        left, right = left + sums[0], right + sums[1]
    return left, right


@helper
def _transpose(means: Array, sigma: Array, centres: Array, whiten: Array) -> bool:
    for n in range(len(centres)):
        for d in range(len(means)):
            centres[n, d], whiten[n, d, 0] = means[d, n], 1 / sigma[d, n]
    return True


@inline
def _exact(
    x: Array,
    b: int,
    i: int,
    q: tuple[Array, ...],
    df: float,
    points: Array,
    terms: Array,
    out: Array,
) -> Vec:
    """Of 16 samples in float64, which are stored too."""
    gather_points(x, b, i, points)
    value = log_mixture_of_points(points, q[0], q[1], q[2], df, terms)
    store(out, (b, i), value)
    return value


@inline
def _narrow(
    means: Array,
    sigma: Array,
    constants: Array,
    centre: Array,
    slope: Array,
    shift: Array,
    handicap: Array,
) -> tuple[float, float]:
    """Fill the last four arrays. Returns the largest constant and the largest |shift|."""
    dim, proposals = means.shape
    fill_centre(means, centre)
    high, reach = splat(-np.inf), splat(0.0)
    for n in range(0, proposals, LANES):
        high = maximum(load(constants, n, -np.inf), high)
    top = lane_max(high)
    for n in range(0, proposals, LANES):
        store(handicap, n, narrow((top - load(constants, n, -np.inf)) * (1 / LN2)))
        length = splat(0.0)
        for d in range(dim):
            a = SCALE / load(sigma, (d, n), 1.0)
            c = (centre[d] - load(means, (d, n), centre[d])) * a
            store(slope, (d, n), narrow(a))
            store(shift, (d, n), narrow(c))
            length = where((a > 1e-30) & (a < 1e30), fma(c, c, length), np.inf)
        reach = maximum(length, reach)
    return top, math.sqrt(lane_max(reach))


@inline
def _least_trusted_sum(reach: float, dim: int, proposals: int) -> float:
    """The smallest float32 sum whose log is within the allowed error; inf if there is none.

    With t = slope x + shift, rounding moves t by at most 3 u (|shift| + |t|), and so the exponent
    q = |t|^2 + handicap by 6 u reach sqrt(q) + (6 + 2 sqrt(D)) u q, the last term for the sum.
    Over the terms of a sum s, weighted by their share, q averages at most log2(N / s).
    """
    least = proposals * 2.0 ** -min(largest_exponent(6 + 2 * math.sqrt(dim), 6 * reach), 80.0)
    return least if least < 1 else np.inf


@helper
def _fill_exponents(
    points: Array,
    slope: Array,
    shift: Array,
    handicap: Array,
    first: int,
    count: int,
    scaled: bool,
    out: Array,
) -> None:
    """Of `count` proposals from `first` on. `scaled` points are multiplied by the slope already."""
    dim, proposals = len(points) // 2, (slope, shift, handicap, first, count)
    # Constant arguments make the compiler specialise the loop for the common cases.
    if dim == 2 and scaled:
        _exponents(points, proposals, 2, True, out)
    elif dim == 2:
        _exponents(points, proposals, 2, False, out)
    elif scaled:
        _exponents(points, proposals, dim, True, out)
    else:
        _exponents(points, proposals, dim, False, out)


@inline
def _exponents(
    points: Array, proposals: tuple[Any, ...], dim: int, scaled: bool, out: Array
) -> None:
    slope, shift, handicap, first, count = proposals
    for j in range(0, count, 4 if ROOMY else 2):
        n = first + j
        q0, q1 = _twice(handicap, n), _twice(handicap, n + 1)
        q2, q3 = (_twice(handicap, n + 2), _twice(handicap, n + 3)) if ROOMY else (q0, q1)
        for d in range(dim):
            if scaled and dim > 2:  # the other cases are the faster for being unrolled
                keep_rolled()
            y = _get_pair(points, d)
            q0 = _add_squares(q0, y, slope, shift, d, n, scaled)
            q1 = _add_squares(q1, y, slope, shift, d, n + 1, scaled)
            if ROOMY:
                q2 = _add_squares(q2, y, slope, shift, d, n + 2, scaled)
                q3 = _add_squares(q3, y, slope, shift, d, n + 3, scaled)
        _put_clipped(out, j, q0)
        _put_clipped(out, j + 1, q1)
        if ROOMY:
            _put_clipped(out, j + 2, q2)
            _put_clipped(out, j + 3, q3)


@helper
def _sums_of_terms(exponents: Array, count: int) -> Pair:
    zero = splat(np.float32(0))
    even = odd = zero, zero
    for j in range(0, count - 1, 2):
        even = _add_terms(even, _get_pair(exponents, j))
        odd = _add_terms(odd, _get_pair(exponents, j + 1))
    if count % 2:
        even = _add_terms(even, _get_pair(exponents, count - 1))
    return widen(even[0] + odd[0]), widen(even[1] + odd[1])


@inline
def _twice(values: Array, n: int) -> Pair:
    lanes = splat(values[np.uint64(n)])  # an unsigned index spares the test for negative ones
    return lanes, lanes


@inline
def _get_pair(pairs: Array, j: int) -> Pair:
    return get(pairs, 2 * j), get(pairs, 2 * j + 1)


@inline
def _put_clipped(pairs: Array, j: int, q: Pair) -> None:
    put(pairs, 2 * j, clip_exponent(q[0]))
    put(pairs, 2 * j + 1, clip_exponent(q[1]))


@inline
def _add_squares(
    q: Pair, y: Pair, slope: Array, shift: Array, d: int, n: int, scaled: bool
) -> Pair:
    a, c = slope[d, np.uint64(n)], shift[d, np.uint64(n)]
    s, t = (y[0] + c, y[1] + c) if scaled else (fma(y[0], a, c), fma(y[1], a, c))
    return fma(s, s, q[0]), fma(t, t, q[1])


@inline
def _add_terms(sums: Pair, q: Pair) -> Pair:
    return add_exp2_clipped(sums[0], q[0]), add_exp2_clipped(sums[1], q[1])
