"""A history's weights, with its samples as they lie or in the order in which they were drawn."""

import math

import numpy as np

from ... import Array
from ...vector.elementary import log_add_exp, log_positive
from ...vector.jit import helper, inline, kernel
from ...vector.simd import LANES, Vec, first_lanes, load, maximum, peek, store, where, widen
from ..ellipsoids import gather_points, log_term
from .state import Store


@kernel
def put_in_order(s: Store, x: Array, log_w: Array) -> None:
    """Fill `x` and `log_w`, which may be the store's own `x` and `log_pi`. It is not changed else.

    The samples that are set aside get no weight.
    """
    batch, dim, count = x.shape
    values, points = np.empty(count), np.empty((2 * dim, LANES))
    for b in range(batch):
        live, number = s.marks[b].live, s.number[b]
        gap = s.marks[b].back - live
        _weigh_live(s, b, values, points)
        for i in range(count):
            log_w[b, number[i if i < live else i + gap]] = values[i] if i < live else -np.inf
        for d in range(dim):
            for i in range(count):
                values[i] = s.x[b, d, i if i < live else i + gap]
            for i in range(count):
                x[b, d, number[i if i < live else i + gap]] = values[i]


@kernel
def weigh_in_place(s: Store) -> None:
    """Turn a full history's `log_pi` into its log weights, and leave the samples where they are."""
    points = np.empty((2 * s.x.shape[1], LANES))
    for b in range(len(s.x)):
        _weigh_live(s, b, s.log_pi[b], points)
        s.log_pi[b, s.marks[b].live :] = -np.inf


@helper
def _weigh_live(s: Store, b: int, log_w: Array, points: Array) -> None:
    log_proposals = math.log(s.marks[b].proposals)
    for i in range(0, s.marks[b].live, LANES):
        growth = log_positive(1.0 + widen(maximum(peek(s.gain, (b, i)), 0.0)))
        log_sum = _with_waiting(s, b, i, load(s.log_sum, (b, i), 0.0) + growth, points)
        store(log_w, i, load(s.log_pi, (b, i), 0.0) - log_sum + log_proposals)


@inline
def _with_waiting(s: Store, b: int, i: int, log_sum: Vec, points: Array) -> Vec:
    """The log denominators of the 16 samples from `i` on, with any terms that they lack."""
    m = s.marks[b]
    if not m.waiting or i >= m.settled:
        return log_sum
    gather_points(s.x, b, i, points)
    whole = log_sum
    for j in range(m.terms - m.waiting, m.terms):
        term = log_term(points, s.means[b], s.whiten[b], j, m.df) + s.constants[b, j]
        whole = log_add_exp(whole, term)
    return where(first_lanes(m.settled - i), whole, log_sum)
