"""The first stage: local optimisation finds the modes, and their Gaussians become candidates.

A first look shows whether modes can describe the target, and so deserve a longer search.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...core.bijections import Map
from ...kernels.samplers.mixture import Mixture
from ..learning import Learning, Race
from ..maps.curves import Curves
from ..maps.learn import Learner
from ..maps.reparametrise import periodic_shifts, reparametrisations
from ..proposal.fit import Fit, Part
from ..proposal.mixtures import gaussians, select
from ..start import Region
from .axes import rotated_base_maps
from .counts import ModeCounts, counts_of
from .plateaus import with_plateaus
from .probes import Probes
from .search import Search

SMALL_BUDGET, SMALL_BONUS = 10_000, 0.1  # the search gets half this more of a budget of that size


@dataclass(frozen=True)
class FoundModes:
    counts: ModeCounts
    region: Region
    probes: Probes
    round: int  # the size of one that judges candidates
    race: Race
    base_maps: list[Map]  # the reparametrisations that may suit the modes, and last none
    rotated: list[Map]  # one along whose axes the target is nearly a product, if any
    wants_chains: bool = False


def find_modes(run: Learning, new_region: Callable[[], Region], has_chains: bool) -> FoundModes:
    """`new_region` gives the start, in the target's coordinates as they are at that time.

    If it `has_chains` to hand over to, it stops at a lone mode whose Gaussian fits badly.
    """
    tuning, geometry = run.tuning, run.target.geometry
    bonus = SMALL_BONUS * SMALL_BUDGET / (run.left + SMALL_BUDGET)
    search = Search(run, new_region(), tuning.search + bonus)
    counts = counts_of(search, run.target)
    if geometry and (turns := periodic_shifts(geometry, counts.gaussians)).any():
        geometry.turn(turns)
        counts = counts_of(search := Search(run, new_region(), tuning.second_search), run.target)
    size = run.round_of(run.share(tuning.round))
    has_chains &= run.target.has_gradient and counts.is_lone
    if not (run.can_temper or has_chains):
        search.go_on(is_patient=True)
    found = _judged(run, search, size, has_chains)
    if not (run.can_temper and found.race.is_adequate):
        return found
    has_news, counts = search.go_on(), counts_of(search, run.target)
    if found.race.divergence < tuning.good and search.is_finding and not counts.has_ridges:
        has_news |= search.go_on(more=tuning.more_search)
        counts = counts_of(search, run.target)
    return _judged(run, search, size, False) if has_news else replace(found, counts=counts)


def _judged(run: Learning, search: Search, size: int, has_chains: bool) -> FoundModes:
    tuning, geometry, counts = run.tuning, run.target.geometry, counts_of(search, run.target)
    found = FoundModes(counts, search.region, search.probes, size, Race([]), [Map()], [])
    if (q := counts.gaussians) is None:
        return replace(found, wants_chains=has_chains)
    layers = reparametrisations(geometry, q) if tuning.own_coordinates else []
    base_maps = [*(Map((layer,)) for layer in layers), Map()]
    whole = with_plateaus(run.target, q, run.share(tuning.plateaus))
    mixtures = zip([*(_carried(whole, layer) for layer in layers), whole], base_maps, strict=True)
    parts = [Part(own, base_map, Learner(base_maps, tuning)) for own, base_map in mixtures if own]
    fit = run.judged(list(map(Fit.of, parts)), size)[0]
    found = replace(found, race=Race([fit]), base_maps=base_maps)
    if run.can_temper and tuning.walks and counts.has_ridges:
        return found  # Gaussians on a ridge are no start for a race
    if fit.divergence <= tuning.good:
        return replace(found, race=Race([fit], is_adequate=True))
    # Chains alone cannot follow a banana. Without a learned map, they are a last resort.
    is_small = run.target.dim <= tuning.most_learned
    if has_chains and fit.divergence >= (tuning.fair if is_small else np.inf):
        return replace(found, wants_chains=True)
    return _raced(run, found, q, layers[0] if layers else None)


def _carried(q: Mixture, layer: Curves) -> Mixture | None:
    """Into the layer's coordinates, as if those were straight around each component."""
    means, log_slopes = layer.with_log_slopes(q.centres[0])
    roots = np.exp(log_slopes).T[..., None] * q.dense(q.cholesky)[0]
    return gaussians(q.weights[0], means.T, roots @ roots.mT)


def _raced(run: Learning, found: FoundModes, modes: Mixture, layer: Curves | None) -> FoundModes:
    """One map for all Gaussians, against one for each. Either may learn along new axes."""
    [fit], tuning, is_endless = found.race.candidates, run.tuning, found.counts.is_endless
    q, heaviest = fit.parts[0].q, np.argsort(-modes.weights[0], kind="stable").tolist()
    can_split = 1 < q.weights.size <= tuning.most_split and not is_endless
    rotated = rotated_base_maps(run, modes, heaviest if can_split else heaviest[:1], layer)

    def part(own: Mixture, number: int, share: float) -> Part:
        learner = Learner(rotated.get(number, []) + found.base_maps, tuning)
        return Part(own, fit.parts[0].map, learner, share)

    fits = [replace(fit, parts=(part(q, heaviest[0], 1),))]
    if can_split:
        each = enumerate(zip(np.eye(q.weights.size), q.weights[0], strict=True))
        fits.append(replace(fit, parts=tuple(part(select(q, own), k, w) for k, (own, w) in each)))
    race = run.race(fits, found.round, tuning.race_rounds * (run.can_temper and not is_endless))
    return replace(found, race=race, rotated=rotated.get(heaviest[0], []))
