"""One iteration of a history: the new proposal and samples go in, and the moments come out."""

import math

import numpy as np

from ... import Array
from ...vector.jit import helper, kernel
from ...vector.simd import LANES
from ..ellipsoids import factorize_one
from ..moments import moments_results
from ..single import MOST_SKEW, fill_deviations, pack, skew_of
from .aside import append, assess, move_cut
from .moments import exact_moments, single_moments
from .state import Store, Work, of_trial
from .sweep import MOST_ADDITIONS, fold, refresh, sweep
from .waiting import can_wait, catch_up, merge, settle, unsettle, wait

_MOST_DRIFT = 20  # of the log total weight from the scale of the float32 weights
# The cut is moved at intervals that grow with the run, and sooner while the weights still climb.
_LEAST_INTERVAL, _SOONER = 4, 6


@kernel
def advance(
    batch: Store,
    work: Work,
    x: Array,
    log_pi: Array,
    proposal: tuple[Array, Array, Array, Array],
    complete: bool,
) -> tuple[Array, Array, Array]:
    """Add one proposal with its samples. Returns all samples' moments, as `weighted_moments` does.

    The total weight is only 1, or 0 if no sample has any. `proposal` is a mixture's `log_det`,
    `means`, `whiten` and `cholesky`. With `complete`, all samples come back for good.
    """
    count, dim = x.shape[:2]
    total, mean, cov = moments_results(count, 1, dim, True)
    for b in range(count):
        h, (log_det, means, whiten, cholesky) = of_trial(batch, b), proposal
        _take_in(h, work, x[b], log_pi[b], log_det[b, 0], means[b, 0], whiten[b, 0], cholesky[b, 0])
        total[b, 0] = _finish(h, work, mean[b, 0], cov[b, 0], complete)
    return total, mean, cov


@helper
def _take_in(
    h: Store,
    work: Work,
    x: Array,
    log_pi: Array,
    log_det: float,
    mean: Array,
    whiten: Array,
    cholesky: Array,
) -> None:
    """Add the proposal to the denominators, and then its samples. If `smooth`, sum all products."""
    m = h.marks
    new, smooth, is_due = m.live, bool(m.smooth), m.proposals + 1 >= min(m.due, len(h.constants))
    waits = not is_due and can_wait(h, mean, cholesky)
    lacking = m.terms if waits else merge(h)
    _record(h, work, log_det, mean, whiten, cholesky)
    if waits:
        wait(h, work)
    else:
        catch_up(h, work, lacking, smooth)
    sweep(h, work, m.settled, m.terms - 1, m.terms, smooth)
    append(h, work, x, log_pi)
    refresh(h, new, m.live + LANES)
    sweep(h, work, new, 0, m.terms - 1, smooth)
    if not waits:
        settle(h, work)


@helper
def _finish(h: Store, work: Work, mean: Array, cov: Array, complete: bool) -> bool:
    """Fill in the moments, and move the cut if need be. Returns whether any sample has weight."""
    m, exact = h.marks, not h.marks.smooth
    while True:
        if exact:
            unsettle(h, work)
            log_total = exact_moments(h, work, mean, cov)
        else:
            log_total = single_moments(h, work, mean, cov)
        usable = not math.isnan(factorize_one(cov, mean, work.lower, work.whiten))
        m.smooth = usable and skew_of(work.whiten, work.deviations) < MOST_SKEW
        if not exact and not (m.smooth and abs(log_total - m.scale) < _MOST_DRIFT):
            exact = True
            continue
        enough, cut = assess(h, log_total, mean, cov, work.whiten, usable)
        has_weight, m.next_cut = log_total > -np.inf, min(m.next_cut, cut)
        due = m.proposals >= m.due
        if enough and not (due or exact or complete):
            return has_weight
        unsettle(h, work)
        centre = mean if has_weight else h.means[m.terms - 1]
        fold(h, 0, m.live)
        returned, is_climbing = m.live, m.next_cut > m.cut + 1
        if not enough:
            returned = move_cut(h, work, min(cut, m.cut) - 3, centre)
        elif complete or (due and m.thrifty):
            returned = move_cut(h, work, -np.inf if complete else m.next_cut, centre)
        _reframe(h, centre, log_total)
        sweep(h, work, returned, 0, m.terms, False)
        if due and enough:
            interval = m.proposals // _SOONER if is_climbing else m.proposals
            m.due = m.proposals + min(_LEAST_INTERVAL + interval, MOST_ADDITIONS)
        if enough:
            return has_weight
        exact = True


@helper
def _record(
    h: Store, work: Work, log_det: float, mean: Array, whiten: Array, cholesky: Array
) -> None:
    deviations, constant = work.deviations, h.marks.normaliser - log_det
    t, diagonal = h.marks.terms, whiten.shape[1] == 1
    for r in range(len(mean)):
        h.means[t, r] = mean[r]
        for d in range(1 if diagonal else r + 1):
            h.whiten[t, r, r if diagonal else d] = whiten[r, d]
    fill_deviations(cholesky, deviations)
    h.constants[t] = constant
    h.marks.terms += 1
    h.marks.proposals += 1
    h.skew[t] = skew_of(h.whiten[t], deviations) if h.marks.df == np.inf else np.inf
    h.trusted[t] = pack(h.means[t], h.whiten[t], h.skew[t], h.centre, h.packed[t])


@helper
def _reframe(h: Store, centre: Array, log_total: float) -> None:
    """Centre and scale all that is held in float32 on where the weight now is."""
    m = h.marks
    for d in range(len(centre)):
        h.centre[d] = centre[d]
    m.base, m.scale = h.constants[m.terms - 1], log_total if log_total > -np.inf else 0.0
    for j in range(m.terms):
        h.trusted[j] = pack(h.means[j], h.whiten[j], h.skew[j], h.centre, h.packed[j])
    m.lowest = np.inf
    refresh(h, 0, m.live + LANES)
