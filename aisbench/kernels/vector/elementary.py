"""Elementary functions of vectors. The float64 ones are accurate to a few units of rounding."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from .jit import inline
from .simd import Vec, fma, from_bits, maximum, minimum, to_bits, where

# Adding 1.5 * 2^52 rounds a double to an integer and leaves that integer in the low bits.
_ROUND = 1.5 * 2.0**52
_LN2 = math.log(2)
_LN2_HIGH = float(np.float32(_LN2))  # short, so that its products with exponents are exact
_LN2_LOW = -1.9046542999577679e-09
_SQRT_HALF_BITS = np.float64(math.sqrt(0.5)).view(np.uint64)
_SQRT_HALF_BITS_SINGLE = np.float32(math.sqrt(0.5)).view(np.uint32)

_EXP_EVEN = tuple(1 / math.factorial(k) for k in range(0, 13, 2))
_EXP_ODD = tuple(1 / math.factorial(k) for k in range(1, 13, 2))
_ATANH = tuple(2 / (2 * k + 1) for k in range(10))
_SIN = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8))
_COS = tuple((-1) ** k / math.factorial(2 * k) for k in range(9))
_ATANH_SINGLE, _SIN_SINGLE, _COS_SINGLE = _ATANH[:5], _SIN[:5], _COS[:5]
_EXP2 = tuple(
    float(np.float32(c))
    for c in Chebyshev.interpolate(np.exp2, 4, domain=[-0.5, 0.5]).convert(kind=Polynomial).coef
)


@inline
def polynomial(x: Vec, coefficients: tuple[float, ...]) -> Vec:
    """The sum of `coefficients[k] * x**k`, by Horner's rule."""
    last = len(coefficients) - 1
    total = fma(x, coefficients[last], coefficients[last - 1])
    for k in range(last - 2, -1, -1):
        total = fma(total, x, coefficients[k])
    return total


@inline
def exp(x: Vec) -> Vec:
    """`e**x`, but 0 below -700 and for NaN, and `e**700` above 700."""
    clipped = minimum(maximum(x, -700.0), 700.0)
    shifted = fma(clipped, 1 / _LN2, _ROUND + 1023)
    n = shifted - (_ROUND + 1023)
    rest = fma(n, -_LN2_LOW, fma(n, -_LN2_HIGH, clipped))
    square = rest * rest  # two short chains of operations run side by side
    series = fma(polynomial(square, _EXP_ODD), rest, polynomial(square, _EXP_EVEN))
    return where(x > -700.0, series * from_bits(to_bits(shifted) << 52), 0.0)


@inline
def log_positive(x: Vec) -> Vec:
    """The logarithm of a finite, positive, normal number."""
    biased = (to_bits(x) - _SQRT_HALF_BITS + (1023 << 52)) >> 52
    mantissa = from_bits(to_bits(x) - ((biased - 1023) << 52))  # from sqrt(1/2) to sqrt(2)
    n = from_bits(biased | 0x4330000000000000) - (2.0**52 + 1023)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    return fma(n, _LN2, s * polynomial(s * s, _ATANH))


@inline
def log(x: Vec) -> Vec:
    """The logarithm; -inf below 1e-307, and inf and NaN for themselves."""
    return where(x < 1e-307, -np.inf, where(x < np.inf, log_positive(x), x))


@inline
def log_add_exp(a: Vec, b: Vec) -> Vec:
    top = maximum(a, b)
    return top + log_positive(1.0 + exp(minimum(a, b) - top))


@inline
def sin_cos(x: Vec) -> tuple[Vec, Vec]:
    """The sine and cosine of an angle within a quarter of pi of zero."""
    square = x * x
    return x * polynomial(square, _SIN), polynomial(square, _COS)


@inline
def log_single(x: Vec) -> Vec:
    """As `log_positive`, in float32."""
    biased = (to_bits(x) - _SQRT_HALF_BITS_SINGLE + (127 << 23)) >> 23
    mantissa = from_bits(to_bits(x) - ((biased - 127) << 23))
    n = from_bits(biased | 0x4B000000) - (2.0**23 + 127)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    return fma(n, _LN2, s * polynomial(s * s, _ATANH_SINGLE))


@inline
def sin_cos_single(x: Vec) -> tuple[Vec, Vec]:
    """As `sin_cos`, in float32."""
    square = x * x
    return x * polynomial(square, _SIN_SINGLE), polynomial(square, _COS_SINGLE)


@inline
def add_exp2_single(total: Vec, minus_x: Vec) -> Vec:
    """`total + 2**-minus_x` in float32, to 4e-6. Powers below 2**-100 count as 2**-100."""
    return add_exp2_clipped(total, clip_exponent(minus_x))


@inline
def clip_exponent(minus_x: Vec) -> Vec:
    return minimum(minus_x, 100.0)


@inline
def add_exp2_clipped(total: Vec, clipped: Vec) -> Vec:
    """The rest of `add_exp2_single`. A hot loop stores its exponents, and a second one takes this.

    The CPU overlaps more turns of two short loops than of one long one.
    """
    shifted = (1.5 * 2.0**23 + 127) - clipped
    rest = ((1.5 * 2.0**23 + 127) - shifted) - clipped
    return fma(polynomial(rest, _EXP2), from_bits(to_bits(shifted) << 23), total)
