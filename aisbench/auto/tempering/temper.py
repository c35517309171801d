"""Waste-free sequential Monte Carlo (Dau and Chopin 2022), which learns a map as it goes.

The particles follow start^(1 - power) target^power, as the power rises from 0 to 1.
"""

import numpy as np

from ...kernels import Array
from ...toolkit.steps.counted import Counted
from ...toolkit.steps.tempering import Points, stages_ahead
from ..maps.layers import Map
from ..maps.learn import Learner
from ..maps.unbend import unbendings
from ..proposal.fit import Part
from ..start import Region
from .moves import Moves
from .particles import Particles

LEAST_COST = 400  # for each coordinate and two more; on less, a stage has too few chains to fit to
FIRST = 0.04  # the share of the allowance for draws from the start
KEPT = 0.5  # the share of the particles' worth that a rise of the power leaves
STEPS = 12  # of each chain in a stage
FEWEST_CHAINS = 4
FULL_STAGES = 4  # at the power 1, in which the map and the particles improve each other
CONTEST_EVERY = 3  # stages; between them, only the last winner among the maps is fitted again
FITTED = 4000  # the most particles that a stage's map is learned from; twice that for the last
_BISECTIONS = 14


def least_cost(dim: int) -> int:
    return LEAST_COST * (dim + 2)


def temper(
    target: Counted, rng: np.random.Generator, region: Region, charts: list[Map], allowance: int
) -> Part | None:
    """A standard normal behind the last map. None if the support is too thin to start in.

    If there are `charts`, every map begins with one of them.
    """
    start, end = region.as_mixture(), target.spent + allowance

    def evaluate(x: Array) -> Points:
        x = np.ascontiguousarray(x)
        return Points(x, start.log_density(x[None])[0], target(x[None])[0])

    normals = rng.standard_normal((target.dim, int(FIRST * allowance)))
    particles = Particles(evaluate(region.centre + region.spread * normals))
    if len(particles.points.log_pi) <= target.dim:  # too few to span it
        return None
    stretches = unbendings(target.geometry, start)[:1] if target.geometry else []
    learner = Learner(charts or [Map(), *(Map((each,)) for each in stretches)])
    moves, power, stage, full_stages = Moves(evaluate, rng), 0.0, 0, FULL_STAGES
    while full_stages:
        before, power = power, _next_power(particles, power)
        chains = int((end - target.spent) / (stages_ahead(before, power) + full_stages) / STEPS)
        if chains < FEWEST_CHAINS:
            break
        cloud = particles.cloud(power, FITTED)
        is_contest = stage % CONTEST_EVERY == 0 or power == 1
        map_ = learner.learn(cloud) if is_contest else learner.refresh(cloud)
        seeds = particles.resampled(power, chains, rng)
        particles.add(power, *moves.run(seeds, power, map_, STEPS))
        stage += 1
        full_stages -= power == 1
    return Part.standard(target.dim, learner.learn(particles.cloud(1.0, 2 * FITTED)), learner)


def _next_power(particles: Particles, power: float) -> float:
    wanted = KEPT * particles.count(power)
    if particles.count(1.0) >= wanted:
        return 1.0
    low, high = np.log(max(power, 1e-30)), 0.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if particles.count(np.exp(middle)) >= wanted else (low, middle)
    return float(np.exp(high))
