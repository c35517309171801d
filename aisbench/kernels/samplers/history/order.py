"""A history's samples and weights, in the order in which they were drawn."""

import math

import numpy as np

from ... import Array
from ...vector.elementary import log_positive
from ...vector.jit import kernel
from ...vector.simd import LANES, load, maximum, peek, store, widen
from .state import Store


@kernel
def put_in_order(s: Store, x: Array, log_w: Array) -> None:
    """Fill `x` and `log_w`, which may be the store's own `x` and `log_pi`. It is not changed else.

    The samples that are set aside get no weight.
    """
    batch, dim, count = x.shape
    values = np.empty(count)
    for b in range(batch):
        live, number = s.marks[b].live, s.number[b]
        gap, log_proposals = s.marks[b].back - live, math.log(s.marks[b].proposals)
        for i in range(0, live, LANES):
            growth = log_positive(1.0 + widen(maximum(peek(s.gain, (b, i)), 0.0)))
            log_sum = load(s.log_sum, (b, i), 0.0) + growth
            store(values, i, load(s.log_pi, (b, i), 0.0) - log_sum + log_proposals)
        for i in range(count):
            log_w[b, number[i if i < live else i + gap]] = values[i] if i < live else -np.inf
        for d in range(dim):
            for i in range(count):
                values[i] = s.x[b, d, i if i < live else i + gap]
            for i in range(count):
                x[b, d, number[i if i < live else i + gap]] = values[i]
