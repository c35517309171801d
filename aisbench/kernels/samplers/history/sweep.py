"""One pass over live samples: adds proposals to their denominators, and sums their moments."""

import math

import numpy as np

from ... import Array
from ...vector.elementary import add_exp2_single, exp, log_positive
from ...vector.jit import helper, inline
from ...vector.simd import (
    LANES,
    any_lane,
    fma,
    get,
    lane_max,
    load,
    maximum,
    minimum,
    narrow,
    peek,
    poke,
    prefetch,
    put,
    splat,
    sqrt,
    store,
    where,
    widen,
)
from ..ellipsoids import log_term
from ..moments import add_products, empty_lanes
from ..single import HIGH_DIM, LN2, MOST_UNSUMMED, add_exponent_in_plane, exponent, in_plane
from .state import SPAN, Store, Work

MOST_ADDITIONS = 256  # to a float32 gain, before it is folded into the float64 sum
_PLANE_SPAN = 64 * LANES  # samples in two dimensions that stay in the first-level cache
_NEGLIGIBLE = 20  # terms that are passed over add up to at most 2^-20 of a denominator
_LARGEST_GAIN = 90  # as a power of 2


@helper
def fold(h: Store, start: int, stop: int) -> None:
    """Move the gains of these samples into their `log_sum`."""
    log_sum = h.log_sum[: h.marks.live]
    for i in range(start, stop, LANES):
        gain = peek(h.gain, i)
        if any_lane(gain > 0.0):
            growth = log_positive(1.0 + widen(maximum(gain, 0.0)))
            store(log_sum, i, load(log_sum, i, 0.0) + growth)
            poke(h.gain, i, minimum(gain, 0.0))


@helper
def refresh(h: Store, start: int, stop: int) -> None:
    """Derive what these samples have in float32 from what they have in float64."""
    m, low = h.marks, splat(np.float32(np.inf))
    log_pi, log_sum = h.log_pi[: m.live], h.log_sum[: m.live]
    for i in range(start, stop, LANES):
        own = load(log_sum, i, np.inf)
        level = narrow((own - m.base) * (1 / LN2))
        deficit = narrow((own - load(log_pi, i, 0.0) + m.scale) * (1 / LN2))
        weight = add_exp2_single(splat(np.float32(0)), maximum(deficit, -120.0))
        poke(h.level, i, level)
        poke(h.weight, i, where(deficit < 100.0, weight, 0.0))
        low = minimum(level, low)
        for d in range(len(h.plane)):
            poke(h.plane, (d, i), narrow(load(h.x, (d, i), 0.0) - h.centre[d]))
    m.lowest = min(m.lowest, -lane_max(0.0 - low))


@helper
def sweep(h: Store, work: Work, start: int, first: int, last: int, with_moments: bool) -> None:
    """Add the proposals from `first` to before `last`, at the live samples from `start` on."""
    m, dim, crowd = h.marks, len(h.x), math.log2(len(h.constants))
    span, unsummed = _PLANE_SPAN if dim == 2 else SPAN, 0
    for at in range(start, m.live, span):
        stop = min(at + span, m.live)
        if dim != 2:
            _gather(h.x, h.centre, at, stop, work.offsets, not with_moments)
        for j in range(first, last):
            peak = (h.constants[j] - m.base) * (1 / LN2)
            # The terms of a sum, by their share of it, have exponents of `room + crowd` at most.
            most_room = h.trusted[j] - crowd - abs(peak) / 2
            if dim < HIGH_DIM:  # where few samples lie so far under a peak as to gain more
                most_room = min(most_room, _LARGEST_GAIN)
            if dim == 2 and h.trusted[j] > 0 and peak - m.lowest <= most_room:
                _add_in_plane(h.plane, h.level, h.gain, at, stop, in_plane(h.packed[j]), peak)
            else:
                _add_with_care(h, work, at, stop, j, peak, most_room, crowd)
            if (j - first + 1) % MOST_ADDITIONS == 0:
                fold(h, at, stop)
                refresh(h, at, stop)
        if with_moments:
            if dim == 2:
                _add_moments_in_plane(h.plane, h.weight, h.gain, at, stop, work.lanes)
            else:
                _add_moments(h, work, at, stop)
            unsummed += span
            if unsummed >= MOST_UNSUMMED or stop == m.live:
                empty_lanes(work.lanes, work.products)
                unsummed = 0


@inline
def _gather(x: Array, centre: Array, at: int, stop: int, offsets: Array, looks_ahead: bool) -> None:
    """If it `looks_ahead`, it starts to fetch the next tile. Summing the moments does that too."""
    for d in range(len(x)):
        middle = centre[d]
        for i in range(at, stop, LANES):
            if looks_ahead:
                prefetch(x, (d, i + SPAN))
                prefetch(x, (d, i + SPAN + LANES // 2))
            poke(offsets, (d, i - at), narrow(load(x, (d, i), middle) - middle))


@inline
def _add_in_plane(
    plane: Array, level: Array, gain: Array, at: int, stop: int, p: tuple[float, ...], peak: float
) -> None:
    for i in range(at, stop, LANES):
        u, v = peek(plane, (0, i)), peek(plane, (1, i))
        deficit = add_exponent_in_plane(peek(level, i) - peak, u, v, p)
        poke(gain, i, add_exp2_single(peek(gain, i), deficit))


@helper
def _add_with_care(
    h: Store, work: Work, at: int, stop: int, j: int, peak: float, most_room: float, crowd: float
) -> None:
    """Each vector of samples passes over proposal j, or takes it in float32, or else in float64."""
    dim, packed = len(h.x), h.packed[j]
    usable = h.trusted[j] > 0 and abs(peak) < 1e5
    offsets, origin = (h.plane, 0) if dim == 2 else (work.offsets, at)
    for i in range(at, stop, LANES):
        if usable:
            room = peak - peek(h.level, i)  # the proposal's peak over the denominator
            enough = fma(room, 1.05, 1.05 * (_NEGLIGIBLE + crowd) + 1)
            distance = exponent(offsets, i - origin, dim, packed, enough)
            matters = distance < enough
            if not any_lane(matters):
                continue
            deficit = where(matters, distance - room, 100.0)
            if not any_lane((matters & (room > most_room)) | (deficit < -_LARGEST_GAIN)):
                poke(h.gain, i, add_exp2_single(peek(h.gain, i), deficit))
                continue
        for d in range(dim):
            put(work.points, d, load(h.x, (d, i), 0.0))
        log_sum, gain = h.log_sum[: h.marks.live], peek(h.gain, i)
        term = log_term(work.points, h.means, h.whiten, j, h.marks.df) + h.constants[j]
        before = load(log_sum, i, np.inf)
        deficit = narrow((before - term) * (1 / LN2))
        if not any_lane(deficit < -_LARGEST_GAIN):
            poke(h.gain, i, add_exp2_single(gain, deficit))
            continue
        after = maximum(term, before)
        total = fma(1.0 + widen(gain), exp(before - after), exp(term - after))
        store(log_sum, i, after)
        poke(h.gain, i, narrow(where(after < np.inf, total - 1.0, 0.0)))
        refresh(h, i, i + LANES)


@inline
def _add_moments(h: Store, work: Work, at: int, stop: int) -> None:
    dim, count = len(h.x), stop - at
    roots = work.offsets[dim]
    for i in range(0, count, LANES):
        poke(roots, i, sqrt(peek(h.weight, at + i) / (1.0 + peek(h.gain, at + i))))
    for d in range(dim):
        for i in range(0, count, LANES):
            poke(work.offsets, (d, i), peek(work.offsets, (d, i)) * peek(roots, i))
    filled = (count + LANES - 1) // LANES
    add_products(work.offsets, work.offsets, filled, work.lanes, h.x, stop)


@inline
def _add_moments_in_plane(
    plane: Array, weight: Array, gain: Array, at: int, stop: int, lanes: Array
) -> None:
    uu = vu = vv = wu = wv = ww = splat(np.float32(0))
    for i in range(at, stop, LANES):
        u, v, w = peek(plane, (0, i)), peek(plane, (1, i)), peek(weight, i) / (1.0 + peek(gain, i))
        first, second = w * u, w * v
        uu, vu, vv = fma(first, u, uu), fma(first, v, vu), fma(second, v, vv)
        wu, wv, ww = wu + first, wv + second, ww + w
    for place, part in (0, uu), (4, vu), (5, vv), (8, wu), (9, wv), (10, ww):
        put(lanes, place, get(lanes, place) + part)
