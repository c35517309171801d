"""Metropolis chains at one temperature, with moves that tune themselves."""

from collections.abc import Callable

import numpy as np

from ...kernels import Array
from ...toolkit.steps.tempering import Points, shares_by_worth
from ..maps.layers import Map

ACCEPTED = 0.35  # the share of its moves that each kind aims to have accepted
LEAST_SHARE = 0.1  # of the moves, for a kind that does not pay at present
TURN, REDRAW, DIFFERENCE = range(3)
FIRST_SIZES = (0.7, 0.5, 0.3)
SIZES = (1e-6, 2.0)  # at the top of this range, every jittered size is 1
JITTER = (0.5, 1.5)  # of a size, from chain to chain
HALF_TRUSTED = 20  # tries of a kind, whose outcome counts half
FORGETTING = 0.3  # of a kind's reach, in each step
FARTHEST = 3.0  # deviations; a longer jump, or a farther point, counts as this
LEAST_NEW = 0.02  # of its worth, that a chain keeps even if it never left its start


class Moves:
    """Three kinds, each with a size from 0 to 1, and chosen by how far they carry the chains.

    In the map's coordinates, where the target is nearly standard normal, a point is turned towards
    a fresh draw (Crank and Nicolson), or has some of its coordinates drawn again. At size 1 both
    are independent draws. The third kind needs no map: it adds a difference of two particles.
    """

    def __init__(self, evaluate: Callable[[Array], Points], rng: np.random.Generator) -> None:
        self._evaluate, self._rng = evaluate, rng
        self._sizes = np.array(FIRST_SIZES)
        self._reaches = np.ones(3)

    def run(
        self, points: Points, power: float, map_: Map, steps: int
    ) -> tuple[Points, Array, float]:
        """A chain from each point: the distinct states, the steps at each, and a step's worth."""
        others, states = points.x, [points]
        z, log_det = map_.forward(points.x)
        path, chains = [z], np.arange(z.shape[1])
        visits = [chains]  # the number of each chain's state, among all that were offered
        for _ in range(steps):
            kinds = self._choose(z.shape[1])
            x, new_z, new_log_det = self._offer(kinds, points.x, z, map_, others)
            offered = self._evaluate(x)
            pull = 0.5 * ((new_z**2).sum(axis=0) - (z**2).sum(axis=0)) + log_det - new_log_det
            log_ratio = offered.level(power) - points.level(power)
            log_ratio += np.where(kinds == DIFFERENCE, 0, pull)
            accepted = log_ratio > -self._rng.standard_exponential(len(kinds))
            self._tune(kinds, accepted, np.minimum((new_z - z) ** 2, FARTHEST**2).mean(axis=0))
            points = points.accepting(offered, accepted)
            visits.append(np.where(accepted, chains + len(chains) * len(states), visits[-1]))
            z, log_det = np.where(accepted, new_z, z), np.where(accepted, new_log_det, log_det)
            states.append(offered)
            path.append(z)
        distinct, stays = np.unique(visits[1:], return_counts=True)
        return Points.joined(states).take(distinct), stays, _worth(np.array(path))

    def _choose(self, count: int) -> Array:
        shares = shares_by_worth(self._reaches**2 + 1e-300, LEAST_SHARE)
        return self._rng.choice(3, count, p=shares)

    def _offer(
        self, kinds: Array, x: Array, z: Array, map_: Map, others: Array
    ) -> tuple[Array, Array, Array]:
        rng, (dim, count) = self._rng, x.shape
        sizes = np.minimum(self._sizes[kinds] * rng.uniform(*JITTER, count), 1)
        is_redrawn = rng.random((dim, count)) < sizes**2
        is_redrawn[rng.integers(dim, size=count), np.arange(count)] = True
        fresh = np.where(kinds == TURN, sizes, is_redrawn)
        moved = map_.backward(np.sqrt(1 - fresh**2) * z + fresh * rng.standard_normal(z.shape))
        first, second = rng.integers(others.shape[1], size=(2, count))
        stepped = x + sizes * (others[:, first] - others[:, second])
        offered = np.where(kinds == DIFFERENCE, stepped, moved)
        return offered, *map_.forward(offered)

    def _tune(self, kinds: Array, accepted: Array, jumps: Array) -> None:
        tries = np.bincount(kinds, minlength=3)
        trust = tries / (tries + HALF_TRUSTED)
        rates = np.bincount(kinds, accepted, 3) / np.maximum(tries, 1)
        reaches = np.bincount(kinds, np.where(accepted, jumps, 0), 3) / np.maximum(tries, 1)
        self._sizes = (self._sizes * np.exp(trust * (rates - ACCEPTED))).clip(*SIZES)
        self._reaches += FORGETTING * trust * (reaches - self._reaches)


def _worth(path: Array) -> float:
    """Of one state of `(1 + steps, D, chains)`, by how much the chains' averages scatter.

    What they owe to their starts is known already, and does not count.
    """
    held = path.clip(-FARTHEST, FARTHEST)
    held -= held.mean(axis=(0, 2), keepdims=True)
    starts, averages, steps = held[0], held[1:].mean(axis=0), len(path) - 1
    total = (held**2).mean() + 1e-300
    memory = np.clip((starts * averages).mean() / total, 0, 1)
    worth = np.clip(total / (steps * (averages**2).mean() + 1e-300), 1 / steps, 1)
    return float(worth * max(1 - memory**2, LEAST_NEW))
