"""Kernels on weights: forming them, leaving the log domain, and summing."""

import numpy as np

from .. import Array
from ..vector.elementary import exp, log_add_exp
from ..vector.jit import inline, kernel
from ..vector.simd import (
    LANES,
    any_lane,
    fma,
    lane_max,
    lane_sum,
    load,
    maximum,
    splat,
    store,
    where,
)

# The columns of a row of running sums. D means and then D variances follow them.
LOG_TOTAL, LOG_SQUARES, LOG_LARGEST, MOMENTS = 0, 1, 2, 3


@kernel
def scale(log_w: Array) -> tuple[Array, Array]:
    """`(B, M)` weights over their largest, and its `(B,)` log. A row of -inf gives zeros."""
    w, top = np.empty_like(log_w), np.empty(len(log_w))
    for b in range(len(log_w)):
        top[b] = _scale(log_w[b], w[b])
    return w, top


@kernel
def ratio(log_pi: Array, log_q: Array, least: float, added: float) -> Array:
    """`log(pi / q + exp(added))`, where a log ratio under `least` counts as -inf."""
    log_w: Array = np.empty(log_pi.shape)
    for b in range(len(log_w)):
        _ratio(log_pi[b], log_q[b], least, added, log_w[b])
    return log_w


@kernel
def weigh(log_pi: Array, log_q: Array, least: float, added: float) -> tuple[Array, Array, Array]:
    """The `ratio` and its `scale`, one trial at a time."""
    log_w, w, top = np.empty(log_pi.shape), np.empty(log_pi.shape), np.empty(len(log_pi))
    for b in range(len(log_w)):
        _ratio(log_pi[b], log_q[b], least, added, log_w[b])
        top[b] = _scale(log_w[b], w[b])
    return log_w, w, top


@inline
def _scale(log_w: Array, w: Array) -> float:
    high = splat(-np.inf)
    for i in range(0, len(w), LANES):
        high = maximum(load(log_w, i, -np.inf), high)
    top = lane_max(high)
    for i in range(0, len(w), LANES):
        store(w, i, exp(load(log_w, i, 0.0) - top))
    return float(top)


@inline
def _ratio(log_pi: Array, log_q: Array, least: float, added: float, out: Array) -> None:
    for i in range(0, len(out), LANES):
        log_w = load(log_pi, i, 0.0) - load(log_q, i, 0.0)
        log_w = where(log_w < least, -np.inf, log_w)
        store(out, i, log_add_exp(log_w, splat(added)) if added > -np.inf else log_w)


@kernel
def power_for(log_w: Array, ess: float) -> Array:
    """For each row, the power of its weights that brings their ESS up to `ess`, to 1 in 10^6."""
    powers = np.empty(len(log_w))
    for b in range(len(log_w)):
        top, low, high = log_w[b].max(), np.log(1e-12), 0.0
        for _ in range(25):
            middle, first, second = 0.5 * (low + high), splat(0.0), splat(0.0)
            for i in range(0, log_w.shape[1], LANES):
                w = exp((load(log_w, (b, i), -np.inf) - top) * np.exp(middle))
                first, second = first + w, fma(w, w, second)
            is_even = lane_sum(first) ** 2 >= ess * lane_sum(second)
            low, high = (middle, high) if is_even else (low, middle)
        powers[b] = np.exp(low)
    return powers


@kernel
def are_densities(log_pi: Array) -> bool:
    """Whether none is NaN or +inf."""
    for b in range(len(log_pi)):
        for i in range(0, log_pi.shape[1], LANES):
            if any_lane(where(load(log_pi, (b, i), 0.0) < np.inf, 0.0, 1.0) > 0.0):
                return False
    return True


@kernel
def accumulate(sums: Array, x: Array, w: Array, top: Array) -> None:
    """Merge samples with the weights `w * exp(top)` into `(B, 3 + 2 D)` running sums.

    The first D coordinates of `x` count. One row of `w` serves all trials.
    Means and variances are merged as such, so a large offset in `x` costs no accuracy.
    """
    batch, dim, count = len(x), (sums.shape[1] - MOMENTS) // 2, x.shape[2]
    for b in range(batch):
        if top[b] == -np.inf:
            continue
        row = b if len(w) > 1 else 0
        first, second = splat(0.0), splat(0.0)
        for i in range(0, count, LANES):
            weight = load(w, (row, i), 0.0)
            first, second = first + weight, fma(weight, weight, second)
        total = lane_sum(first)
        log_total, log_before = top[b] + np.log(total), sums[b, LOG_TOTAL]
        sums[b, LOG_TOTAL] = np.logaddexp(log_before, log_total)
        log_squares = 2 * top[b] + np.log(lane_sum(second))
        sums[b, LOG_SQUARES] = np.logaddexp(sums[b, LOG_SQUARES], log_squares)
        sums[b, LOG_LARGEST] = max(sums[b, LOG_LARGEST], top[b])
        share = 1 / (1 + np.exp(log_before - log_total))
        for first_row in range(0, dim, 2):  # one sum alone would wait for each of its terms
            rows = first_row, min(first_row + 1, dim - 1)
            moments = _moments_of_two(x[b], rows, w[row], total)
            for d in range(rows[0], rows[1] + 1):
                mean, squares = moments[d - first_row]
                gap = mean - sums[b, MOMENTS + d]
                sums[b, MOMENTS + d] += share * gap
                before = (1 - share) * (sums[b, MOMENTS + dim + d] + share * gap * gap)
                sums[b, MOMENTS + dim + d] = before + share * squares / total


@inline
def _moments_of_two(
    x: Array, rows: tuple[int, int], w: Array, total: float
) -> tuple[tuple[float, float], ...]:
    """The mean of each row, and the weighted sum of its squares about that."""
    (d, e), one, two = rows, splat(0.0), splat(0.0)
    for i in range(0, len(w), LANES):
        weight = load(w, i, 0.0)
        one, two = fma(weight, load(x, (d, i), 0.0), one), fma(weight, load(x, (e, i), 0.0), two)
    m, n, one, two = lane_sum(one) / total, lane_sum(two) / total, splat(0.0), splat(0.0)
    for i in range(0, len(w), LANES):
        weight, u, v = load(w, i, 0.0), load(x, (d, i), m) - m, load(x, (e, i), n) - n
        one, two = fma(weight * u, u, one), fma(weight * v, v, two)
    return (m, lane_sum(one)), (n, lane_sum(two))
