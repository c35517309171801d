"""Population Monte Carlo with several step sizes (Cappé et al. 2004)."""

from collections.abc import Iterator

import numpy as np

from aisbench.toolkit import (
    Count,
    Init,
    Population,
    Random,
    Resampling,
    Scales,
    Target,
    Transform,
    Weighted,
    apportion,
    sampler,
)

_SCALES: Scales = {"variances": [5, 2, 0.1, 0.05, 0.01]}
_LEAST_SHARE = 0.01


@sampler(batched=True)
def multiscale_pmc(
    target: Target,
    rng: Random,
    *,
    N: Count = 200,
    T: Count,
    scales: Scales = _SCALES,
    init: Init,
    transform: Transform,
    resampling: Resampling,
) -> Iterator[Weighted]:
    """Random walks of several sizes, each used as often as its samples last survived.

    This is Table 4 of Koblents and Míguez (2015).
    """
    sigmas = np.sqrt(np.array(scales["variances"], float))
    q, survivors = Population.start(target, rng, N, init, 1), np.ones((rng.trials, len(sigmas)))
    for t in range(T):
        # Shuffled, because some resampling schemes return their particles in order.
        order = rng.random((rng.trials, N)).argsort(axis=1)
        scale = np.take_along_axis(allot(survivors, N), order, axis=1)
        q = q.with_sigmas(sigmas[scale][..., None])
        weighted = q.weigh(q.draw(target, rng), "standard").transformed(transform, t, T)
        yield weighted
        chosen = q.choose(rng, weighted, "global", resampling)
        weighted.set_cloud(chosen.x)
        counts = (chosen.take(scale, -1)[..., None] == range(len(sigmas))).sum(axis=1)
        q, survivors = q.at(chosen.x), np.where(chosen.index[:, :1] < 0, survivors, counts)


def allot(survivors: np.ndarray, N: int) -> np.ndarray:
    """N scale numbers: 1% for each scale, and the rest in proportion to its survivors."""
    spare = 1 - _LEAST_SHARE * survivors.shape[1]
    return apportion(_LEAST_SHARE + spare * survivors / survivors.sum(axis=1, keepdims=True), N)
