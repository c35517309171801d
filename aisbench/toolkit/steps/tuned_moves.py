"""Metropolis moves of tempered particles, which tune themselves.

One half of the particles shapes the offers to the other, which are of three kinds:

0. a turn towards a draw from their Gaussian (Cotter et al. 2013). At size 1 that is an independent
   draw, and at a small size a random walk;
1. a jump by the difference of two of them, which can change mode (ter Braak 2006);
2. that jump in one coordinate alone, for modes that lie on a lattice.

The kinds that have carried the particles furthest are offered most (Fearnhead and Taylor 2013).
"""

import math

import numpy as np

from ...kernels import Array
from ...kernels.vector.streams import Streams
from .counted import Counted
from .eigen import eigh
from .start import Start
from .tempering import Points, shares_by_worth

TURN, JUMP, JUMP_IN_ONE = KINDS = range(3)
ACCEPTED = 0.25  # the share of the turns that their size aims at, near the best for a random walk
FIRST_SIZE = 0.5
LEAST_SHARE = 0.05  # of the offers, so that a kind's worth stays known
MEMORY = 0.9  # the weight that a kind's record keeps after each move, as the power rises meanwhile
_LEAST_VARIANCE = 1e-14  # of the largest, along any axis


class TunedMoves:
    def __init__(self, target: Counted, rng: Streams, start: Start) -> None:
        self._target, self._rng, self._start = target, rng, start
        self._covariances = [np.eye(target.dim)] * 2  # of each half, in the start's units
        self._size = FIRST_SIZE
        self._offers, self._travel = np.ones((2, len(KINDS)))  # squared, in whitened units

    def first(self, count: int) -> Points:
        """Independent draws from the start."""
        return self._evaluate(self._start.draw(self._rng, count))

    def sweep(self, points: Points, power: float) -> Points:
        """One move of each point. The halves take turns, so that no point shapes its own offer."""
        halves = [points.take(own) for own in np.array_split(np.arange(len(points.log_pi)), 2)]
        for own, other in (0, 1), (1, 0):
            centre, root = self._fit(other, halves[other].x)
            halves[own] = self._move(halves[own], power, halves[other].x, centre, root)
        return Points.joined(halves)

    def _fit(self, half: int, x: Array) -> tuple[Array, Array]:
        """The centre and a root of the covariance. The last covariance counts as D more points."""
        (dim, count), units = x.shape, self._start.spread
        centre = x.mean(axis=1, keepdims=True)
        offsets = (x - centre) / units
        covariance = (offsets @ offsets.T + dim * self._covariances[half]) / (count + dim)
        self._covariances[half] = covariance
        variances, axes = eigh(covariance)
        least = max(_LEAST_VARIANCE * variances[-1], np.finfo(float).tiny)
        return centre, units * axes * np.sqrt(variances.clip(least))

    def _move(
        self, points: Points, power: float, others: Array, centre: Array, root: Array
    ) -> Points:
        kinds = self._kinds(len(points.log_pi))
        z = np.linalg.solve(root, points.x - centre)
        turned = math.sqrt(1 - self._size**2) * z + self._size * self._rng.normal(*z.shape)[0]
        jumped = points.x + self._jumps(others, kinds)
        offered = self._evaluate(np.where(kinds == TURN, centre + root @ turned, jumped))
        with np.errstate(over="ignore", invalid="ignore"):  # if all of the other half coincide
            pull = np.where(kinds == TURN, 0.5 * (turned**2 - z**2).sum(axis=0), 0)
            log_u = np.log(self._rng.uniform(len(pull))[0])
            accepted = offered.level(power) + pull > points.level(power) + log_u
        moved = points.accepting(offered, accepted)
        self._learn(kinds, accepted, np.linalg.solve(root, moved.x - points.x))
        return moved

    def _kinds(self, count: int) -> Array:
        worth = self._travel / self._offers + np.finfo(float).tiny
        shares = shares_by_worth(worth, LEAST_SHARE)
        return np.searchsorted(shares.cumsum()[:-1], self._rng.uniform(count)[0])

    def _jumps(self, others: Array, kinds: Array) -> Array:
        (dim, count), u = others.shape, self._rng.uniform(3, len(kinds))[0]
        head, tail = (count * u[:2]).astype(int)
        is_chosen = np.arange(dim)[:, None] == (dim * u[2]).astype(int)
        return (others[:, head] - others[:, tail]) * (is_chosen | (kinds == JUMP))

    def _learn(self, kinds: Array, accepted: Array, steps: Array) -> None:
        offers = np.bincount(kinds, minlength=len(KINDS))
        travel = np.bincount(kinds, (steps**2).sum(axis=0), len(KINDS))
        self._offers = MEMORY * self._offers + offers
        self._travel = MEMORY * self._travel + travel
        if offers[TURN]:
            self._size = min(self._size * math.exp(accepted[kinds == TURN].mean() - ACCEPTED), 1.0)

    def _evaluate(self, x: Array) -> Points:
        return Points(x, self._start.log_density(x), self._target(x[None])[0])
