"""Setting samples aside, bounding what they would add to the moments, and bringing them back."""

import math

import numpy as np

from ... import Array
from ...vector.elementary import exp
from ...vector.jit import helper, inline
from ...vector.simd import LANES, any_lane, fma, lane_sum, load, peek, poke, put, splat
from ..ellipsoids import log_term
from .moments import NOTHING
from .state import SPAN, Store, Work

TOLERANCE = 1e-5  # of the total weight, and of the covariance in any direction


@inline
def _swap(h: Store, one: int, other: int) -> None:
    i, j = np.uint64(one), np.uint64(other)
    for d in range(len(h.x)):
        h.x[d, i], h.x[d, j] = h.x[d, j], h.x[d, i]
    h.log_pi[i], h.log_pi[j] = h.log_pi[j], h.log_pi[i]
    h.log_sum[i], h.log_sum[j] = h.log_sum[j], h.log_sum[i]
    h.number[i], h.number[j] = h.number[j], h.number[i]


@inline
def _matters(h: Store, i: int) -> bool:
    return h.log_pi[np.uint64(i)] - h.log_sum[np.uint64(i)] > h.marks.cut


@helper
def _count(h: Store, start: int, stop: int, weights: Array) -> None:
    """Add these samples to the `mass` and `spread` of those set aside, a tile at a time."""
    log_pi, log_sum, m = h.log_pi[:stop], h.log_sum[:stop], h.marks
    for at in range(start, stop, SPAN):
        end, mass = min(at + SPAN, stop), splat(0.0)
        for i in range(at, end, LANES):
            weight = exp(load(log_pi, i, -np.inf) - load(log_sum, i, 0.0) - m.cut)
            poke(weights, i - at, weight)
            mass += weight
        m.mass += lane_sum(mass)
        for d in range(len(h.x) if any_lane(mass > 0.0) else 0):
            spread = splat(0.0)
            for i in range(at, end, LANES):
                offset = load(h.x, (d, i), 0.0) - h.anchor[d]
                spread = fma(peek(weights, i - at) * offset, offset, spread)
            h.spread[d] += lane_sum(spread)


@helper
def append(h: Store, work: Work, x: Array, log_pi: Array) -> None:
    """Take in the latest proposal's samples, with its density as their denominator so far."""
    m, count, t = h.marks, len(log_pi), h.marks.terms - 1
    live, back, cut, first = m.live, m.back, m.cut, (m.proposals - 1) * count
    log_own, places = work.values, work.places
    for at in range(0, count, SPAN):
        size, own_log_pi = min(SPAN, count - at), log_pi[at:]
        for start in range(0, size, LANES):
            for d in range(len(x)):
                put(work.points, d, load(x, (d, at + start), 0.0))
            poke(log_own, start, log_term(work.points, h.means, h.whiten, t, m.df) + h.constants[t])
        for k in range(size):
            matters = int(own_log_pi[k] - log_own[k] > cut)
            back -= 1 - matters
            places[k] = i = np.uint64(back + matters * (live - back))
            live += matters
            h.log_pi[i], h.log_sum[i] = own_log_pi[k], log_own[k]
            h.gain[i], h.number[i] = 0, first + at + k
        for d in range(len(x)):
            source, row = x[d, at:], h.x[d]
            for k in range(size):
                row[places[k]] = source[k]
    _count(h, back, m.back, work.values)
    m.live, m.back = live, back


@helper
def move_cut(h: Store, work: Work, cut: float, mean: Array) -> int:
    """Follow just the samples whose log weight may be above `cut`. All gains must be folded.

    Returns where those start that have come back, and so need their denominators anew.
    """
    m = h.marks
    m.cut, m.next_cut = cut, np.inf
    for i in range(m.live - 1, -1, -1):
        if not _matters(h, i):
            m.live, m.back = m.live - 1, m.back - 1
            _swap(h, i, m.live)
            _swap(h, m.live, m.back)
    kept = m.live
    for i in range(m.back, len(h.log_pi)):
        if _matters(h, i):
            _swap(h, i, m.back)
            _swap(h, m.back, m.live)
            m.live, m.back = m.live + 1, m.back + 1
    for i in range(m.live):
        h.gain[i] = 0 if i < kept else -1  # the old `log_sum` is left only as a scale
    m.mass = 0
    for d in range(len(mean)):
        h.anchor[d], h.spread[d] = mean[d], 0
    _count(h, m.back, len(h.log_pi), work.values)
    return kept


@helper
def assess(
    h: Store, log_total: float, mean: Array, covariance: Array, whiten: Array, usable: bool
) -> tuple[bool, float]:
    """Whether these moments can do without the samples set aside, and a cut that would let them.

    A sample of the share s moves the covariance by s times its squared Mahalanobis distance.
    """
    m, leverage = h.marks, 1.0
    for r in range(len(mean) if usable else 0):
        row = 0.0
        for d in range(r + 1):
            far = math.sqrt(h.spread[d] / m.mass) + abs(h.anchor[d] - mean[d]) if m.mass else 0.0
            row += abs(whiten[r, d]) * max(far, 2 * math.sqrt(covariance[d, d]))
        leverage += row * row
    share = max(TOLERANCE / leverage, NOTHING) if usable and leverage < np.inf else NOTHING
    allowed = log_total + math.log(share)
    count = m.live + len(h.log_pi) - m.back
    return m.mass == 0 or m.cut + math.log(m.mass) <= allowed, allowed - math.log(count)
