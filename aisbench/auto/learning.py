"""What the stages share while they learn a proposal: the budget, and rounds of its samples."""

from dataclasses import dataclass, field

import numpy as np

from ..kernels import Array
from ..toolkit.steps.counted import Counted
from .proposal.draw import Proposal
from .proposal.fit import Fit
from .proposal.pool import Pool
from .proposal.refit import refit
from .tuning import Tuning

# For each coordinate and two more: the samples of a round, and the evaluations for tempering.
LEAST_ROUND, LEAST_FOR_TEMPERING = 25, 400
CHECKS_AFFORDED = 6  # a round that only measures is so small that there is room for so many
EVEN = 0.3  # the share of a round that goes equally to all components, whatever their weights
DEFENSIVE = 0.4  # the share of a round that looks for mass that the mixture has yet to cover
JUDGING, JUDGING_SHARE = 30, 0.2  # the ESS that can tell a divergence; or of a small round


@dataclass(frozen=True)
class Race:
    """The candidates that are left, the best first, and the evaluations that improved them."""

    candidates: list[Fit]
    spent: int = 0
    is_adequate: bool = False

    @property
    def divergence(self) -> float:
        return self.candidates[0].divergence if self.candidates else np.inf


@dataclass(frozen=True)
class Learning:
    """No stage goes on beyond `end` evaluations. Any two fits can be compared on the `pool`."""

    target: Counted
    rng: np.random.Generator
    tuning: Tuning
    end: int
    pool: Pool = field(default_factory=Pool)

    @property
    def left(self) -> int:
        return self.end - self.target.spent

    def share(self, share: float) -> int:
        return int(share * self.left)

    @property
    def can_temper(self) -> bool:
        return self.tuning.tempering * self.left >= LEAST_FOR_TEMPERING * (self.target.dim + 2)

    def round_of(self, wanted: float) -> int:
        return max(int(wanted), LEAST_ROUND * (self.target.dim + 2))

    def ranked(self, fits: list[Fit], size: int) -> list[Fit]:
        """Share a round among these fits. The one nearest the target comes first."""
        for fit in fits:
            proposal = Proposal(fit.evened(EVEN), max(size // len(fits), 1), DEFENSIVE)
            self.pool.add(proposal, x := proposal.draw(self.rng), self.target.at(x))
        return sorted((self.measured(fit, size) for fit in fits), key=lambda fit: fit.divergence)

    def judged(self, fits: list[Fit], size: int) -> list[Fit]:
        """The same, by a round that is cut to the budget."""
        return self.ranked(fits, max(min(size, self.left // CHECKS_AFFORDED), 1))

    def measured(self, fit: Fit, size: int) -> Fit:
        """Its divergence is infinite if the pool cannot tell, even after a round of this size."""
        if (sample := self.pool.sample) and sample.ess >= min(JUDGING, JUDGING_SHARE * size):
            return fit.measured(sample.pruned())
        return Fit(fit.parts)

    def gaps(self, fit: Fit, x: Array) -> Array:
        """The log of the normalised target over the fit, at `(D, M)` points."""
        return self.target.at(x) - self.pool.log_z - fit.log_density(x)

    def refitted(self, fit: Fit) -> Fit:
        return refit(fit, self.pool.sample, self.rng) if self.pool.sample else fit

    def step(self, fits: list[Fit], size: int) -> list[Fit]:
        """Refit them and share a round among them. Returns those left in the race, best first."""
        fits = self.ranked([self.refitted(fit) for fit in fits], size)
        return [fit for fit in fits if fit.divergence <= self.tuning.behind * fits[0].divergence]

    def race(self, fits: list[Fit], size: int, rounds: int) -> Race:
        """A few steps, which show whether they can become a proposal without tempering."""
        tuning, began, first_log_z = self.tuning, self.target.spent, self.pool.log_z
        fair = tuning.fair
        for number in range(rounds):
            is_fair = fits[0].divergence < (fair if fits[0].is_nonlinear else tuning.fair)
            is_hopeless = number >= tuning.hopeless_rounds and fits[0].divergence == np.inf
            if is_fair or is_hopeless or self.left < tuning.rounds_kept_back * size:
                break
            fits = self.step(fits, size)
            # As along a curved ridge, whose far end tempering would reach.
            is_drifting = self.pool.least_log_z > first_log_z + tuning.drift
            fair = tuning.fair_if_drifting if is_drifting else tuning.fair
        can_gain = fits[0].is_nonlinear and self.target.dim <= tuning.most_learned  # by tempering
        is_adequate = fits[0].divergence <= (fair if can_gain else tuning.poor)
        return Race(fits, self.target.spent - began, is_adequate)
