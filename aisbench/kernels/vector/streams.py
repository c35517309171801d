"""One random stream for each trial of a batch."""

import math
from collections.abc import Sequence

import numpy as np

from .. import Array
from .elementary import log_positive, log_single, sin_cos, sin_cos_single
from .jit import kernel
from .scratch import aligned
from .sfc64 import next_bits, read_state, to_unit, write_state
from .simd import LANES, from_bits, get, low_bits, narrow, put, sqrt, store, to_bits, where, widen

_TILE = 16  # vectors of draws, which go through each of three short loops together


class Streams:
    """Draws come with a leading axis of trials; each trial's depend on its own seed alone.

    With `single`, normal draws are made in float32, at under half the cost.
    """

    def __init__(self, seeds: Sequence[np.random.SeedSequence], single: bool = False) -> None:
        self.seeds, self._normal = seeds, _normal_single if single else _normal
        self.batch = len(seeds)
        self.state = np.ones((self.batch, 4, LANES), np.uint64)
        for state, seed in zip(self.state, seeds, strict=True):
            state[:3] = seed.generate_state(3 * LANES, np.uint64).reshape(3, LANES)
        self.uniform(12 * LANES)  # the warm-up that NumPy gives this generator

    def uniform(self, *shape: int) -> Array:
        """`(B, *shape)` draws from the open interval (0, 1)."""
        return _uniform(self.state, math.prod(shape)).reshape(self.batch, *shape)

    def normal(self, *shape: int) -> Array:
        """`(B, *shape)` standard normal draws."""
        # NumPy asks for huge pages, which a large array gets far sooner than Numba's small ones.
        self._normal(self.state, out := np.empty((self.batch, math.prod(shape))))
        return out.reshape(self.batch, *shape)

    def branch(self, number: int) -> "Streams":
        """Independent streams, whose use leaves these as they are."""
        return Streams([child_seed(seed, number) for seed in self.seeds])


def child_seed(seed: np.random.SeedSequence, number: int) -> np.random.SeedSequence:
    """Like `seed.spawn`, but by number, so that it does not depend on earlier calls."""
    return np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, number))


@kernel
def _uniform(states: Array, count: int) -> Array:
    out = np.empty((len(states), count))
    for b in range(len(states)):
        words = read_state(states[b])
        for i in range(0, count, LANES):
            bits, words = next_bits(words)
            store(out, (b, i), to_unit(bits))
        write_state(states[b], words)
    return out


@kernel
def _normal(states: Array, out: Array) -> None:
    """Box and Muller's transform: two normals from a radius and an angle.

    The angle is drawn in one quarter of the circle. Two spare bits then reflect that quarter
    onto any of the four.
    """
    count = out.shape[1]
    for b in range(len(states)):
        words = read_state(states[b])
        for i in range(0, count, 2 * LANES):
            bits, words = next_bits(words)
            radius = sqrt(-2.0 * log_positive(to_unit(bits)))
            bits, words = next_bits(words)
            sine, cosine = sin_cos((to_unit(bits) - 0.5) * (np.pi / 2))
            cosine = from_bits(to_bits(cosine) | (bits << 63))
            swap = (bits & 2) == 0
            store(out, (b, i), radius * where(swap, sine, cosine))
            if i + LANES < count:
                store(out, (b, i + LANES), radius * where(swap, cosine, sine))
        write_state(states[b], words)


@kernel
def _normal_single(states: Array, out: Array) -> None:
    """As `_normal`, from one word: 22 bits for the angle, two to reflect it, 40 for the radius.

    The radius reaches 7.5, which one pair in 2^40 would pass.
    """
    count = out.shape[1]
    radii, lows = aligned((_TILE, LANES), np.float32), aligned((_TILE, LANES), np.uint32)
    for b in range(len(states)):
        words = read_state(states[b])
        for at in range(0, count, 2 * _TILE * LANES):
            filled = min(_TILE, (count - at + 2 * LANES - 1) // (2 * LANES))
            for j in range(filled):
                bits, words = next_bits(words)
                put(radii, j, narrow(to_unit((bits >> 23 | 1) << 23)))
                put(lows, j, low_bits(bits))
            for j in range(filled):
                put(radii, j, sqrt(-2.0 * log_single(get(radii, j))))
            for j in range(filled):
                i, radius, low = at + 2 * j * LANES, get(radii, j), get(lows, j)
                turn = from_bits((low >> 1) & 0x7FFFFE | 0x3F800001) - 1.5
                sine, cosine = sin_cos_single(turn * (np.pi / 2))
                cosine = from_bits(to_bits(cosine) | (low << 31))
                swap = (low & 2) == 0
                store(out, (b, i), widen(radius * where(swap, sine, cosine)))
                if i + LANES < count:
                    store(out, (b, i + LANES), widen(radius * where(swap, cosine, sine)))
        write_state(states[b], words)
