"""Tries a model again at logged points, first of all where the posterior's mass is."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...kernels import Array
from ...targets.user.calls import Answer
from ...targets.user.precision import gaps, rounding

# The values at these points; if the flag is set, from a call for each.
Evaluate = Callable[[Array, bool], Array]

_SHARE, _FEWEST, _MOST = 0.01, 8, 64  # of the points, which are always tried
# A thorough try goes on for this long, which proves a cheap model whole, and over at least this
# share of the points, which an expensive one can spare.
_THOROUGH_SECONDS, _THOROUGH_SHARE = 5.0, 0.02
_REPEATED = 16  # points that tell noise from a change
_BEYOND_NOISE = 8  # times its median; with eight points, noise alone gets there once in thousands


@dataclass(frozen=True)
class Finding:
    tried: int
    differs_at: Array | None = None
    is_noisy: bool = False


def retry(evaluate: Evaluate, points: Array, logged: Answer, is_thorough: bool) -> Finding:
    """A noisy model passes if it is within its own scatter, unless the try `is_thorough`."""
    count = int(np.clip(_SHARE * len(points), _FEWEST, _MOST))
    order = _most_telling_first(logged.values, count)
    if not is_thorough and len(logged.rejected) < len(points):  # a failure may have been chance
        order = order[~np.isin(order, list(logged.rejected))]
    deadline, tried, is_noisy = time.monotonic() + _THOROUGH_SECONDS, 0, False
    while len(chosen := order[tried : tried + count]):
        tried += len(chosen)
        old, new = logged.values[chosen], evaluate(points[chosen], False)
        off = np.flatnonzero(gaps(old, new) > rounding(old, logged.is_single))[:_REPEATED]
        if len(off):
            at = points[chosen[off]]
            if is_thorough or not _is_noise(old[off], new[off], evaluate(at, True)):
                return Finding(tried, at[0])
            is_noisy = True
        has_done_enough = time.monotonic() > deadline and tried >= _THOROUGH_SHARE * len(points)
        if not is_thorough or has_done_enough:
            break
        count = max(count, tried // 2)
    return Finding(tried, is_noisy=is_noisy)


def _is_noise(old: Array, new: Array, again: Array) -> bool:
    return bool(np.median(gaps(old, new)) <= _BEYOND_NOISE * np.median(gaps(new, again)))


def _most_telling_first(values: Array, count: int) -> Array:
    """All indices. The first `count` are high points, late ones, and any at all.

    A sampler that adapts draws its late points from near the posterior. For one that does not, the
    high points stand for it.
    """
    rng = np.random.default_rng(0)
    shuffled = rng.permutation(len(values))
    ranks = np.where(np.isnan(values), np.inf, values + rng.gumbel(size=len(values)))
    high = np.argsort(-ranks, kind="stable")[: count // 4]  # drawn in proportion to the density
    late = shuffled[shuffled >= len(values) // 2][: count // 2]
    first = np.unique(np.r_[high, late])
    return np.r_[first, shuffled[~np.isin(shuffled, first)]]
