"""Sixteen of NumPy's SFC64 generators side by side, one in each lane.

A state is an array `(4, 16)` of uint64, with the words in NumPy's order.
"""

from typing import TypeAlias

from .. import Array
from .jit import inline
from .simd import Vec, from_bits, get, put

State: TypeAlias = tuple[Vec, Vec, Vec, Vec]


@inline
def read_state(state: Array) -> State:
    return get(state, 0), get(state, 1), get(state, 2), get(state, 3)


@inline
def write_state(state: Array, words: State) -> None:
    for i in range(4):
        put(state, i, words[i])


@inline
def next_bits(words: State) -> tuple[Vec, State]:
    """64 random bits a lane, and the state that follows."""
    a, b, c, counter = words
    bits = a + b + counter
    return bits, (b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + bits, counter + 1)


@inline
def to_unit(bits: Vec) -> Vec:
    """The top 52 bits as the midpoint of one of 2**52 cells of (0, 1): never 0, never 1."""
    return from_bits((bits >> 12) | 0x3FF0000000000000) - (1.0 - 2.0**-53)
