"""Squared distances from a Gaussian's mean in float32, and how far they can be trusted.

Points are narrowed as offsets y from a centre near them. A Gaussian's exponent is then -|t|^2 in
base 2, with `t = slope y + shift`. Rounding moves |t|^2 by about `g u (skew |t|^2 + reach |t|)`.
Here u is float32's roundoff, g allows for D roundings that add up at random, `reach` measures the
shift, and `skew` the cancellation within a row of `slope`, which is 1 without correlations.
"""

import math

import numpy as np

from .. import Array
from ..vector.jit import helper, inline
from ..vector.simd import Vec, any_lane, fma, peek, splat

LN2 = math.log(2)
SCALE = math.sqrt(0.5 / LN2)  # exp(-z^2 / 2) = 2^-((SCALE z)^2)
ROUNDOFF = 2.0**-24
ALLOWED_ERROR = 9e-5  # of the 1e-4 promised for a log density; the polynomial takes the rest
_ROWS = 4


def packed_size(dim: int) -> int:
    return sum(_ROWS * (stop + 1) for stop in range(dim, 0, -_ROWS))


@inline
def largest_exponent(relative: float, absolute: float) -> float:
    """The largest q at which an error of `u (relative q + absolute sqrt(q))` is allowed."""
    a, b = relative * ROUNDOFF * LN2, absolute * ROUNDOFF * LN2
    root = 2 * ALLOWED_ERROR / (b + math.sqrt(b * b + 4 * a * ALLOWED_ERROR))
    return root * root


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
    total, rest = splat(np.float32(0)), packed
    for stop in range(dim, 0, -_ROWS):
        t0, t1, t2, t3 = splat(rest[0]), splat(rest[1]), splat(rest[2]), splat(rest[3])
        for d in range(stop):
            y, k = peek(offsets, (d, at)), _ROWS * (d + 1)
            t0, t1 = fma(y, rest[np.uint64(k)], t0), fma(y, rest[np.uint64(k + 1)], t1)
            t2, t3 = fma(y, rest[np.uint64(k + 2)], t2), fma(y, rest[np.uint64(k + 3)], t3)
        rest = rest[_ROWS * (stop + 1) :]
        total += fma(t0, t0, t1 * t1) + fma(t2, t2, t3 * t3)
        if not any_lane(total < enough):
            break
    return total


@inline
def in_plane(packed: Array) -> tuple[float, ...]:
    """The five numbers that are not zero in two dimensions."""
    return packed[6], packed[2], packed[11], packed[7], packed[3]


@inline
def add_exponent_in_plane(total: Vec, u: Vec, v: Vec, p: tuple[float, ...]) -> Vec:
    """`total + |t|^2` in two dimensions, the commonest case, without loops."""
    s, t = fma(u, p[0], p[1]), fma(v, p[2], fma(u, p[3], p[4]))
    return fma(t, t, fma(s, s, total))
