"""From a budget to a fitted proposal: by climbs where they do, and else by gradients or chains."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ..steps.counted import Counted
from .adapt import ROUND, Adaptation, Fit
from .explore import explore
from .fit import joined, select
from .modes import describe_modes
from .peaks import Peaks
from .report import Tally
from .score import match_gradients
from .search import search
from .start import Region
from .unbend import seams, unbendings
from .warp import Logs, Warp

# The most that each stage may take, as a share of the budget. What it leaves goes to later ones.
SEARCH, CHECK, GRADIENTS, CHAINS, GROUPS = 0.45, 0.03, 0.3, 0.2, 0.05
SMALL, SMALL_SEARCH = 10_000, 0.1  # the search gets half this much more of a budget of that size
MANY = 10  # coordinates, from which gradients fit a Gaussian better than weights do
AGAIN = 0.4  # of what is left, for a second search after an angle has been turned
ADAPT = 0.35  # of what is then left
SKEWED, POOR = 0.05, 1.0  # divergences at which gradients, and then chains, are called in


def propose(
    target: Counted, rng: np.random.Generator, new_region: Callable[[], Region], budget: int
) -> tuple[Fit, Tally]:
    end, adaptation = target.spent + budget, Adaptation(target, rng)
    share = SEARCH + SMALL_SEARCH * SMALL / (budget + SMALL)
    peaks = search(target, rng, region := new_region(), int(share * budget))
    starts, tally = _from_peaks(target, peaks)
    if starts and target.geometry and (turns := seams(target.geometry, starts[-1].q)).any():
        target.geometry.turn(turns)
        peaks = search(target, rng, region := new_region(), int(AGAIN * (end - target.spent)))
        starts, tally = _from_peaks(target, peaks)
    measured = [peak.measured for peak in peaks.heavy()]
    check = max(int(CHECK * budget), min(ROUND * (target.dim + 2), budget // 10), 1)
    state = adaptation.best_of(starts, check) if starts else None
    if state is not None:
        is_plain = (
            measured == [True] and not isinstance(state.warp.stretch, Logs) and target.dim >= MANY
        )
        if is_plain and peaks.surface.has_gradient and state.divergence > SKEWED:
            allowance = min(int(GRADIENTS * budget), (end - target.spent) // 2)
            if matched := match_gradients(target, rng, starts[-1].q, allowance):
                state = min(
                    adaptation.sample(Fit(matched), check), state, key=lambda f: f.divergence
                )
    if state is None or state.divergence > POOR or not all(measured):
        room = end - target.spent if state is None else min(budget, 2 * (end - target.spent))
        if chains := explore(target, rng, region, int(CHAINS * room), is_needed=state is None):
            q, groups, sizes = describe_modes(target, chains, int(GROUPS * room))
            if state is None:
                first = np.unique(groups, return_index=True)[1]
                tally = Tally(q.take(first), sizes[first].tolist(), [])
            state, groups = _with_earlier(q, groups, state)
            adaptation.sample(state, min(check, (end - target.spent) // 4 + 1))
            state = adaptation.best_of_each(state, groups)
    if state is None:
        return Fit(region.as_mixture()), tally
    return adaptation.improve(state, int(ADAPT * (end - target.spent)), sum(measured) <= 1), tally


def _from_peaks(target: Counted, peaks: Peaks) -> tuple[list[Fit], Tally]:
    """The peaks' Gaussians in any other coordinates that may help, and last in the target's."""
    if not (heavy := peaks.heavy()) or np.isnan((q := peaks.as_mixture(heavy)).log_det).all():
        return [], Tally(None, [], [])
    usable = ~np.isnan(q.log_det[0])
    q, heavy = select(q, usable), [peak for peak, fine in zip(heavy, usable, strict=True) if fine]
    lesser = [peak.starts for peak in peaks.all if peak.measured and peak not in heavy]
    stretches = [peaks.stretch(heavy), *(unbendings(target.geometry, q) if target.geometry else ())]
    fits = [Fit(stretch.carry(q), Warp(stretch)) for stretch in stretches if stretch]
    sound = [each for each in fits if not np.isnan(each.q.log_det).any()]
    return [*sound, Fit(q)], Tally(q, [peak.starts for peak in heavy], lesser)


def _with_earlier(q: Mixture, groups: Array, state: Fit | None) -> tuple[Fit, Array]:
    """The chains' candidates, and each component so far as a group of its own, equally weighted."""
    warp = state.warp if state else Warp()
    if state is not None:
        q = joined(warp.stretch.carry(q) if warp.stretch else q, state.q)
        groups = np.r_[groups, groups.max() + 1 + np.arange(state.q.weights.size)]
    usable = ~np.isnan(q.log_det[0])
    return Fit(select(replace(q, weights=np.ones_like(q.weights)), usable), warp), groups[usable]
