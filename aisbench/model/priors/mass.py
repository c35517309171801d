"""How much of a prior's mass lies within bounds, by which the truncated prior is divided."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...kernels import Array

_REPLICATES = 8
_FIRST_DRAWS, _MOST_NUMBERS = 2**10, 2**22  # of each replicate
# Standard errors of the log: at the first the draws stop, and over the second, which is a tenth of
# an error that makes a run wrong, the model is refused.
_ENOUGH, _TOO_COARSE = 1e-3, 1e-2


class Mass(NamedTuple):
    log: float = 0.0
    se: float = 0.0  # of the log


def product(masses: Iterable[Mass]) -> Mass:
    logs, errors = zip(Mass(), *masses, strict=True)
    return Mass(sum(logs), math.hypot(*errors))


def exactly(masses: Array) -> Mass:
    """Of independent numbers."""
    if not np.all(masses > 0):
        raise _too_little()
    return Mass(float(np.log(masses).sum()))


def between(distribution: Any, low: Array, high: Array) -> Array:
    """P(low < x ≤ high), from the tail that keeps its digits."""
    above = getattr(distribution, "sf", None) or distribution.ccdf
    with np.errstate(all="ignore"):
        below = distribution.cdf(low)
        return np.where(below > 0.5, above(low) - above(high), distribution.cdf(high) - below)


def by_draws(draw: Callable[[int, np.random.Generator], Array], bounds: Array) -> Mass:
    """`draw` gives so many points as rows. Its calls are independent, but its rows need not be."""
    rng, count = np.random.default_rng(0), _FIRST_DRAWS
    low, high = bounds.T
    while True:
        replicates = (draw(count, rng) for _ in range(_REPLICATES))
        shares = np.array([((x >= low) & (x <= high)).all(axis=1).mean() for x in replicates])
        se = shares.std(ddof=1) / _REPLICATES**0.5 / shares.mean() if shares.any() else np.inf
        count *= 4
        if se <= _ENOUGH or count * len(bounds) > _MOST_NUMBERS:
            break
    if se > _TOO_COARSE:
        raise _too_little()
    return Mass(math.log(shares.mean()), float(se))


def _too_little() -> InputError:
    return InputError(
        "bounds: they leave too little of the prior's mass to tell how much, which the evidence "
        "needs; give a prior that lies within them"
    )
