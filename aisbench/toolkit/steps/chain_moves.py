"""Metropolis chains at one temperature, with moves that tune themselves."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...core.bijections import Layer, Map
from ...kernels import Array
from .tempering import Points

TURN, REDRAW, DIFFERENCE, JUMP, JUMP_IN_ONE = range(5)
FIRST_SIZES = (0.7, 0.5, 0.3)
SIZES = (1e-6, 2.0)  # at the top of this range, every jittered size is 1
JITTER = (0.5, 1.5)  # of a size, from chain to chain
HALF_TRUSTED = 20  # tries of a kind, whose outcome counts half
FORGETTING = 0.3  # of a kind's reach, in each step
FARTHEST = 3.0  # deviations; a longer jump, or a farther point, counts as this


def accepts(log_offered: Array, log_present: Array, log_u: Array) -> Array:
    """Metropolis's rule, given the log of a uniform draw. A point outside the support wanders."""
    return log_offered >= log_present + log_u


class Step(NamedTuple):
    """Where the chains are, also in the map's coordinates `z`, and what they were offered."""

    points: Points
    z: Array
    offered: Points
    accepted: Array


class Repertoire(NamedTuple):
    kinds: tuple[int, int, int]
    accepted: float  # the share of its moves that each kind aims to have accepted
    least_share: float  # of the moves, for a kind that does not pay at present
    greed: int  # the power of its reach, by which a kind gets its part of the rest


class Moves:
    """Three kinds, chosen by how far they carry the chains (Fearnhead and Taylor 2013).

    In the map's coordinates, where the target is nearly standard normal, a point may `TURN` towards
    a fresh draw (Cotter et al. 2013), or `REDRAW` some coordinates. At size 1 both are independent
    draws. The others need no map: they add a `DIFFERENCE` of two particles. At size 1 that is a
    `JUMP`, which can change mode (ter Braak 2006); a `JUMP_IN_ONE` coordinate can on a lattice.
    """

    def __init__(
        self, evaluate: Callable[[Array], Points], rng: np.random.Generator, repertoire: Repertoire
    ) -> None:
        self._evaluate, self._rng, self._repertoire = evaluate, rng, repertoire
        self._kinds = np.array(repertoire.kinds)
        self._sizes = np.array(FIRST_SIZES)
        self._reaches = np.ones(3)

    def run(self, points: Points, power: float, map_: Layer | Map, others: Array) -> Iterator[Step]:
        """Steps of a chain from each point, for as long as they are asked for."""
        z, log_det = map_.forward(points.x)
        while True:
            chosen = self._choose(z.shape[1])
            x, new_z, new_log_det = self._offer(chosen, points.x, z, map_, others)
            offered = self._evaluate(x)
            pull = 0.5 * ((new_z**2).sum(axis=0) - (z**2).sum(axis=0)) + log_det - new_log_det
            log_offered = offered.level(power) + np.where(
                self._kinds[chosen] >= DIFFERENCE, 0, pull
            )
            log_u = -self._rng.standard_exponential(len(chosen))
            accepted = accepts(log_offered, points.level(power), log_u)
            accepted &= offered.log_pi > -np.inf
            self._tune(
                chosen, accepted, np.minimum((new_z - z) ** 2, FARTHEST**2).sum(axis=0) / len(z)
            )
            points = points.accepting(offered, accepted)
            z, log_det = np.where(accepted, new_z, z), np.where(accepted, new_log_det, log_det)
            yield Step(points, z, offered, accepted)

    def _choose(self, count: int) -> Array:
        worth, least = self._reaches**self._repertoire.greed + 1e-300, self._repertoire.least_share
        edges = (least + (1 - len(worth) * least) * worth / worth.sum()).cumsum()
        return (edges / edges[-1]).searchsorted(self._rng.random(count), "right")

    def _offer(
        self, chosen: Array, x: Array, z: Array, map_: Layer | Map, others: Array
    ) -> tuple[Array, Array, Array]:
        rng, (dim, count), kinds = self._rng, x.shape, self._kinds[chosen]
        sizes = np.minimum(self._sizes[chosen] * rng.uniform(*JITTER, count), 1)
        is_redrawn = REDRAW in self._repertoire.kinds and rng.random((dim, count)) < sizes**2
        is_the_one = np.arange(dim)[:, None] == rng.integers(dim, size=count)
        fresh = (
            sizes
            if is_redrawn is False
            else np.where(kinds == TURN, sizes, is_redrawn | is_the_one)
        )
        moved = map_.backward(np.sqrt(1 - fresh**2) * z + fresh * rng.standard_normal(z.shape))
        first, second = rng.integers(others.shape[1], size=(2, count))
        shares = np.where(kinds == DIFFERENCE, sizes, is_the_one | (kinds == JUMP))
        stepped = x + shares * (others.take(first, axis=1) - others.take(second, axis=1))
        offered = np.where(kinds >= DIFFERENCE, stepped, moved)
        return offered, *map_.forward(offered)

    def _tune(self, chosen: Array, accepted: Array, jumps: Array) -> None:
        tries = np.bincount(chosen, minlength=3)
        trust, some = tries / (tries + HALF_TRUSTED), np.maximum(tries, 1)
        rates, reaches = (
            np.bincount(chosen, own, 3) / some for own in (accepted, np.where(accepted, jumps, 0))
        )
        sizes = self._sizes * np.exp(trust * (rates - self._repertoire.accepted))
        self._sizes = np.minimum(np.maximum(sizes, SIZES[0]), SIZES[1])
        self._reaches += FORGETTING * trust * (reaches - self._reaches)
