"""Markov moves of a population's means. Each leaves the target invariant."""

from collections.abc import Callable

import numpy as np

from ...kernels import Array
from ...kernels.samplers.smh import replace_members
from ...kernels.vector.streams import Streams

Density = Callable[[Array], Array]


def metropolis(
    target: Density, rng: Streams, points: Array, log_pi: Array, step: Array, power: float = 1.0
) -> tuple[Array, Array]:
    """One Gaussian random-walk step of every point, aimed at the target to the given `power`.

    Takes and returns the points with their log densities. A point outside the support wanders.
    """
    offered = points + step * rng.normal(*points.shape[1:])
    log_offered = target(offered)
    accept = log_offered >= log_pi + np.log(rng.uniform(points.shape[2])) / power
    return np.where(accept[:, None], offered, points), np.where(accept, log_offered, log_pi)


def sample_metropolis_hastings(
    target: Density, rng: Streams, points: Array, step: float, steps: int
) -> Array:
    """The population after `steps` offers from N(0, step^2 I) (Martino et al. 2015, Eq. 17)."""
    N = points.shape[2]
    both = np.concatenate([points, step * rng.normal(points.shape[1], steps)], axis=2)
    log_v = (both * both).sum(axis=1) * (-0.5 / step**2) - target(both)
    members = points.copy()
    offers = both[:, :, N:].copy(), log_v[:, N:].copy()
    replace_members(members, log_v[:, :N].copy(), *offers, rng.uniform(2, steps))
    return members
