"""A first look shows whether modes can describe the target, and so deserve a longer search."""

from collections.abc import Callable
from dataclasses import dataclass

from ...core.bijections import Map
from ...kernels import Array
from ..learning import Learning
from ..maps.learn import Learner
from ..proposal.fit import Part, divergence_of
from ..race import Race, race
from ..start import Region
from .candidates import ModeCounts, ModeSearch
from .gradients import match_gradients


@dataclass(frozen=True)
class FoundModes:
    counts: ModeCounts
    race: Race
    region: Region
    probes: tuple[Array, Array]  # the first `(D, M)` points, and their log densities
    base_maps: list[Map]
    rotated: list[Map]  # those along whose axes the target is nearly a product
    round: int  # the size of one that judges candidates


def find_modes(run: Learning, new_region: Callable[[], Region], has_chains: bool) -> FoundModes:
    """`new_region` gives the start, in the target's coordinates as they are at that time.

    If it `has_chains` to hand over to, it stops at a lone mode whose Gaussian fits badly.
    """
    found, tuning = ModeSearch(run, new_region), run.tuning
    size = run.rounds.size(tuning.round, run.left)
    if not run.can_temper and not (has_chains and found.suits_chains):
        found.go_on(is_patient=True)
    judged = _judged(run, found, size, has_chains)
    if run.can_temper and judged.is_adequate:
        has_news = found.go_on()
        if divergence_of(judged.candidates) < tuning.good and found.search.is_finding:
            has_news |= found.go_on(more=run.share(tuning.more_search))
        if has_news:
            judged = _judged(run, found, size, False)
    rest = found.region, found.first, found.base_maps, found.rotated, size
    return FoundModes(found.counts(), judged, *rest)


def _judged(run: Learning, found: ModeSearch, size: int, has_chains: bool) -> Race:
    suits_chains = has_chains and found.suits_chains
    if not (candidates := found.candidates()):
        return Race([], wants_chains=suits_chains)
    fit = run.best_of(candidates, size)
    if run.can_temper and run.tuning.ridges and found.has_ridges:
        return Race([fit], wants_walks=True)
    if fit.divergence <= run.tuning.good:
        return Race([fit], is_adequate=True)
    # Chains alone cannot follow a banana. Without a learned map, they are a last resort.
    is_small = run.target.dim <= run.tuning.most_learned
    if suits_chains and fit.divergence >= (run.tuning.fair if is_small else float("inf")):
        return Race([fit], wants_chains=True)
    if found.suits_gradients:
        allowance = run.share(run.tuning.gradients)
        if q := match_gradients(run.target, run.rng, found.gaussians, allowance):
            matched = run.measured(Part(q, learner=Learner(found.base_maps, run.tuning)), size)
            fit = min(matched, fit, key=lambda each: each.divergence)
    candidates = found.variants(fit)
    is_worth_racing = run.can_temper and not found.search.is_endless
    return race(run, candidates, size, run.tuning.race_rounds * is_worth_racing)
