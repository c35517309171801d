"""The second stage: chooses among Hamiltonian chains, random walks and tempering."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from ..learning import Learning, Race
from ..maps.learn import Learner
from ..modes.stage import FoundModes
from ..proposal.fit import Fit, Part
from ..proposal.from_draws import fit_to_draws
from .hamiltonian import Chains, warm_up
from .random_walk import random_walks
from .temper import temper

BLENDING_STEPS, LEAST_BLEND = 30, 0.01  # a fit that explains less of the mass is left out
LOST = 20.0  # the gap at a mode whose part has no walk. On a ridge that has one, it is up to 15


@dataclass(frozen=True)
class Exploration:
    race: Race
    rests_on_modes: bool = False  # alone
    has_ridges: bool = False  # whose points are no modes
    tempered: Part | None = None
    chains: Chains | None = None  # that are warm, if the estimate needs them


def explore(run: Learning, modes: FoundModes) -> Exploration | None:
    """None if the modes wanted Hamiltonian chains, and those did not mix."""
    if modes.wants_chains:
        return _by_hamiltonian_chains(run, modes)
    q = modes.counts.gaussians
    if q and _needs_walks(run, modes) and (walked := _by_walks(run, modes)):
        if walked.is_adequate and run.gaps(walked.candidates[0], q.centres[0]).max() < LOST:
            return Exploration(walked, has_ridges=modes.counts.has_ridges)
        modes = replace(modes, race=replace(walked, is_adequate=False))
    if run.can_temper and _needs_tempering(run, modes):
        if part := temper(run, modes.region, modes.rotated):
            [fit], earlier = run.judged([Fit.of(part)], modes.round), modes.race.candidates
            fit = _blend(run, earlier[0], fit) if earlier else fit
            return Exploration(Race([fit]), tempered=part)
        if modes.race.divergence == np.inf and (walked := _by_walks(run, modes)):
            return Exploration(walked)  # on a support that is too thin to start tempering in
    return Exploration(modes.race, rests_on_modes=True)


def _needs_walks(run: Learning, modes: FoundModes) -> bool:
    """Along ridges, or around a few level modes whose Gaussians have lost their race."""
    counts, is_needed = modes.counts, run.can_temper and not modes.race.is_adequate
    is_few = len(counts.starts) <= run.tuning.most_split and not counts.is_endless
    return is_needed and (counts.has_ridges or (counts.is_level and is_few))


def _needs_tempering(run: Learning, modes: FoundModes) -> bool:
    """Where Gaussians fit the modes well, only the search can find the few that are missing."""
    is_good = modes.race.divergence <= run.tuning.good
    lacks_modes = not is_good and modes.counts.unseen > run.tuning.much_unseen
    return not modes.race.is_adequate or lacks_modes or modes.counts.is_endless


def _blend(run: Learning, first: Fit, second: Fit) -> Fit:
    """The two, with the shares that EM gives them."""
    if (sample := run.pool.sample) is None:
        return second
    lead, share = second.gaps(sample) - first.gaps(sample), 0.5
    for _ in range(BLENDING_STEPS):
        log_odds = scipy.special.logit(np.clip(share, 1e-9, 1 - 1e-9))
        share = scipy.special.expit(lead + log_odds) @ sample.w
    kept = [(fit, own) for fit, own in [(first, share), (second, 1 - share)] if own > LEAST_BLEND]
    parts = [replace(part, share=part.share * own) for fit, own in kept for part in fit.parts]
    return run.measured(Fit.of(*parts), run.round_of(0))


def _by_walks(run: Learning, modes: FoundModes) -> Race | None:
    """From the modes and the probes. Each separate part that they find gets a map of its own."""
    q = modes.counts.gaussians
    tops = q.centres[0] if q else np.empty((run.target.dim, 0))
    found = random_walks(run, modes.region, tops, run.rng.permutation(modes.probes.x).T)
    if not (parts := [Part(own, learner=Learner(modes.base_maps, run.tuning)) for own in found]):
        return None
    return run.race(run.judged([Fit.of(*parts)], modes.round), modes.round, run.tuning.race_rounds)


def _by_hamiltonian_chains(run: Learning, modes: FoundModes) -> Exploration | None:
    """A fair proposal that can go on learning does better without the chains."""
    if not (warm := warm_up(run, modes.region)):
        return None
    chains, draws = warm
    if not (fit := fit_to_draws(draws, chains.map, run.rng, run.tuning)):
        return None
    if fit.parts[0].learner and fit.divergence < run.tuning.fair:
        return Exploration(Race(run.judged([fit], modes.round)))
    return Exploration(Race([fit]), chains=chains)
