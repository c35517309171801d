"""A mixture of many components with the same diagonal scales: a population with weights."""

import math

import numpy as np

from .. import Array
from ..vector.elementary import add_exp2_single, log
from ..vector.jit import inline, kernel
from ..vector.scratch import aligned
from ..vector.simd import (
    LANES,
    fma,
    lane_max,
    lane_sum,
    load,
    maximum,
    minimum,
    peek,
    poke,
    splat,
    store,
    where,
    widen,
)
from .denominator import log_population
from .mixture import Mixture
from .moments import responsibility_moments
from .single import LN2, SCALE, largest_exponent

_LEAST = 1e-200  # of a weight, as in `responsibility_moments`
_STEP = 4 * LANES
_RUN = 64 * LANES  # the most samples that are summed in float32
_TILE_FLOATS = 5200  # of samples, which stay in the first-level cache


class WeightedPopulation(Mixture):
    """Its log density is right to 1e-4, and a component's share of a sample to 2e-4."""

    def log_density(self, x: Array) -> Array:
        constants, means, _, df = self.terms
        return _log_density(x, constants, means, self.cholesky, df)

    def shared_moments(
        self, x: Array, w: Array, log_q: Array, spread: bool, shares: Array | None = None
    ) -> tuple[Array, Array, Array]:
        if spread or self.df < math.inf:
            return super().shared_moments(x, w, log_q, spread)
        constants, *shapes = self.terms
        totals, means, left = _shared_means(x, w, log_q, constants, self.means, self.whiten)
        if left.max() > -np.inf:
            exact = responsibility_moments(x, w, log_q, left, *shapes, False)
            totals, means = totals + exact[0], means + exact[1]
        return totals, means, np.zeros((*totals.shape, 0, 0))


@kernel
def _log_density(x: Array, constants: Array, means: Array, sigma: Array, df: float) -> Array:
    batch, components, dim = means.shape
    out = np.empty((batch, x.shape[2]))
    for b in range(batch):
        alive = 0
        for c in range(components):
            alive += constants[b, c] > -np.inf
        centres, scales = np.empty((1, dim, alive)), np.empty((1, dim, alive))
        heights, n = np.empty((1, alive)), 0
        for c in range(components):
            if constants[b, c] > -np.inf:
                for d in range(dim):
                    centres[0, d, n], scales[0, d, n] = means[b, c, d], sigma[b, c, d, 0]
                heights[0, n] = constants[b, c]
                n += 1
        own = log_population(x[b : b + 1], centres, scales, heights, df)
        for i in range(0, out.shape[1], LANES):
            store(out, (b, i), load(own, (0, i), 0.0))
    return out


@kernel
def _shared_means(
    x: Array, w: Array, log_q: Array, constants: Array, means: Array, whiten: Array
) -> tuple[Array, Array, Array]:
    """Each component's total share of the weights, and its weighted mean, summed in float32.

    A component that float32 cannot get right has zeros. The last result holds only their constants.
    """
    (batch, dim, count), components = x.shape, constants.shape[1]
    totals, moved, left = np.zeros(constants.shape), np.zeros(means.shape), constants.copy()
    span = min(max(_TILE_FLOATS // dim // _STEP, 1) * _STEP, _RUN)
    offsets, handicap = aligned((dim, span), np.float32), aligned((span,), np.float32)
    shares, shifts = aligned((span,), np.float32), np.empty((components, dim), np.float32)
    centre, pull, least = np.empty(dim), np.empty(count), np.empty(components)
    trusted, unit = np.empty(components), np.empty(dim)
    for b in range(batch):
        own_totals, own_moved = totals[b], moved[b]
        top = _frame(x[b], w[b], log_q[b], pull, centre)
        for c in range(components):
            square = 0.0
            for d in range(dim):
                unit[d] = SCALE * whiten[b, 0, d, 0]
                shifts[c, d] = shift = unit[d] * (centre[d] - means[b, c, d])
                square += shift * shift
            trusted[c] = largest_exponent(6 + 2 * math.sqrt(dim), 6 * math.sqrt(square))
            least[c] = np.inf
        taken = 0
        while taken < count:
            taken, held = _narrow(x[b], pull, top, taken, unit, centre, offsets, handicap)
            for c in range(components if held else 0):
                if constants[b, c] > -np.inf:
                    low = _exponents(offsets, handicap, shifts[c], held, shares)
                    if low < least[c]:
                        fall, least[c] = math.exp(LN2 * (low - least[c])), low
                        own_totals[c] *= fall
                        for d in range(dim):
                            own_moved[c, d] *= fall
                    own_totals[c] += _sum_shares(offsets, least[c], held, shares, own_moved[c])
        for c in range(components):
            total, right = own_totals[c], least[c] + math.log2(count) <= trusted[c]
            share = total * math.exp(constants[b, c] + top - least[c] * LN2) if right else 0.0
            own_totals[c] = share if share > _LEAST else 0.0
            left[b, c] = -np.inf if right else constants[b, c]
            for d in range(dim):
                own_moved[c, d] = centre[d] + own_moved[c, d] / total / unit[d] if right else 0.0
    return totals, moved, left


@inline
def _frame(x: Array, w: Array, log_q: Array, pull: Array, centre: Array) -> float:
    """Fill in the weighted mean, and each sample's log weight over the mixture; return the top."""
    high, total = splat(-np.inf), splat(0.0)
    for i in range(0, len(w), LANES):
        weight = load(w, i, 0.0)
        own = where(weight > _LEAST, log(weight) - load(log_q, i, 0.0), -np.inf)
        store(pull, i, own)
        high, total = maximum(own, high), total + weight
    for d in range(len(x)):
        lanes = splat(0.0)
        for i in range(0, len(w), LANES):
            lanes = fma(load(w, i, 0.0), load(x, (d, i), 0.0), lanes)
        centre[d] = lane_sum(lanes) / lane_sum(total)
    return lane_max(high)


@inline
def _narrow(
    x: Array,
    pull: Array,
    top: float,
    i: int,
    unit: Array,
    centre: Array,
    offsets: Array,
    handicap: Array,
) -> tuple[int, int]:
    """Fill the last two arrays with samples that have weight, from `i` on, in the scale of `unit`.

    Returns the first sample that is left, and how many were taken.
    """
    held = 0
    while i < len(pull) and held < len(handicap):
        if pull[i] > -np.inf:
            for d in range(len(x)):
                offsets[d, held] = (x[d, i] - centre[d]) * unit[d]
            handicap[held] = (top - pull[i]) * (1 / LN2)
            held += 1
        i += 1
    for k in range(held, len(handicap)):
        handicap[k] = np.inf
        for d in range(len(x)):
            offsets[d, k] = 0
    return i, held


@inline
def _exponents(offsets: Array, handicap: Array, shift: Array, held: int, out: Array) -> float:
    """Fill `out` with minus the base-2 log of each sample's term, and return the least."""
    low = splat(np.float32(np.inf))
    for i in range(0, held, _STEP):
        j, k, m = i + LANES, i + 2 * LANES, i + 3 * LANES
        q0, q1, q2, q3 = peek(handicap, i), peek(handicap, j), peek(handicap, k), peek(handicap, m)
        for d in range(len(shift)):
            t0, t1 = peek(offsets, (d, i)) + shift[d], peek(offsets, (d, j)) + shift[d]
            t2, t3 = peek(offsets, (d, k)) + shift[d], peek(offsets, (d, m)) + shift[d]
            q0, q1, q2, q3 = fma(t0, t0, q0), fma(t1, t1, q1), fma(t2, t2, q2), fma(t3, t3, q3)
        for at, q in (i, q0), (j, q1), (k, q2), (m, q3):
            poke(out, at, q)
        low = minimum(minimum(minimum(q0, q1), minimum(q2, q3)), low)
    return -lane_max(0.0 - low)


@inline
def _sum_shares(offsets: Array, least: float, held: int, shares: Array, sums: Array) -> float:
    """Turn the exponents into terms over the largest. Returns their sum; `sums` gets moments."""
    lanes = zero = splat(np.float32(0))
    for i in range(0, held, 2 * LANES):
        p0 = add_exp2_single(zero, peek(shares, i) - least)
        p1 = add_exp2_single(zero, peek(shares, i + LANES) - least)
        poke(shares, i, p0)
        poke(shares, i + LANES, p1)
        lanes += p0 + p1
    last = len(sums) - 1
    for d in range(0, len(sums), 5):
        e, f, g, h = min(d + 1, last), min(d + 2, last), min(d + 3, last), min(d + 4, last)
        s0 = s1 = s2 = s3 = s4 = zero
        for i in range(0, held, LANES):
            p = peek(shares, i)
            s0, s1 = fma(p, peek(offsets, (d, i)), s0), fma(p, peek(offsets, (e, i)), s1)
            s2, s3 = fma(p, peek(offsets, (f, i)), s2), fma(p, peek(offsets, (g, i)), s3)
            s4 = fma(p, peek(offsets, (h, i)), s4)
        parts = lane_sum(s0), lane_sum(s1), lane_sum(s2), lane_sum(s3), lane_sum(s4)
        for k in range(min(5, len(sums) - d)):
            sums[d + k] += parts[k]
    return lane_sum(widen(lanes))
