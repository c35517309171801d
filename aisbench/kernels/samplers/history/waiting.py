"""Proposals that have all but stopped moving wait, and then reach the older samples as one.

The first `settled` samples have every term but those that wait. Meanwhile their moments are
extrapolated: each waiting proposal dilutes their weights, and tilts them, as the last ones did.
"""

import math

from ... import Array
from ...vector.jit import helper, inline, spliced
from ...vector.simd import LANES, peek, poke
from ..single import pack
from .state import Store, Work
from .sweep import refresh, sweep

_MOMENT_ERROR = 1e-3  # of a deviation. The estimate that is held to it is about twice the error
_MOST_LOG_RATIO = 0.05  # of two merged proposals at a far sample. They are off by its square / 50
_RARE = 14  # a far sample is one in exp(this)
_MOST_REACH = 4  # of an extrapolation, in lengths of the step that it rests on


@helper
def can_wait(h: Store, mean: Array, cholesky: Array) -> bool:
    """Whether this proposal is near enough to the last one that reached all samples."""
    m, dim = h.marks, len(mean)
    if not (m.thrifty and m.rate > 0 and cholesky.shape[1] == dim):
        return False
    gap = _gap(h, m.terms - m.waiting - 1, mean, cholesky)
    far = dim + 2 * math.sqrt(_RARE * dim) + 2 * _RARE  # squared (Laurent and Massart 2000)
    dilution = _dilution(h, m.waiting + 1)
    return bool(
        gap * far / math.sqrt(dim * (dim + 2)) < _MOST_LOG_RATIO
        and dilution * (gap + dilution * m.steepness) < _MOMENT_ERROR
        and dilution < _MOST_REACH * m.dilution
    )


@inline
def _gap(h: Store, term: int, mean: Array, cholesky: Array) -> float:
    """The root mean square of the log ratio of that term and this Gaussian, if it is small."""
    whiten, square = h.whiten[term], 0.0
    for r in range(len(mean)):
        shift = 0.0
        for c in range(r + 1):
            shift += whiten[r, c] * (mean[c] - h.means[term, c])
            entry = 0.0
            for d in range(c, r + 1):
                entry += whiten[r, d] * cholesky[d, c]
            square += 2 * (entry - 1) ** 2 if c == r else entry**2
        square += shift**2
    return math.sqrt(square)


@inline
def _dilution(h: Store, count: int) -> float:
    """The share of the settled samples' weight that so many proposals take."""
    return float(count * h.marks.rate / (1 + count * h.marks.rate))


@helper
def wait(h: Store, work: Work) -> None:
    """The newest term waits too. Adds what the settled samples' products would now be."""
    h.marks.waiting += 1
    dim, dilution = len(h.x), _dilution(h, h.marks.waiting)
    for r in range(dim + 1):
        for c in range(r + 1):
            tilted = h.products[r, c] + h.products[dim, dim] * dilution * h.tilt[r, c]
            work.products[r, c] += (1 - dilution) * tilted


@helper
def merge(h: Store) -> int:
    """Replace the waiting terms by their average. Returns the first that settled samples lack."""
    m, count = h.marks, h.marks.waiting
    first = int(m.terms - count)
    if count > 1:
        for j in range(first + 1, m.terms):
            share = 1 / (j - first + 1)
            h.constants[first] += share * (h.constants[j] - h.constants[first])
            h.skew[first] = max(h.skew[first], h.skew[j])
            for r in range(len(h.x)):
                h.means[first, r] += share * (h.means[j, r] - h.means[first, r])
                for c in range(r + 1):
                    h.whiten[first, r, c] += share * (h.whiten[j, r, c] - h.whiten[first, r, c])
        h.constants[first] += math.log(count)
        mean, whiten = h.means[first], h.whiten[first]
        h.trusted[first] = pack(mean, whiten, h.skew[first], h.centre, h.packed[first])
        m.terms = first + 1
    return first


@helper
def catch_up(h: Store, work: Work, first: int, with_moments: bool) -> None:
    """Add the terms from `first` on to the settled samples. The sweep sees no others as live."""
    m, edge = h.marks, h.marks.settled
    live, gains = m.live, peek(h.gain, edge)
    m.live = edge
    refresh(h, edge, edge + LANES)
    sweep(h, work, 0, first, m.terms, with_moments)
    m.live = live
    poke(h.gain, edge, gains)
    refresh(h, edge, edge + LANES)
    m.rate = 0
    if with_moments and edge:
        _learn(h, work, m.waiting + 1)
    m.waiting = 0


@inline
def _learn(h: Store, work: Work, count: int) -> None:
    """How the settled samples' products have changed with the last `count` proposals."""
    m, dim = h.marks, len(h.x)
    before, now = h.products[dim, dim], work.products[dim, dim]
    m.dilution = 1 - now / before
    m.rate = m.dilution / count
    for r in range(dim + 1):
        for c in range(r + 1):
            change = work.products[r, c] / now - h.products[r, c] / before
            h.tilt[r, c] = h.tilt[c, r] = change / m.dilution
    m.steepness = _whitened_size(h.tilt, h.whiten[m.terms - 1], work.row)


@inline
def _whitened_size(tilt: Array, whiten: Array, row: Array) -> float:
    """The root sum of squares of the changes of the mean and the second moments, once whitened."""
    dim, square = len(whiten), 0.0
    for r in range(dim):
        for c in range(dim + 1):
            row[c] = 0
        for d in range(r + 1):
            for c in range(dim + 1):
                row[c] += whiten[r, d] * tilt[d, c]
        square += 2 * row[dim] ** 2
        for c in range(dim):
            entry = 0.0
            for d in range(c + 1):
                entry += row[d] * whiten[c, d]
            square += entry**2
    return math.sqrt(square)


@helper
def settle(h: Store, work: Work) -> None:
    """All live samples have every term, and these are their products."""
    h.marks.settled = h.marks.live
    for r in range(len(h.products)):
        for c in range(r + 1):
            h.products[r, c] = work.products[r, c]


@spliced
def unsettle(h: Store, work: Work) -> None:
    """Leave no term waiting, and forget the products, before the samples or their frame change."""
    if h.marks.waiting:
        catch_up(h, work, merge(h), False)
    h.marks.settled = h.marks.rate = 0
