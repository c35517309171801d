"""From a budget to a fitted proposal: by climbs where they do, and else by gradients or chains."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ..steps.counted import Counted
from .adapt import ROUND, Adaptation, Fit
from .discrete import filling_cells, for_climbing
from .explore import explore
from .fit import joined, select
from .modes import describe_modes
from .peaks import Peaks
from .report import Tally
from .score import match_gradients
from .search import search
from .shelves import with_shelves
from .start import Region
from .unbend import seams, unbendings
from .warp import Logs, Stretch, Warp

# The most that each stage may take, as a share of the budget. What it leaves goes to later ones.
SEARCH, CHECK, GRADIENTS, CHAINS, GROUPS = 0.45, 0.03, 0.3, 0.2, 0.05
SHELVES = 0.03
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
    region = new_region()
    peaks, found, tally = _search(target, rng, region, int(share * budget))
    if found and target.geometry and (turns := seams(target.geometry, found)).any():
        target.geometry.turn(turns)
        region = new_region()
        peaks, found, tally = _search(target, rng, region, int(AGAIN * (end - target.spent)))
    starts = _first_fits(target, peaks, found, int(SHELVES * budget)) if found else []
    measured = [peak.measured for peak in peaks.heavy()]
    check = max(int(CHECK * budget), min(ROUND * (target.dim + 2), budget // 10), 1)
    state = adaptation.best_of(starts, check) if starts else None
    if state is not None:
        is_plain = measured == [True] and not isinstance(state.warp.stretch, Logs)
        if (
            is_plain
            and target.dim >= MANY
            and peaks.surface.has_gradient
            and state.divergence > SKEWED
        ):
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


def _search(
    target: Counted, rng: np.random.Generator, region: Region, allowance: int
) -> tuple[Peaks, Mixture | None, Tally]:
    """The peaks, and the Gaussians of those that have any mass."""
    smooth, cost = for_climbing(target)
    peaks = search(smooth, rng, region, allowance // cost)
    if not (heavy := peaks.heavy()) or np.isnan((q := peaks.as_mixture(heavy)).log_det).all():
        return peaks, None, Tally(None, [], [])
    usable = ~np.isnan(q.log_det[0])
    q, heavy = select(q, usable), [peak for peak, fine in zip(heavy, usable, strict=True) if fine]
    q = filling_cells(target.geometry, q) if target.geometry else q
    lesser = [peak.starts for peak in peaks.all if peak.measured and peak not in heavy]
    return peaks, q, Tally(q, [peak.starts for peak in heavy], lesser)


def _first_fits(target: Counted, peaks: Peaks, q: Mixture, allowance: int) -> list[Fit]:
    """The peaks' Gaussians in any other coordinates that may help, and last in the target's."""
    stretches: list[Stretch | None] = [peaks.stretch(peaks.heavy())]
    stretches += unbendings(target.geometry, q) if target.geometry else []
    q = with_shelves(target, q, allowance)
    fits = [Fit(stretch.carry(q), Warp(stretch)) for stretch in stretches if stretch]
    return [*(each for each in fits if not np.isnan(each.q.log_det).any()), Fit(q)]


def _with_earlier(q: Mixture, groups: Array, state: Fit | None) -> tuple[Fit, Array]:
    """The chains' candidates, and each component so far as a group of its own, equally weighted."""
    warp = state.warp if state else Warp()
    if state is not None:
        q = joined(warp.stretch.carry(q) if warp.stretch else q, state.q)
        groups = np.r_[groups, groups.max() + 1 + np.arange(state.q.weights.size)]
    usable = ~np.isnan(q.log_det[0])
    return Fit(select(replace(q, weights=np.ones_like(q.weights)), usable), warp), groups[usable]
