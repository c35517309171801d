"""Chooses among Hamiltonian chains, tempering and random walks."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ...kernels import Array
from ..learning import Learning
from ..maps.learn import Learner
from ..modes import FoundModes
from ..proposal.fit import Fit, Part, divergence_of
from ..proposal.from_draws import fit_to_draws
from ..proposal.mixtures import joined, overall, select
from ..race import Race, race
from .hamiltonian import Chains, warm_up
from .random_walk import random_walk
from .temper import temper

MOST_WALKS, RIDGE_WALKS = 256, 14  # the second are few, so that each goes all round its part


@dataclass(frozen=True)
class Exploration:
    candidates: list[Fit]  # the best first
    spent: int = 0  # on improving these
    rests_on_modes: bool = False  # alone
    has_ridges: bool = False  # whose points are no modes
    tempered: Part | None = None
    chains: Chains | None = None  # that are warm, if the estimate needs them


def explore(run: Learning, modes: FoundModes) -> Exploration | None:
    """None if the modes wanted Hamiltonian chains, and those did not mix."""
    if modes.race.wants_chains:
        return _by_hamiltonian_chains(run, modes)
    if modes.race.wants_walks and (walked := _along_ridges(run, modes)):
        if walked.is_adequate or not run.can_temper:
            return Exploration(walked.candidates, walked.spent, has_ridges=True)
        modes = replace(modes, race=walked)
    found, divergence = None, divergence_of(modes.race.candidates)
    if run.can_temper and _needs_tempering(run, modes):
        found = _by_tempering(run, modes)
        is_lost = not found and divergence == np.inf  # as on a support too thin to start in
    else:
        is_lost = len(modes.counts.starts) <= 1 and divergence == np.inf
    if is_lost:
        found = _by_random_walks(run, modes)
    return found or Exploration(modes.race.candidates, modes.race.spent, rests_on_modes=True)


def _needs_tempering(run: Learning, modes: FoundModes) -> bool:
    """Where Gaussians fit the modes well, only the search can find the few that are missing."""
    is_good = divergence_of(modes.race.candidates) <= run.tuning.good
    lacks_modes = not is_good and modes.counts.unseen > run.tuning.much_unseen
    return not modes.race.is_adequate or lacks_modes or modes.counts.is_endless


def _by_tempering(run: Learning, modes: FoundModes) -> Exploration | None:
    """Its candidate, blended with the best so far by the mass that each explains."""
    if not (part := temper(run, modes.region, modes.rotated)):
        return None
    fit, earlier = run.measured(part, modes.round), modes.race.candidates
    return Exploration([run.rounds.blend(earlier[0], fit) if earlier else fit], tempered=part)


def _shuffled_probes(run: Learning, modes: FoundModes) -> tuple[Array, Array]:
    x, log_pi = modes.probes
    order = run.rng.permutation(len(log_pi))
    return x[:, order], log_pi[order]


def _by_random_walks(run: Learning, modes: FoundModes) -> Exploration | None:
    starts, allowance = _shuffled_probes(run, modes), run.share(run.tuning.random_walk)
    if not (found := random_walk(run, modes.region, starts, allowance, MOST_WALKS)):
        return None
    q = overall(select(reduce(joined, found), np.ones(len(found), bool)))
    part = Part(q, learner=Learner(modes.rotated + modes.base_maps, run.tuning))
    return Exploration([run.measured(part, modes.round)], modes.race.spent)


def _along_ridges(run: Learning, modes: FoundModes) -> Race | None:
    """Walks from the modes, and from elsewhere, give each separate part a proposal of its own."""
    assert modes.counts.gaussians is not None
    tops = np.ascontiguousarray(modes.counts.gaussians.centres[..., :RIDGE_WALKS])
    x, log_pi = _shuffled_probes(run, modes)
    starts = np.hstack([tops[0], x]), np.r_[run.target(tops)[0], log_pi]
    found = random_walk(run, modes.region, starts, run.share(run.tuning.ridges), RIDGE_WALKS)
    if not (parts := [Part(q, learner=Learner(modes.base_maps, run.tuning)) for q in found]):
        return None
    fit = run.best_of([Fit.of(*parts)], modes.round)
    return race(run, [fit], modes.round, run.tuning.race_rounds)


def _by_hamiltonian_chains(run: Learning, modes: FoundModes) -> Exploration | None:
    """A fair proposal that can go on learning does better without the chains."""
    if not (warm := warm_up(run, modes.region)):
        return None
    chains, draws = warm
    if not (fit := fit_to_draws(draws, chains.map, run.rng, run.tuning)):
        return None
    if fit.parts[0].learner and fit.divergence < run.tuning.fair:
        return Exploration([run.best_of([fit], modes.round)])
    return Exploration([fit], chains=chains)
