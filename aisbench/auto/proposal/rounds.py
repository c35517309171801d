"""Rounds of importance sampling, which measure fits and improve them."""

from dataclasses import replace

import numpy as np
import scipy

from ...toolkit.steps.counted import Counted
from ..tuning import Tuning
from .draw import Proposal
from .fit import Fit
from .pool import Pool
from .refit import refit

LEAST_ROUND = 25  # samples, for each coordinate and two more
EVEN = 0.3  # the share of a round that goes equally to all components, whatever their weights
DEFENSIVE = 0.4  # the share of a round that looks for mass that the mixture has yet to cover
# Effective samples that can tell a divergence; or this share of a small round.
JUDGING, JUDGING_SHARE = 30, 0.2
BEHIND = 1.5  # a candidate with so many times the best one's divergence leaves the race
BLENDING_STEPS = 30
LEAST_BLEND = 0.01  # a fit that explains less of the mass than this is left out of a blend


class Rounds:
    """All rounds go into one pool, on which any two fits can be compared."""

    def __init__(self, target: Counted, rng: np.random.Generator, tuning: Tuning) -> None:
        self._tuning = tuning
        self._target, self._rng, self.pool = target, rng, Pool(target.dim)
        self.least_size = LEAST_ROUND * (target.dim + 2)

    def size(self, share: float, budget: int) -> int:
        return max(int(share * budget), self.least_size)

    def step(self, fits: list[Fit], count: int) -> list[Fit]:
        """Refit them and share a round among them. Returns those left in the race, best first."""
        fits = self.ranked([self.refitted(fit) for fit in fits], count)
        return [fit for fit in fits if fit.divergence <= BEHIND * fits[0].divergence]

    def refitted(self, fit: Fit) -> Fit:
        aim = self.pool.aim()
        return fit if aim is None else refit(fit, aim, self._rng, self._tuning)

    def blend(self, first: Fit, second: Fit) -> Fit:
        """The two, with the shares that EM gives them."""
        if (aim := self.pool.aim()) is None:
            return second
        lead, share = first.log_density(aim.x) - second.log_density(aim.x), 0.5
        for _ in range(BLENDING_STEPS):
            log_odds = scipy.special.logit(np.clip(share, 1e-9, 1 - 1e-9))
            share = aim.average(scipy.special.expit(lead + log_odds))
        parts = [
            replace(part, share=part.share * own)
            for fit, own in [(first, share), (second, 1 - share)]
            for part in fit.parts
            if own > LEAST_BLEND
        ]
        return self._measured(Fit.of(*parts), self.least_size)

    def ranked(self, fits: list[Fit], count: int) -> list[Fit]:
        """Share a round among these fits. The one nearest the target comes first."""
        for fit in fits:
            proposal = Proposal(fit.evened(EVEN), max(count // len(fits), 1), DEFENSIVE)
            x = proposal.draw(self._rng)
            self.pool.add(proposal, x, self._target(x))
        return sorted((self._measured(fit, count) for fit in fits), key=lambda fit: fit.divergence)

    def _measured(self, fit: Fit, count: int) -> Fit:
        """Its divergence is infinite if the pool cannot tell, even after a round of this size."""
        aim = self.pool.aim()
        if aim is None or aim.weights.ess[0] < min(JUDGING, JUDGING_SHARE * count):
            return Fit(fit.parts)
        return aim.pruned().measured(fit)
