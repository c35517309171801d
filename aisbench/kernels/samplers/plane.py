"""The density of one mixture of a few Gaussians in two dimensions, which most tables sample."""

import math

import numpy as np

from .. import Array
from ..vector.elementary import add_exp2_clipped, clip_exponent, log_single
from ..vector.jit import inline, kernel
from ..vector.scratch import aligned
from ..vector.simd import LANES, Vec, fma, get, load, minimum, narrow, put, splat, store, widen

_TILE = 8  # vectors of samples, which go through each of three short loops together


@kernel
def log_mixture_single(x: Array, constants: Array, means: Array, whiten: Array) -> Array:
    """As `ellipsoids.log_mixture`, to 1e-5.

    The terms are float64. Only their ratios to the largest are summed in float32.
    """
    (batch, _, count), components = x.shape, len(means)
    out, rows = np.empty((batch, count)), np.empty((components, 3))
    for c in range(components):
        below = whiten[c, 1, 0] if whiten.shape[2] == 2 else 0.0
        for column, entry in enumerate((whiten[c, 0, 0], below, whiten[c, 1, -1])):
            rows[c, column] = math.sqrt(0.5) * entry
    depths = aligned((components + _TILE, LANES), np.float64)
    gaps = aligned((_TILE * (components + 1), LANES), np.float32)
    lows, totals = depths[components:], gaps[_TILE * components :]
    for b in range(batch):
        for at in range(0, count, _TILE * LANES):
            filled = min(_TILE, (count - at + LANES - 1) // LANES)
            for j in range(filled):
                point = load(x, (b, 0, at + j * LANES), 0.0), load(x, (b, 1, at + j * LANES), 0.0)
                low = _fill_depths(point, constants, means, rows, depths)
                put(lows, j, low)
                for c in range(components):
                    gap = narrow(get(depths, c) - low) * (1 / math.log(2))
                    put(gaps, j * components + c, clip_exponent(gap))
            for j in range(filled):
                total = splat(np.float32(0))
                for c in range(components):
                    total = add_exp2_clipped(total, get(gaps, j * components + c))
                put(totals, j, total)
            for j in range(filled):
                store(out, (b, at + j * LANES), widen(log_single(get(totals, j))) - get(lows, j))
    return out


@inline
def _fill_depths(
    point: tuple[Vec, Vec], constants: Array, means: Array, rows: Array, depths: Array
) -> Vec:
    """Minus the log of each term. Returns the least."""
    low = splat(np.inf)
    for c in range(len(means)):
        u, v = point[0] - means[c, 0], point[1] - means[c, 1]
        s, t = u * rows[c, 0], fma(u, rows[c, 1], v * rows[c, 2])
        depth = fma(s, s, fma(t, t, -constants[c]))
        put(depths, c, depth)
        low = minimum(depth, low)
    return low
