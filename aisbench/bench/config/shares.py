"""Which of a cell's trials choose a setting under `reduce: piloted`, and which score it."""

import math
from dataclasses import dataclass

import numpy as np

from ...kernels import Array

# One trial in so many is a pilot. A dear sampler then tries three settings and scores four trials
# in seven runs, where `reduce: tuned` takes twelve. Stored trials are read by this number.
_CYCLE = 5


@dataclass(frozen=True)
class Share:
    """The trials at these places in each cycle of the trials' numbers."""

    places: tuple[int, ...]

    def numbers(self, start: int, stop: int) -> Array:
        """Of its own trials from `start` up to `stop`."""
        cycles, own = np.divmod(np.arange(start, stop), len(self.places))
        return _CYCLE * cycles + np.array(self.places)[own]

    def number(self, position: int) -> int:
        return int(self.numbers(position, position + 1)[0])

    def holds(self, numbers: Array) -> Array:
        return np.isin(numbers % _CYCLE, self.places)


ALL = Share(tuple(range(_CYCLE)))
PILOTS = Share((0,))
SCORING = Share(tuple(range(1, _CYCLE)))


def pilots_for(scoring: int) -> int:
    """How many pilot trials go with so many that score."""
    return math.ceil(scoring / len(SCORING.places))


def scoring_for(pilots: int) -> int:
    return pilots * len(SCORING.places)
