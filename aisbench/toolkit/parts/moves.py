"""Moves of `(N, dim)` points: by Markov steps, up the gradient, and away from each other."""

from typing import Any

import numpy as np

from ...errors import TargetError
from ...kernels import Array
from ...kernels.samplers import population
from ..steps import climbing, moves
from ..steps.proposals import scales
from .axes import Axes
from .random import Random
from .target import Target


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
    given = axes.batch(log_pi, "log_pi", x.shape[2]), np.atleast_2d(step).mT
    x, log_pi = moves.metropolis(target._fast, rng.streams, x, *given, power)
    return axes.made(x), axes.shown(log_pi)


def sample_metropolis_hastings(
    target: Target, rng: Random, points: Array, step: float, offers: int
) -> Array:
    """The points after so many offers from N(0, step^2 I), each of which may replace one."""
    x = target._axes.columns(points, "sample_metropolis_hastings")
    x = moves.sample_metropolis_hastings(target._fast, rng.streams, x, float(step), offers)
    return target._axes.made(x)


def moved(points: Array, *steps: Array) -> Array:
    """The points plus the steps. A point stays if that is not finite, or beyond 1e50."""
    with np.errstate(over="ignore", invalid="ignore"):
        ends = sum(steps, points)
    return np.where((np.abs(ends) < climbing.FARTHEST).all(axis=-1, keepdims=True), ends, points)


def repulsion(points: Array, power: int) -> Array:
    """For each point m, the sum over the others of (m - m_j) / |m - m_j|^power."""
    axes = Axes.of(points)
    return axes.rows(population.repulsion(axes.columns(points, "repulsion"), power))


def backtrack(
    target: Target, points: Array, log_pi: Array, steps: Array, reserve: int = 0
) -> Array:
    """For each point, the first of 1, 1/2, 1/4, ... of its step that does not lower the target.

    It is 0 if there is none, or if only the `reserve` is left of the budget.
    """
    axes = target._axes
    if axes.lead:
        raise TargetError("backtrack costs each trial another amount, so it cannot be batched")
    x = axes.columns(points, "backtrack")
    given = axes.batch(log_pi, "log_pi", x.shape[2]), axes.columns(steps, "backtrack", x.shape[2])
    return axes.shown(climbing.backtrack(target._differentiable(), x, *given, reserve))
