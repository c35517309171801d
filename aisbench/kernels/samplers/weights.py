"""Kernels on weights: leaving the log domain, summing, and inverting their distribution."""

import numpy as np

from .. import Array
from ..vector.elementary import exp, log_add_exp
from ..vector.jit import kernel
from ..vector.simd import (
    LANES,
    any_lane,
    count_lanes,
    fma,
    lane_max,
    lane_sum,
    load,
    maximum,
    peek,
    splat,
    store,
    where,
)

# The columns of a row of running sums. D means and then D variances follow them.
LOG_TOTAL, LOG_SQUARES, LOG_LARGEST, MOMENTS = 0, 1, 2, 3


@kernel
def scale(log_w: Array) -> tuple[Array, Array]:
    """`(B, M)` weights over their largest, and its `(B,)` log. A row of -inf gives zeros."""
    batch, count = log_w.shape
    w, top = np.empty_like(log_w), np.empty(batch)
    for b in range(batch):
        high = splat(-np.inf)
        for i in range(0, count, LANES):
            high = maximum(load(log_w, (b, i), -np.inf), high)
        top[b] = largest = lane_max(high)
        for i in range(0, count, LANES):
            store(w, (b, i), exp(load(log_w, (b, i), 0.0) - largest))
    return w, top


@kernel
def ratio(log_pi: Array, log_q: Array, least: float, added: float) -> Array:
    """`log(pi / q + exp(added))`, where a log ratio under `least` counts as -inf."""
    out: Array = np.empty(log_pi.shape)
    for b in range(len(out)):
        for i in range(0, out.shape[1], LANES):
            log_w = load(log_pi, (b, i), 0.0) - load(log_q, (b, i), 0.0)
            log_w = where(log_w < least, -np.inf, log_w)
            store(out, (b, i), log_add_exp(log_w, splat(added)) if added > -np.inf else log_w)
    return out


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
        for d in range(dim):
            first, second = splat(0.0), splat(0.0)
            for i in range(0, count, LANES):
                first = fma(load(w, (row, i), 0.0), load(x, (b, d, i), 0.0), first)
            mean = lane_sum(first) / total
            for i in range(0, count, LANES):
                offset = load(x, (b, d, i), mean) - mean
                second = fma(load(w, (row, i), 0.0) * offset, offset, second)
            gap = mean - sums[b, MOMENTS + d]
            sums[b, MOMENTS + d] += share * gap
            before = (1 - share) * (sums[b, MOMENTS + dim + d] + share * gap * gap)
            sums[b, MOMENTS + dim + d] = before + share * lane_sum(second) / total


@kernel
def inverse_cdf(w: Array, u: Array) -> Array:
    """For each `u` in [0, 1], the index at which the row's cumulative weight passes that share.

    An index of zero weight is never returned, unless the whole row is next to zero.
    """
    batch, count = w.shape
    index, buckets = np.zeros(u.shape, np.int64), count // 4 + 1
    cumulative, guide = np.full(count + LANES, np.inf), np.empty(buckets + 2, np.uint32)
    for b in range(batch):
        own, total, last = w[b], 0.0, count - 1
        for i in range(count):
            total += own[np.uint64(i)]
            cumulative[np.uint64(i)] = total
        if not total > 1e-290:
            continue
        while own[last] == 0:
            cumulative[last] = np.inf
            last -= 1
        cumulative[last] = np.inf  # stops every search, whatever the rounding of the sums
        # Every index before guide[k] ends before the k-th of the equal parts of the total.
        parts = buckets / total
        for k in range(len(guide)):
            guide[np.uint64(k)] = 0
        for i in range(1, last, 2):
            guide[np.uint64(int(cumulative[np.uint64(i)] * parts) + 1)] = i + 1
        before = guide[0]
        for k in range(len(guide)):
            guide[np.uint64(k)] = before = max(before, guide[np.uint64(k)])
        levels, found = u[b], index[b]
        for j in range(len(levels)):
            level = levels[np.uint64(j)] * total
            at, step = np.uint64(guide[np.uint64(int(level * parts))]), np.uint64(LANES)
            while step == LANES:
                step = count_lanes(peek(cumulative, at) <= level)
                at += step
            found[np.uint64(j)] = at
    return index


@kernel
def take(x: Array, index: Array, top: Array, otherwise: Array) -> Array:
    """`x[b][:, index[b]]` for each trial, or `otherwise[b]` where `top[b]` is -inf."""
    out = np.empty(otherwise.shape)
    for b in range(len(x)):
        for d in range(x.shape[1]):
            chosen, source, old, new = index[b], x[b, d], otherwise[b, d], out[b, d]
            if top[b] > -np.inf:
                for j in range(len(new)):
                    new[np.uint64(j)] = source[np.uint64(chosen[np.uint64(j)])]
            else:
                for j in range(len(new)):
                    new[j] = old[j]
    return out
