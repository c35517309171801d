"""Makes each coordinate normal by itself, whatever its skew, its tails and its modes.

The log of its histogram is smoothed with a penalty on third differences, which leaves a Gaussian
alone (Eilers and Marx 1996). Akaike's criterion sets each coordinate's penalty.
"""

import numpy as np
import scipy

from ...kernels import Array
from ...kernels.samplers.curves import solve_banded
from ..weighted import WeightedSample
from .curves import Curves

BINS = 256
CORE = 3.0  # quartile ranges from the median, beyond which the bins widen, to hold heavy tails
MARGIN = 0.08  # of the points' range, which the bins add at each end
WIDTHS = np.geomspace(30, 0.6, 9)  # of the smoother, in bins, from the stiffest down
NEWTON_STEPS = 3  # at each width, which starts from the last one's fit
SIGNIFICANT = 2.0  # log likelihood over that of a Gaussian, beyond Akaike's price
# So many points' worth of mass is spread widely, for the places where none has been; but at least
# this share, over all coordinates together.
UNSEEN, SPREAD = 1.5, 0.03
_THIRD = np.diff(np.eye(BINS), 3)  # the sum of these differences' squares has four lower bands
_BANDS = np.array([np.pad(np.vecdot(_THIRD[k:], _THIRD[: BINS - k]), (0, k)) for k in range(4)])


def fit_marginals(sample: WeightedSample) -> Curves | None:
    """For a sample of standardised points. None if each coordinate may well be normal."""
    edges, bins = _grid(sample)
    counts = sample.ess * sample.histograms(bins, BINS)
    widths = np.diff(edges)
    masses, sizes = _smoothed(counts, np.log(widths))
    middles = edges[:, :-1] + widths / 2
    normal = np.log(widths) - 0.5 * (middles**2 + np.log(2 * np.pi))
    gains = (counts * (np.log(masses + 1e-300) - normal)).sum(axis=1) - sizes
    rows = np.flatnonzero(gains > SIGNIFICANT + UNSEEN).tolist()
    if not rows:
        return None
    # What the points may have missed is a Gaussian with a third of its mass beyond the edges.
    unseen = np.clip(UNSEEN / sample.ess, SPREAD / len(rows), 0.5)
    wide = scipy.special.ndtr(np.linspace(-1, 1, BINS + 1))
    below = np.c_[np.zeros(len(masses)), masses.cumsum(axis=1)]
    scores = scipy.special.ndtri((1 - unseen) * below + unseen * wide)
    return Curves({row: np.array([edges[row], scores[row]]) for row in rows}, sizes[rows].sum())


def _grid(sample: WeightedSample) -> tuple[Array, Array]:
    """Each coordinate's `BINS + 1` edges, and the bin of each point."""
    low, median, high = np.quantile(sample.x, [0.25, 0.5, 0.75], axis=1, keepdims=True)
    core = CORE * np.maximum(high - low, 0.05)
    squeezed = np.arcsinh((sample.x - median) / core)
    margin = MARGIN * np.ptp(squeezed, axis=1, keepdims=True) + 1e-6
    first = squeezed.min(axis=1, keepdims=True) - margin
    step = (squeezed.max(axis=1, keepdims=True) + margin - first) / BINS
    edges = median + core * np.sinh(first + step * np.arange(BINS + 1))
    return edges, ((squeezed - first) / step).astype(np.int64)


def _smoothed(counts: Array, log_widths: Array) -> tuple[Array, Array]:
    """Each row's best bin probabilities, and their effective number of parameters beyond two."""
    total = counts[0].sum()
    levels = np.log(total / BINS) - log_widths  # the log density, which is what is smoothed
    best = np.full(len(counts), -np.inf)
    masses, sizes = np.empty_like(counts), np.empty(len(counts))
    for number, width in enumerate(WIDTHS):
        penalty = total / BINS * width**6
        for _ in range(NEWTON_STEPS * (1 if number else 3)):
            expected = np.exp(levels + log_widths)
            # Damped, so that a stray point cannot throw it.
            stiffness = (expected + counts) / 2 + 1e-13 * penalty
            pulls = stiffness * levels + counts - expected
            levels = solve_banded(penalty * _BANDS, stiffness.T.copy(), pulls.T.copy()).T
            levels = np.minimum(levels, np.log(total) - log_widths, order="C")
        expected = np.exp(np.maximum(levels + log_widths, -300))
        size = np.minimum((expected / penalty) ** (1 / 6) / 3, expected).sum(axis=1)
        fitted = expected / expected.sum(axis=1, keepdims=True)
        score = (counts * np.log(fitted)).sum(axis=1) - size
        better = score > best
        best[better], masses[better], sizes[better] = score[better], fitted[better], size[better]
    return masses, sizes
