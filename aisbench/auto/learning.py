"""What the stages share while they learn a proposal."""

from dataclasses import dataclass

import numpy as np

from ..toolkit.steps.counted import Counted
from .proposal.fit import Fit, Part
from .proposal.rounds import Rounds
from .tuning import Tuning

# For each coordinate and two more. On less, a stage of tempering has too few chains to fit to.
LEAST_FOR_TEMPERING = 400
CHECKS_AFFORDED = 6  # a round that only measures is so small that there is room for so many


@dataclass(frozen=True)
class Learning:
    """No stage goes on beyond `end` evaluations. All their `rounds` of samples are pooled."""

    target: Counted
    rng: np.random.Generator
    tuning: Tuning
    rounds: Rounds
    end: int

    @property
    def left(self) -> int:
        return self.end - self.target.spent

    def share(self, share: float) -> int:
        return int(share * self.left)

    @property
    def can_temper(self) -> bool:
        return self.tuning.tempering * self.left >= LEAST_FOR_TEMPERING * (self.target.dim + 2)

    def check(self, round_: int) -> int:
        """The size of a round that only measures."""
        return max(min(round_, self.left // CHECKS_AFFORDED), 1)

    def best_of(self, candidates: list[Fit], round_: int) -> Fit:
        """With its divergence."""
        return self.rounds.ranked(candidates, self.check(round_))[0]

    def measured(self, part: Part, round_: int) -> Fit:
        return self.best_of([Fit.of(part)], round_)
