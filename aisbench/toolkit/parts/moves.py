"""Moves of `(N, dim)` points: by Markov steps, up the gradient, and away from each other."""

from typing import Any

import numpy as np

from ...errors import TargetError
from ...kernels import Array
from ...kernels.samplers import population
from ...kernels.samplers.smh import replace_members
from ..steps.chain_moves import accepts
from ..steps.proposals import scales
from .axes import Axes
from .random import Random
from .target import Target

_FARTHEST = 1e50  # a step that ends beyond this has diverged, and is not taken
_SHARES = 0.5 ** np.arange(30)  # of a step, that are tried in turn
_LEVEL = 1e-9  # a smaller fall of the log density is rounding error


def step_sizes(target: Target, rng: Random, N: int, step: Any) -> Array:
    """`(N, dim)` copies of a number, or draws from `{uniform: [a, b]}`."""
    return target._axes.rows(scales(rng.streams, step, target.dim, N))


def metropolis(
    target: Target, rng: Random, points: Array, log_pi: Array, step: Array, power: float = 1.0
) -> tuple[Array, Array]:
    """One Gaussian random-walk step of every point, aimed at the target to this `power`.

    It takes and returns the points with their log densities.
    """
    axes = target._axes
    x = axes.columns(points, "metropolis")
    log_pi = axes.batch(log_pi, "log_pi", x.shape[2])
    offered = x + np.atleast_2d(step).mT * rng.streams.normal(*x.shape[1:])
    log_offered = target._fast(offered)
    moves = accepts(log_offered, log_pi, np.log(rng.streams.uniform(x.shape[2])) / power)
    x, log_pi = np.where(moves[:, None], offered, x), np.where(moves, log_offered, log_pi)
    return axes.made(x), axes.shown(log_pi)


def sample_metropolis_hastings(
    target: Target, rng: Random, points: Array, step: float, offers: int
) -> Array:
    """After so many offers from N(0, step^2 I) to replace one (Martino et al. 2015, Eq. 17)."""
    x, step = target._axes.columns(points, "sample_metropolis_hastings").copy(), float(step)
    N, both = x.shape[2], np.concatenate([x, step * rng.streams.normal(target.dim, offers)], axis=2)
    log_v = (both * both).sum(axis=1) * (-0.5 / step**2) - target._fast(both)
    offered = both[:, :, N:].copy(), log_v[:, N:].copy()
    replace_members(x, log_v[:, :N].copy(), *offered, rng.streams.uniform(2, offers))
    return target._axes.made(x)


def moved(points: Array, *steps: Array) -> Array:
    """The points plus the steps. A point stays if that is not finite, or beyond 1e50."""
    with np.errstate(over="ignore", invalid="ignore"):
        ends = sum(steps, points)
    is_near = np.abs(ends) < _FARTHEST
    return ends if is_near.all() else np.where(is_near.all(axis=-1, keepdims=True), ends, points)


def repulsion(points: Array, power: int) -> Array:
    """For each point m, the sum over the others of (m - m_j) / |m - m_j|^power."""
    axes = Axes.of(points)
    return axes.rows(population.repulsion(axes.columns(points, "repulsion"), power))


def backtrack(
    target: Target, points: Array, log_pi: Array, steps: Array, reserve: float = 0
) -> Array:
    """For each point, the first of 1, 1/2, 1/4, ... of its step that does not lower the target.

    It is 0 if there is none, or if only the `reserve` is left of the budget.
    """
    axes, counted = target._axes, target._differentiable()
    if axes.lead:
        raise TargetError("backtrack costs each trial another amount, so it cannot be batched")
    x = axes.columns(points, "backtrack")
    steps = axes.columns(steps, "backtrack", x.shape[2])
    least = axes.batch(log_pi, "log_pi", x.shape[2])[0] - _LEVEL
    shares, left = np.zeros(len(least)), np.flatnonzero((np.abs(steps[0]) < _FARTHEST).all(axis=0))
    for share in _SHARES:
        if not 0 < len(left) <= counted.left - reserve:
            break
        fine = counted(x.take(left, axis=2) + share * steps.take(left, axis=2))[0] >= least[left]
        shares[left[fine]], left = share, left[~fine]
    return shares
