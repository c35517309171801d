"""Undoes, around the modes, what free coordinates have done to a model's own.

Free coordinates suit a posterior that is like its prior, or that leans on a bound. One that the
data have made narrow is more often Gaussian in the model's own. And a periodic boundary may cut
that of an angle in two.
"""

import numpy as np
import scipy

from ...core.target import Geometry
from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from .curves import Curves

SPAN = 5.0  # deviations on each side of a mode, over which the model's coordinate is followed
KNOTS = 513  # over that span; the steps of the slope between them then cost no efficiency
# The log of the ratio of a map's slopes at the two ends of the span. Above the first, the mode is
# not clear of a bound. Below the second, not even a thin ridge is nonlinear.
MOST_BEND, LEAST_BEND = 4.0, 1e-6
# The bulk of a prior, over which it is followed too: a funnel's mass is far from its mode.
_BULK = np.linspace(-2.5, 2.5, KNOTS)
NEAR_THE_BOUNDARY = 0.2  # a mode's deviation, over its distance from the boundary


def reparametrisations(geometry: Geometry | None, q: Mixture) -> list[Curves]:
    """A few choices of which coordinates to take back. The first is for when samples cannot tell.

    That is all whose map is mild, unlike a scale's. The others leave out those whose modes lean on
    a bound, or are as wide as the prior.
    """
    if geometry is None or not geometry.is_nonlinear.any():
        return []
    centres, widths = _centres_and_widths(q)
    spans = centres[..., None] + widths[..., None] * np.linspace(-SPAN, SPAN, KNOTS)
    own = geometry.own_coordinates(spans.reshape(len(spans), -1)).reshape(spans.shape)
    bulk = geometry.own_coordinates(np.tile(_BULK, (len(spans), 1)))
    is_clear = _are_clear(own) & geometry.is_nonlinear[:, None]
    has_bulk = geometry.is_nonlinear & _are_clear(bulk[:, None])[:, 0]
    has_mode, knots = is_clear.any(axis=1), {}
    for row in np.flatnonzero(has_bulk | has_mode).tolist():
        old, new = spans[row, is_clear[row]], own[row, is_clear[row]]
        if has_bulk[row]:
            old, new = np.vstack([old, _BULK]), np.vstack([new, bulk[row]])
        knots[row] = _rising(old.ravel(), new.ravel() * np.sign(new[0, -1] - new[0, 0]))
    masks = has_bulk, has_bulk & has_mode, has_mode
    choices = dict.fromkeys(tuple(np.flatnonzero(mask).tolist()) for mask in masks)
    return [Curves({row: knots[row] for row in rows}) for rows in choices if rows]


def _are_clear(own: Array) -> Array:
    """For each coordinate and mode, from the `(D, modes, KNOTS)` values of the model's own."""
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


def periodic_shifts(geometry: Geometry, q: Mixture | None) -> Array:
    """Where each periodic coordinate had better start, as a share of its prior's mass, or 0.

    That is the middle of the widest gap between the modes, if one is near the boundary.
    """
    if q is None:
        return np.zeros(0)
    centres, widths = (each[geometry.periodic] for each in _centres_and_widths(q))
    shares = np.sort(scipy.special.ndtr(centres), axis=1)
    gaps = np.diff(shares, append=shares[:, :1] + 1)
    widest = gaps.argmax(axis=1)[:, None]
    middles = np.take_along_axis(shares + gaps / 2, widest, axis=1)[:, 0] % 1
    return np.where((np.abs(centres) * widths > NEAR_THE_BOUNDARY).any(axis=1), middles, 0.0)
