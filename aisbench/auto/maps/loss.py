"""How badly a density fits a target, judged on samples that may not yet cover that."""

import numpy as np

from ...kernels import Array

# The weight of the likelihood. Samples that stop short of the tails flatter a density that does so
# too, which would keep them there. The gaps' variance is 0 for the true density on any samples.
SURPRISE = 0.25
FARTHEST = 10.0  # a gap from their average counts as no more than this


def loss(surprise: float, gaps: Array, w: Array) -> float:
    """`surprise` is minus the density's average log, up to a constant.

    `gaps` are the logs of the target over it at the samples, whose weights `w` add up to 1. Their
    variance is taken once plainly, which shows the tails, and once by the mean deviation.
    """
    offsets = gaps - gaps @ w
    plain = offsets.clip(-FARTHEST, FARTHEST) ** 2 @ w
    robust = np.pi / 2 * (np.abs(offsets) @ w) ** 2
    return float(SURPRISE * surprise + (plain + robust) / 2)
