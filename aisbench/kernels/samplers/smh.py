"""The sequential loop of Sample Metropolis-Hastings (Martino et al. 2015, Section IV-A)."""

import numpy as np

from .. import Array
from ..vector.elementary import exp
from ..vector.jit import inline, kernel
from ..vector.simd import LANES, lane_max, lane_sum, load, maximum, splat, store


@inline
def _summarise(log_v: Array, v: Array) -> tuple[float, float, float]:
    """Fill `v` with the values over their largest. Returns its log, their sum and their least."""
    high, minus_low, total = splat(-np.inf), splat(-np.inf), splat(0.0)
    for n in range(0, len(v), LANES):
        value = load(log_v, n, log_v[0])
        high, minus_low = maximum(value, high), maximum(0.0 - value, minus_low)
    top = lane_max(high)
    for n in range(0, len(v), LANES):
        value = exp(load(log_v, n, -np.inf) - top)
        store(v, n, value)
        total += value
    return top, lane_sum(total), np.exp(-lane_max(minus_low) - top)


@kernel
def replace_members(
    members: Array, log_v: Array, candidates: Array, candidate_log_v: Array, u: Array
) -> None:
    """Offer the `(B, D, S)` candidates, in turn, to the `(B, D, N)` members, in place.

    v is the inverse importance weight. A candidate is accepted with the probability of Eq. 17,
    by `u[b, 0]`, and replaces a member drawn in proportion to v, by `u[b, 1]`.
    """
    size = members.shape[2]
    v = np.empty(size)
    for b in range(len(members)):
        own = log_v[b]
        for n in range(size):
            own[n] = min(own[n], 1e300)  # members outside the support are equally bad
        top, total, least = _summarise(own, v)
        for s in range(candidates.shape[2]):
            offered = np.exp(candidate_log_v[b, s] - top)
            if not u[b, 0, s] * (total + offered - min(offered, least)) < total:
                continue
            k, left = 0, u[b, 1, s] * total - v[0]
            while left > 0 and k < size - 1:
                k += 1
                left -= v[k]
            own[k] = candidate_log_v[b, s]
            for d in range(members.shape[1]):
                members[b, d, k] = candidates[b, d, s]
            top, total, least = _summarise(own, v)
