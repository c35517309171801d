"""The bootstrap particle filter, run for many parameter values at once."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from .. import Array
from ..samplers.resampling import inverse_cdf
from ..samplers.weights import scale

# `move(particles, filters)` takes the `(M, S, J)` particles of the filters with these indices to
# the next observation, in place. It returns an `(M, J)` mask of those that get no weight.
Move: TypeAlias = Callable[[Array, Array], Array]


def bootstrap_filter(
    particles: Array,
    move: Move,
    data: Array,
    observed: Sequence[int],
    noise: float,
    rng: np.random.Generator,
) -> Array:
    """`(M,)` logs of unbiased likelihood estimates (Koblents and Míguez 2015, Appendix F).

    Each of M filters starts from its `(S, J)` particles. A row of `data` is the `observed`
    coordinates plus Gaussian noise with the standard deviation `noise`. Resampling is multinomial
    and follows every observation. A filter with no weight left stops, and its estimate is zero.
    """
    count, _, size = particles.shape
    filters, log_likelihood = np.arange(count), np.zeros(count)
    constant = math.log(size) + len(observed) * math.log(noise * math.sqrt(2 * math.pi))
    for y in data:
        lost = move(particles, filters)
        squares = sum((particles[:, s] - value) ** 2 for s, value in zip(observed, y, strict=True))
        w, top = scale(np.where(lost, -np.inf, squares * (-0.5 / noise**2)))
        alive = top > -np.inf
        if not alive.all():
            log_likelihood[filters[~alive]] = -np.inf
            filters, particles, w, top = filters[alive], particles[alive], w[alive], top[alive]
        log_likelihood[filters] += top + np.log(w.sum(axis=1)) - constant
        ancestors = inverse_cdf(w, rng.random(w.shape))
        particles = np.take_along_axis(particles, ancestors[:, None], axis=2)
    return log_likelihood
