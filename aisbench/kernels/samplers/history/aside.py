"""Setting samples aside, bounding what they would add to the moments, and bringing them back."""

import math

import numpy as np

from ... import Array
from ...vector.elementary import exp
from ...vector.jit import helper, inline
from ...vector.simd import LANES, any_lane, lane_sum, load, put
from ..ellipsoids import log_term
from .moments import NOTHING
from .state import Store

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
def _count(h: Store, start: int, stop: int) -> None:
    """Add these samples to the `mass` and `spread` of those set aside."""
    log_pi, log_sum, m = h.log_pi[:stop], h.log_sum[:stop], h.marks
    for i in range(start, stop, LANES):
        weight = exp(load(log_pi, i, -np.inf) - load(log_sum, i, 0.0) - m.cut)
        if any_lane(weight > 0.0):
            m.mass += lane_sum(weight)
            for d in range(len(h.x)):
                offset = load(h.x, (d, i), 0.0) - h.anchor[d]
                h.spread[d] += lane_sum(weight * offset * offset)


@helper
def append(h: Store, x: Array, log_pi: Array, points: Array) -> None:
    """Take in the latest proposal's samples, with its density as their denominator so far."""
    m, count, t = h.marks, len(log_pi), h.marks.terms - 1
    live, back, cut = m.live, m.back, m.cut
    for start in range(0, count, LANES):
        for d in range(len(x)):
            put(points, d, load(x, (d, start), 0.0))
        put(points, 0, log_term(points, h.means, h.whiten, t, m.df) + h.constants[t])
        for lane in range(min(LANES, count - start)):
            k, log_own = np.uint64(start + lane), points[0, lane]
            matters = log_pi[k] - log_own > cut
            i = np.uint64(live if matters else back - 1)
            live, back = live + matters, back - 1 + matters
            for d in range(len(x)):
                h.x[d, i] = x[d, k]
            h.log_pi[i], h.log_sum[i], h.gain[i] = log_pi[k], log_own, 0
            h.number[i] = (m.proposals - 1) * count + start + lane
    _count(h, back, m.back)
    m.live, m.back = live, back


@helper
def move_cut(h: Store, cut: float, mean: Array) -> int:
    """Follow just the samples whose log weight may be above `cut`. All gains must be folded.

    Returns where those start that have come back, and so need their denominators anew.
    """
    m, kept = h.marks, 0
    m.cut, m.next_cut = cut, np.inf
    for i in range(m.live):
        if _matters(h, i):
            if kept < i:
                _swap(h, kept, i)
            kept += 1
    while m.live > kept:
        m.live, m.back = m.live - 1, m.back - 1
        _swap(h, m.live, m.back)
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
    _count(h, m.back, len(h.log_pi))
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
