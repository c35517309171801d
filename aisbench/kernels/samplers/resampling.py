"""Inverting the distribution of weights, and picking the points that this gives."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from .. import Array
from ..vector.jit import inline, kernel
from ..vector.simd import LANES, count_lanes, load, narrow, peek, poke, running_max, splat, store


class _Search(NamedTuple):
    """Room for one trial. All of it stays in the cache while that trial is resampled."""

    cumulative: Array  # weights, followed by inf
    rough: Array  # the same in float32, of which a comparison takes twice as many
    guide: Array  # every index before guide[k] ends before the k-th equal part of the total
    parts: Array  # in which each level lies
    levels: Array  # in float32


@register_jitable
def _new_search(count: int, draws: int) -> _Search:
    sums = np.full(count + 2 * LANES, np.inf), np.full(count + 2 * LANES, np.inf, np.float32)
    guide = np.empty(count // 2 + 3, np.uint32)
    return _Search(*sums, guide, np.empty(draws, np.int32), np.empty(draws, np.float32))


@kernel
def inverse_cdf(w: Array, u: Array) -> Array:
    """For each `u` in [0, 1], the index at which the row's cumulative weight passes that share.

    An index of zero weight is never returned, unless the whole row is next to zero.
    """
    index, search = np.empty(u.shape, np.int64), _new_search(w.shape[1], u.shape[1])
    for b in range(len(w)):
        _invert(search, w[b], u[b], index[b])
    return index


@kernel
def sorted_picks(w: Array, u: Array) -> Array:
    """The indices of `inverse_cdf` in rising order. It is the faster for a few weights."""
    index, cumulative = np.empty(u.shape, np.int64), np.empty(w.shape[1])
    for b in range(len(w)):
        total, start = _add_up(w[b], cumulative), 0
        for c in range(len(cumulative)):
            stop = 0
            for j in range(0, u.shape[1], LANES):
                stop += int(count_lanes(load(u, (b, j), np.inf) < cumulative[c] / total))
            index[b, start:stop], start = c, stop
    return index


@kernel
def pick(x: Array, w: Array, u: Array, top: Array, otherwise: Array) -> Array:
    """As `take` of `inverse_cdf`, one trial at a time."""
    out, search = np.empty(otherwise.shape), _new_search(w.shape[1], u.shape[1])
    index = np.empty(u.shape[1], np.int64)
    for b in range(len(x)):
        _invert(search, w[b], u[b], index)
        _take(x[b], index, top[b], otherwise[b], out[b])
    return out


@kernel
def take(x: Array, index: Array, top: Array, otherwise: Array) -> Array:
    """`x[b][:, index[b]]` for each trial, or `otherwise[b]` where `top[b]` is -inf."""
    out = np.empty(otherwise.shape)
    for b in range(len(x)):
        _take(x[b], index[b], top[b], otherwise[b], out[b])
    return out


@inline
def _take(x: Array, index: Array, top: float, otherwise: Array, out: Array) -> None:
    """Two coordinates at a time, which halves the loads of the index."""
    for d in range(0, len(x), 2):
        e = min(d + 1, len(x) - 1)
        first, second = (x[d], x[e]) if top > -np.inf else (otherwise[d], otherwise[e])
        one, other = out[d], out[e]
        for j in range(len(one)):
            i = np.uint64(index[np.uint64(j)] if top > -np.inf else j)
            one[np.uint64(j)], other[np.uint64(j)] = first[i], second[i]


@inline
def _invert(search: _Search, w: Array, u: Array, found: Array) -> None:
    """A guess from the guide and one rough comparison is nearly always right, and never too high.

    The loops are apart because the CPU overlaps more turns of a short one.
    """
    cumulative, rough, guide, parts, levels = search
    total = _add_up(w, cumulative)
    if not total > 1e-290:
        found[:] = 0
        return
    per_weight = (len(guide) - 2) / total
    _fill_guide(cumulative, len(w), per_weight, guide)
    for i in range(0, len(w), LANES):
        poke(rough, i, narrow(peek(cumulative, i)))
    for j in range(len(u)):
        level = u[np.uint64(j)] * total
        parts[np.uint64(j)], levels[np.uint64(j)] = np.int32(level * per_weight), level
    for j in range(len(u)):
        start = np.uint64(guide[np.uint32(parts[np.uint64(j)])])
        found[np.uint64(j)] = start + count_lanes(peek(rough, start) < levels[np.uint64(j)])
    for j in range(len(u)):
        at, level = np.uint64(found[np.uint64(j)]), u[np.uint64(j)] * total
        while cumulative[at] <= level:
            at += count_lanes(peek(cumulative, at) <= level)
            found[np.uint64(j)] = at


@inline
def _add_up(w: Array, cumulative: Array) -> float:
    """Returns the total. From the last weight on the sums are inf, which stops every search."""
    total, last = 0.0, len(w) - 1
    for i in range(len(w)):
        total += w[np.uint64(i)]
        cumulative[np.uint64(i)] = total
    while last > 0 and w[last] == 0:
        cumulative[last] = np.inf
        last -= 1
    cumulative[last] = np.inf
    return total


@inline
def _fill_guide(cumulative: Array, count: int, per_weight: float, guide: Array) -> None:
    for k in range(len(guide)):
        guide[np.uint64(k)] = 0
    for i in range(1, count, 2):
        if cumulative[np.uint64(i)] == np.inf:
            break
        guide[np.uint64(int(cumulative[np.uint64(i)] * per_weight) + 1)] = i + 1
    before = splat(np.uint32(0))
    for k in range(0, len(guide), LANES):  # a scalar loop would branch, and often guess wrong
        before = running_max(load(guide, k, 0), before)
        store(guide, k, before)
