"""The live samples' moments: from the products that a sweep has summed, or anew in float64."""

import math

import numpy as np

from ... import Array
from ...vector.elementary import exp
from ...vector.jit import helper, inline
from ...vector.simd import LANES, any_lane, load, put
from ..moments import TILE, add_products, empty_lanes, of_products
from .state import Store, Work
from .sweep import fold

NOTHING = 1e-30  # a share of the weight that the float64 moments pass over


@helper
def single_moments(h: Store, work: Work, mean: Array, cov: Array) -> float:
    """Fill in the moments, and the deviations about the centre. Returns the log total weight."""
    total = of_products(work.products, h.centre, mean, cov, work.deviations)
    return float(h.marks.scale + math.log(total))


@helper
def exact_moments(h: Store, work: Work, mean: Array, cov: Array) -> float:
    """As `single_moments`, in one read of the samples, with the deviations about the mean.

    The products are about the heaviest sample, so little cancels even if it is all but alone.
    """
    dim, live = len(mean), h.marks.live
    fold(h, 0, live)
    heaviest, top = _heaviest(h)
    if top == -np.inf:
        return top
    for d in range(dim):
        work.row[d] = h.x[d, heaviest]
    log_pi, log_sum, filled = h.log_pi[:live], h.log_sum[:live], 0
    for i in range(0, live, LANES):
        root = exp(0.5 * (load(log_pi, i, -np.inf) - load(log_sum, i, 0.0) - top))
        if any_lane(root > math.sqrt(NOTHING)):
            for d in range(dim):
                put(work.wide, d * TILE + filled, (load(h.x, (d, i), 0.0) - work.row[d]) * root)
            put(work.wide, dim * TILE + filled, root)
            filled += 1
        if filled == TILE:
            add_products(work.wide, work.wide, TILE, work.wide_lanes, h.x, i + LANES)
            filled = 0
    add_products(work.wide, work.wide, filled, work.wide_lanes, h.x, 0)
    empty_lanes(work.wide_lanes, work.products)
    total = of_products(work.products, work.row, mean, cov, work.deviations)
    for d in range(dim):
        work.deviations[d] = math.sqrt(cov[d, d])
    return top + math.log(total)


@inline
def _heaviest(h: Store) -> tuple[int, float]:
    """That live sample, and its log weight."""
    heaviest, top = 0, -np.inf
    for i in range(h.marks.live):
        log_w = h.log_pi[np.uint64(i)] - h.log_sum[np.uint64(i)]
        if log_w > top:
            heaviest, top = i, log_w
    return heaviest, top
