"""Waste-free sequential Monte Carlo (Dau and Chopin 2022), which learns a map as it goes.

The particles follow start^(1 - power) target^power, as the power rises from 0 to 1.
"""

from itertools import islice

import numpy as np

from ...core.bijections import Map
from ...kernels import Array
from ...toolkit.steps.chain_moves import DIFFERENCE, FARTHEST, REDRAW, TURN, Moves, Repertoire
from ...toolkit.steps.tempering import Points, stages_ahead
from ..learning import Learning
from ..maps.learn import Learner
from ..maps.reparametrise import reparametrisations
from ..proposal.fit import Part
from ..start import Region
from ..weighted import FITTED
from .particles import Particles

FIRST = 0.04  # the share of the allowance for draws from the start
KEPT = 0.5  # the share of the particles' ESS that a rise of the power leaves
STEPS = 12  # of each chain in a stage
FEWEST_CHAINS = 4
FULL_STAGES = 4  # at the power 1, in which the map and the particles improve each other
CONTEST_EVERY = 3  # stages; between them, only the last winner among the maps is fitted again
STAGE_POINTS = 2 * FITTED // 3  # that a stage's map is learned from; twice that for the last
LEAST_NEW = 0.02  # of its ESS, that a chain keeps even if it never left its start
BEHIND_A_MAP = Repertoire((TURN, REDRAW, DIFFERENCE), accepted=0.35, least_share=0.1, greed=2)
_BISECTIONS = 14


def temper(run: Learning, region: Region, base_maps: list[Map]) -> Part | None:
    """A standard normal behind the last map. None if the support is too thin to start in.

    If there are `base_maps`, every map begins with one of them.
    """
    target, rng, allowance = run.target, run.rng, run.share(run.tuning.tempering)
    start, end = region.as_mixture(), target.spent + allowance

    def evaluate(x: Array) -> Points:
        x = np.ascontiguousarray(x)
        return Points(x, start.log_density(x[None])[0], target.at(x))

    normals = rng.standard_normal((target.dim, int(FIRST * allowance)))
    particles = Particles(evaluate(region.centre + region.spread * normals))
    if len(particles.points.log_pi) <= target.dim:  # too few to span it
        return None
    layers = reparametrisations(target.geometry, start)[:1] if run.tuning.own_coordinates else []
    learner = Learner(base_maps or [Map(), *(Map((each,)) for each in layers)], run.tuning)
    moves, power, stage, full_stages = Moves(evaluate, rng, BEHIND_A_MAP), 0.0, 0, FULL_STAGES
    while full_stages:
        before, power = power, _next_power(particles, power)
        chains = int((end - target.spent) / (stages_ahead(before, power) + full_stages) / STEPS)
        if chains < FEWEST_CHAINS:
            break
        sample = particles.sample(power, STAGE_POINTS)
        is_contest = stage % CONTEST_EVERY == 0 or power == 1
        map_ = learner.learn(sample) if is_contest else learner.refresh(sample)
        seeds = particles.resampled(power, chains, rng)
        particles.add(power, *_chains(moves, seeds, power, map_))
        stage += 1
        full_stages -= power == 1
    map_ = learner.learn(particles.sample(1.0, 2 * STAGE_POINTS))
    return Part.standard(target.dim, map_, learner)


def _next_power(particles: Particles, power: float) -> float:
    wanted = KEPT * particles.count(power)
    if particles.count(1.0) >= wanted:
        return 1.0
    low, high = np.log(max(power, 1e-30)), 0.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if particles.count(np.exp(middle)) >= wanted else (low, middle)
    return float(np.exp(high))


def _chains(moves: Moves, seeds: Points, power: float, map_: Map) -> tuple[Points, Array, float]:
    """A chain from each seed: the distinct states, the steps at each, and a step's ESS."""
    steps = list(islice(moves.run(seeds, power, map_, seeds.x), STEPS))
    chains = np.arange(len(seeds.log_pi))
    visits = [chains]  # the number of each chain's state, among all that were offered
    for number, step in enumerate(steps, 1):
        visits.append(np.where(step.accepted, chains + len(chains) * number, visits[-1]))
    distinct, stays = np.unique(visits[1:], return_counts=True)
    offered = Points.joined([seeds, *(step.offered for step in steps)])
    path = np.array([map_.forward(seeds.x)[0], *(step.z for step in steps)])
    return offered.take(distinct), stays, _ess(path)


def _ess(path: Array) -> float:
    """Of one state of `(1 + steps, D, chains)`, by how much the chains' averages scatter.

    What they owe to their starts is known already, and does not count.
    """
    held = path.clip(-FARTHEST, FARTHEST)
    held -= held.mean(axis=(0, 2), keepdims=True)
    starts, averages, steps = held[0], held[1:].mean(axis=0), len(path) - 1
    total = (held**2).mean() + 1e-300
    memory = np.clip((starts * averages).mean() / total, 0, 1)
    ess = np.clip(total / (steps * (averages**2).mean() + 1e-300), 1 / steps, 1)
    return float(ess * max(1 - memory**2, LEAST_NEW))
