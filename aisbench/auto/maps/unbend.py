"""Undoes, around the peaks, what free coordinates have done to a model's own.

Free coordinates suit a posterior that is like its prior, or that leans on a bound. One that the
data have made narrow is more often Gaussian in the model's own. And a seam may cut that of an angle
in two.
"""

import numpy as np
import scipy

from ...core.target import Geometry
from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from .stretches import Curves

SPAN = 5.0  # deviations on each side of a peak, over which the model's coordinate is followed
KNOTS = 513  # over that span; the steps of the slope between them then cost no efficiency
# The log of the ratio of a map's slopes at the two ends of the span. Above the first, the peak is
# not clear of a bound. Below the second, not even a thin ridge is bent.
MOST_BEND, LEAST_BEND = 4.0, 1e-6
# The bulk of a prior, over which it is followed too: a funnel's mass is far from its peak.
_BULK = np.linspace(-2.5, 2.5, KNOTS)
NEAR_THE_SEAM = 0.2  # a peak's deviation, over its distance from the seam


def unbendings(geometry: Geometry, q: Mixture) -> list[Curves]:
    """A few choices of which coordinates to unbend. The first is for when samples cannot tell.

    That is all whose map is mild, unlike a scale's. The others leave out those whose peaks lean on
    a bound, or are as wide as the prior.
    """
    if not geometry.is_bent.any():
        return []
    centres, widths = _centres_and_widths(q)
    spans = centres[..., None] + widths[..., None] * np.linspace(-SPAN, SPAN, KNOTS)
    own = geometry.unbent(spans.reshape(len(spans), -1)).reshape(spans.shape)
    bulk = geometry.unbent(np.tile(_BULK, (len(spans), 1)))
    is_clear = _are_clear(own) & geometry.is_bent[:, None]
    has_bulk = geometry.is_bent & _are_clear(bulk[:, None])[:, 0]
    has_peak, knots = is_clear.any(axis=1), {}
    for row in np.flatnonzero(has_bulk | has_peak):
        old, new = spans[row, is_clear[row]], own[row, is_clear[row]]
        if has_bulk[row]:
            old, new = np.vstack([old, _BULK]), np.vstack([new, bulk[row]])
        knots[row] = _rising(old.ravel(), new.ravel() * np.sign(new[0, -1] - new[0, 0]))
    masks = has_bulk, has_bulk & has_peak, has_peak
    choices = dict.fromkeys(tuple(np.flatnonzero(mask)) for mask in masks)
    return [Curves(np.array(rows), [knots[row] for row in rows]) for rows in choices if rows]


def _are_clear(own: Array) -> Array:
    """For each coordinate and peak, from the `(D, peaks, KNOTS)` values of the model's own."""
    with np.errstate(all="ignore"):
        steps = np.diff(own) * np.sign(own[..., -1:] - own[..., :1])
        bends = np.ptp(np.log(steps), axis=2)
    return (bends > LEAST_BEND) & (bends < MOST_BEND)


def _rising(old: Array, new: Array) -> Array:
    """The knots in order, without those that rounding, or a turn, puts out of it."""
    old, first = np.unique(old, return_index=True)
    new = new[first]
    is_rising = np.diff(np.maximum.accumulate(new), prepend=-np.inf) > 0
    return np.array([old, new - np.median(new)])[:, is_rising]


def _centres_and_widths(q: Mixture) -> tuple[Array, Array]:
    """Both `(D, components)`."""
    return q.centres[0], np.linalg.norm(q.dense(q.cholesky)[0], axis=2).T


def seams(geometry: Geometry, q: Mixture) -> Array:
    """Where each periodic coordinate had better start, as a share of its prior's mass, or 0.

    That is the middle of the widest gap between the peaks, if one of them is near the present seam.
    """
    centres, widths = (each[geometry.periodic] for each in _centres_and_widths(q))
    shares = np.sort(scipy.special.ndtr(centres), axis=1)
    gaps = np.diff(shares, append=shares[:, :1] + 1)
    widest = gaps.argmax(axis=1)[:, None]
    middles = np.take_along_axis(shares + gaps / 2, widest, axis=1)[:, 0] % 1
    return np.where((np.abs(centres) * widths > NEAR_THE_SEAM).any(axis=1), middles, 0.0)
