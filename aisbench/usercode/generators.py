"""Seeds the random generators that a user's code may draw from, besides the one it is given.

Each worker gets a copy of a function's generators, and each loading of a file runs its `seed(0)`
again. Left alone, they would give different trials the same numbers.
"""

import random
from collections.abc import Iterable
from contextlib import suppress
from typing import TypeAlias

import numpy as np

Generator: TypeAlias = np.random.Generator | np.random.RandomState | random.Random


def reseed(held: Iterable[Generator], seed: np.random.SeedSequence | None) -> None:
    """Those that are `held`, and NumPy's and Python's global ones; without a seed, at random."""
    source = np.random.default_rng(seed)
    np.random.seed(source.integers(2**32, size=4))
    random.seed(source.bytes(16))
    for generator in held:
        words = source.integers(2**32, size=4)
        if isinstance(generator, np.random.Generator):
            generator.bit_generator.state = type(generator.bit_generator)(words).state
        elif isinstance(generator, random.Random):
            generator.seed(words.tobytes())
        else:
            with suppress(TypeError):  # only one on a Mersenne Twister can be seeded
                generator.seed(words)
