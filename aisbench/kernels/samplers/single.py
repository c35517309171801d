"""Squared distances from a Gaussian's mean in float32, and how far they can be trusted.

Points are narrowed as offsets y from a centre near them. A Gaussian's exponent is then -|t|^2 in
base 2, with `t = slope y + shift`. Rounding moves |t|^2 by about `g u (skew |t|^2 + reach |t|)`.
Here u is float32's roundoff, g allows for D roundings that add up at random, `reach` measures the
shift, and `skew` the cancellation within a row of `slope`, which is 1 without correlations.
"""

import math

import numpy as np
from numba.extending import register_jitable

from .. import Array
from ..vector.jit import helper, inline
from ..vector.simd import LANES, ROOMY, Vec, any_lane, fma, lane_max, load, maximum, peek, splat

LN2 = math.log(2)
SCALE = math.sqrt(0.5 / LN2)  # exp(-z^2 / 2) = 2^-((SCALE z)^2)
ROUNDOFF = 2.0**-24
ALLOWED_ERROR = 9e-5  # of the 1e-4 promised for a log density; the polynomial takes the rest
# With so many coordinates, a Gaussian's own samples have exponents near the limits of float32.
HIGH_DIM = 64
MOST_SKEW = 12  # float32 gets a covariance to about its roundoff times the square of this
MOST_UNSUMMED = 128 * LANES  # samples whose moments are summed in float32
_ROWS = 4
Four = tuple[Vec, Vec, Vec, Vec]


@register_jitable
def packed_size(dim: int) -> int:
    return int(_ROWS * (np.arange(dim, 0, -_ROWS) + 1).sum())


@inline
def largest_exponent(relative: float, absolute: float) -> float:
    """The largest q at which an error of `u (relative q + absolute sqrt(q))` is allowed."""
    a, b = relative * ROUNDOFF * LN2, absolute * ROUNDOFF * LN2
    root = 2 * ALLOWED_ERROR / (b + math.sqrt(b * b + 4 * a * ALLOWED_ERROR))
    return root * root


@inline
def are_alike(sigma: Array) -> bool:
    """Whether all proposals have the same scales."""
    for d in range(len(sigma)):
        for n in range(0, sigma.shape[1], LANES):
            other = load(sigma, (d, n), sigma[d, 0])
            if any_lane((other < sigma[d, 0]) | (other > sigma[d, 0])):
                return False
    return True


@inline
def fill_centre(means: Array, centre: Array) -> None:
    """With the middle of the box around `(D, N)` means."""
    dim, proposals = means.shape
    for d in range(dim):
        high, minus_low = splat(-np.inf), splat(-np.inf)
        for n in range(0, proposals, LANES):
            mean = load(means, (d, n), means[d, 0])
            high, minus_low = maximum(mean, high), maximum(0.0 - mean, minus_low)
        centre[d] = 0.5 * (lane_max(high) - lane_max(minus_low))


@inline
def fill_deviations(cholesky: Array, deviations: Array) -> None:
    """With the marginal ones. `cholesky` may be a column that holds only the diagonal."""
    for r in range(len(deviations)):
        square = 0.0
        for d in range(min(r + 1, cholesky.shape[1])):
            square += cholesky[r, d] ** 2
        deviations[r] = math.sqrt(square)


@helper
def skew_of(whiten: Array, deviations: Array) -> float:
    """The longest row of `whiten`, in the marginal `deviations`; inf beyond float32's range."""
    longest = 0.0
    for r in range(len(whiten)):
        square = 0.0
        for d in range(r + 1):
            square += (whiten[r, d] * deviations[d]) ** 2
        if not (1e-10 < deviations[r] < 1e10 and square < np.inf):
            return np.inf
        longest = max(longest, square)
    return math.sqrt(longest)


@helper
def pack(mean: Array, whiten: Array, skew: float, centre: Array, packed: Array) -> float:
    """Lay out the shifts and slopes of four rows at a time, from the last rows to the first.

    Returns the largest |t|^2 that is accurate, or NaN if none is right even to a few percent.
    """
    dim, at, reach = len(mean), 0, 0.0
    for stop in range(dim, 0, -_ROWS):
        for r in range(max(stop - _ROWS, 0), stop):
            column, shift, square = at + r + _ROWS - stop, 0.0, 0.0
            for d in range(r + 1):
                packed[column + _ROWS * (d + 1)] = SCALE * whiten[r, d]
                part = SCALE * whiten[r, d] * (centre[d] - mean[d])
                shift, square = shift + part, square + part * part
            packed[column] = shift
            reach = max(reach, abs(shift) + math.sqrt(square))
        at += _ROWS * (stop + 1)
    growth = 6 + math.sqrt(dim)
    if not growth * ROUNDOFF * (skew + reach) < 0.002:
        return np.nan
    return largest_exponent(growth * skew, growth * reach)


@inline
def exponent(offsets: Array, at: int, dim: int, packed: Array, enough: Vec) -> Vec:
    """|t|^2 at the 16 columns of `offsets` from `at`.

    It stops once every lane has passed `enough`. The last rows, which are the steepest, come first.
    """
    total, rest, stop = splat(np.float32(0)), packed, dim
    while stop > 0:
        t, shared, following = splat_four(rest), max(stop - _ROWS, 0), rest[_ROWS * (stop + 1) :]
        if ROOMY and shared >= _ROWS:  # the next four rows go along, as there are registers
            s = splat_four(following)
            for d in range(shared):
                y = peek(offsets, (d, at))
                t, s = _add_column(t, y, rest, d), _add_column(s, y, following, d)
            for d in range(shared, stop):
                t = _add_column(t, peek(offsets, (d, at)), rest, d)
            total = total + _squares(t) + _squares(s)
            rest, stop = following[_ROWS * (shared + 1) :], shared - _ROWS
        else:
            for d in range(stop):
                t = _add_column(t, peek(offsets, (d, at)), rest, d)
            total, rest, stop = total + _squares(t), following, shared
        if not any_lane(total < enough):
            break
    return total


@inline
def splat_four(block: Array) -> Four:
    """Its first four numbers."""
    return splat(block[0]), splat(block[1]), splat(block[2]), splat(block[3])


@inline
def _add_column(t: Four, y: Vec, block: Array, d: int) -> Four:
    return add_multiples(t, y, block, _ROWS * (d + 1))


@inline
def add_multiples(t: Four, y: Vec, factors: Array, k: int) -> Four:
    """Of `y`, by the four factors from `k` on."""
    a, b, c, d = np.uint64(k), np.uint64(k + 1), np.uint64(k + 2), np.uint64(k + 3)
    first, second = fma(y, factors[a], t[0]), fma(y, factors[b], t[1])
    return first, second, fma(y, factors[c], t[2]), fma(y, factors[d], t[3])


@inline
def _squares(t: Four) -> Vec:
    return fma(t[0], t[0], t[1] * t[1]) + fma(t[2], t[2], t[3] * t[3])


@inline
def in_plane(packed: Array) -> tuple[float, ...]:
    """The five numbers that are not zero in two dimensions."""
    return packed[6], packed[2], packed[11], packed[7], packed[3]


@inline
def add_exponent_in_plane(total: Vec, u: Vec, v: Vec, p: tuple[float, ...]) -> Vec:
    """`total + |t|^2` in two dimensions, the commonest case, without loops."""
    s, t = fma(u, p[0], p[1]), fma(v, p[2], fma(u, p[3], p[4]))
    return fma(t, t, fma(s, s, total))
