"""Exact simulation of a mass-action reaction network, by the direct method (Gillespie 1977)."""

import math
from typing import TypeAlias

import numpy as np

from .. import Array
from ..vector.elementary import log_positive
from ..vector.jit import inline, kernel
from ..vector.sfc64 import State, next_bits, read_state, to_unit, write_state
from ..vector.simd import LANES, Vec, any_lane, first_lanes, get, load, put, splat, store, where

# Tables reach the kernel as tuples, whose lengths are part of their type: each shape of network
# is compiled once, with its loops unrolled.
Table: TypeAlias = tuple[tuple[float, ...], ...]


class Network:
    """R reactions among S species, from the `(R, S)` numbers that each consumes and produces.

    The hazard of reaction r is `rate[r] * prod(binomial(count[s], reactants[r, s]))`.
    """

    def __init__(self, reactants: Array, products: Array) -> None:
        self.reactants, self.products = np.asarray(reactants), np.asarray(products)
        species = self.reactants.shape[1]
        # A hazard is a product of factors `count[s] - k`. An extra species, always at 1, gives
        # every reaction the same number of them.
        factors = [[(s, k) for s, n in enumerate(row) for k in range(n)] for row in self.reactants]
        order = max(1, *map(len, factors))
        padded = np.array([each + [(species, 0)] * (order - len(each)) for each in factors])
        self._species = _table(padded[..., 0])
        self._offsets = _table(padded[..., 1].astype(float))
        self._changes = _table((self.products - self.reactants).T.astype(float))
        self._symmetries = np.array(
            [math.prod(map(math.factorial, row)) for row in self.reactants], float
        )

    def advance(
        self, counts: Array, rates: Array, duration: float, max_events: int, state: Array
    ) -> Array:
        """Move `(M, S, J)` float counts on in place: J particles for each of `(M, R)` rates.

        Returns each particle's `(M, J)` number of events. One with more than `max_events` was
        stopped early. `state` is one trial's `(4, 16)` generator state.
        """
        scaled = np.ascontiguousarray(rates * (duration / self._symmetries))
        tables = self._species, self._offsets, self._changes
        return _advance(counts, scaled, *tables, max_events, state)


def _table(matrix: Array) -> Table:
    return tuple(map(tuple, matrix.tolist()))


@inline
def _exponential(words: State) -> tuple[Vec, State]:
    bits, words = next_bits(words)
    return 0.0 - log_positive(to_unit(bits)), words


@inline
def _accumulate_hazards(sums: Array, x: Array, rates: Array, species: Table, offsets: Table) -> Vec:
    """Put the running sums of the hazards into `sums`, and return the last."""
    total = splat(0.0)
    for r in range(len(species)):
        hazard = splat(rates[r])
        for k in range(len(species[r])):
            hazard *= get(x, species[r][k]) - offsets[r][k]
        total += hazard
        put(sums, r, total)
    return total


@inline
def _react(x: Array, sums: Array, level: Vec, running: Vec, changes: Table) -> None:
    """In each running lane, fire the first reaction whose running sum exceeds `level`."""
    last = len(changes[0]) - 1
    for s in range(len(changes)):
        change = splat(changes[s][last])
        for r in range(last - 1, -1, -1):
            change = where(level < get(sums, r), changes[s][r], change)
        put(x, s, where(running, get(x, s) + change, get(x, s)))


@kernel
def _advance(
    counts: Array,
    rates: Array,
    species: Table,
    offsets: Table,
    changes: Table,
    max_events: int,
    state: Array,
) -> Array:
    """One unit of time. Sixteen particles take one event each, until all have run out of time."""
    points, _, particles = counts.shape
    events = np.empty((points, particles))
    x, sums = np.ones((len(changes) + 1, LANES)), np.empty((len(species), LANES))
    words = read_state(state)
    for m in range(points):
        own_rates = rates[m]
        for j in range(0, particles, LANES):
            for s in range(len(changes)):
                put(x, s, load(counts, (m, s, j), 0.0))
            left, fired = where(first_lanes(particles - j), 1.0, 0.0), splat(0.0)
            wait, words = _exponential(words)
            for _ in range(max_events + 1):
                total = _accumulate_hazards(sums, x, own_rates, species, offsets)
                left -= wait / total  # -inf where no reaction can fire
                running = left > 0.0
                if not any_lane(running):
                    break
                bits, words = next_bits(words)
                _react(x, sums, to_unit(bits) * total, running, changes)
                fired = where(running, fired + 1.0, fired)
                wait, words = _exponential(words)
            for s in range(len(changes)):
                store(counts, (m, s, j), get(x, s))
            store(events, (m, j), fired)
    write_state(state, words)
    return events
