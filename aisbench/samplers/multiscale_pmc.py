"""Population Monte Carlo with several step sizes (Cappé et al. 2004)."""

import numpy as np

from ..kernels import Array
from ..kernels.samplers.resampling import take
from ..kernels.vector.streams import Streams
from ..settings import Count
from .harness.spec import Sampler
from .steps.counted import Counted
from .steps.estimate import Estimate
from .steps.options import (
    INIT,
    SCALES,
    Init,
    Resampling,
    Scales,
    Transform,
    Underflow,
)
from .steps.proposals import Population, initial_means
from .steps.resampling import choose, stratified
from .steps.weights import transformed, weigh

_LEAST_SHARE = 0.01


def multiscale_pmc(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    N: Count = 200,
    T: Count,
    scales: Scales = SCALES,
    init: Init = INIT,
    transform: Transform = "none",
    resampling: Resampling = "multinomial",
    underflow: Underflow = "exact",
) -> None:
    """Random walks of several sizes, each used as often as its samples last survived.

    This is Table 4 of Koblents and Míguez (2015).
    """
    sigmas = np.sqrt(np.array(scales["variances"], float))
    means, survivors = initial_means(target, rng, init, N), np.ones((rng.batch, len(sigmas)))
    for t in range(T):
        # Shuffled, because some resampling schemes return their particles in order.
        scale = np.take_along_axis(allot(survivors, N), rng.uniform(N).argsort(axis=1), axis=1)
        q = Population(means, np.repeat(sigmas[scale][:, None], target.dim, axis=1))
        x, log_own = q.draw(rng, 1)
        weights = weigh(target(x), log_own, underflow)
        steering = transformed(weights, transform, t, T)
        index = choose(steering, N, rng, resampling)
        means = take(x, index, steering.top, means)
        out.add(x, weights, q, steering=steering, cloud=means)
        counts = (np.take_along_axis(scale, index, 1)[..., None] == range(len(sigmas))).sum(axis=1)
        survivors = np.where(steering.top[:, None] > -np.inf, counts, survivors)


def allot(survivors: Array, N: int) -> Array:
    """`(B, N)` scale numbers: 1% for each scale, and the rest in proportion to its survivors."""
    spare = 1 - _LEAST_SHARE * survivors.shape[1]
    shares = _LEAST_SHARE + spare * survivors / survivors.sum(axis=1, keepdims=True)
    return stratified(shares, np.full((len(shares), N), 0.5))


SAMPLERS = {
    "multiscale_pmc": Sampler("resampled means, with several step sizes", multiscale_pmc, version=1)
}
