"""From a budget to a proposal: climbs and tempering make offers, and fresh samples judge them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..toolkit.steps.counted import Counted
from .chains import explore
from .checks import flat_coordinate, noise
from .climbing.gradients import match_gradients
from .climbing.offers import Climbing
from .maps.learn import Learner
from .proposal.adapt import Adaptation
from .proposal.fit import Fit, Part
from .start import Region
from .tempering.temper import least_cost, temper
from .verdict import Findings

# A fit's divergence from the target. Importance sampling keeps about exp(-2 x that) of its samples.
EXACT, GOOD, FAIR, POOR = 1e-4, 0.05, 0.5, 1.5
# The most that a stage may take of what is left. What it leaves goes to the later ones.
GRADIENTS, CHAINS, TEMPERING = 0.4, 0.5, 0.6
MORE_CLIMBS = 0.6  # if the peaks fit so well that few samples are needed, and more keep turning up
ADAPTING, ADAPTING_IF_UNFAIR = 0.35, 0.6
ADAPTING_ROUNDS = 7  # that the first of those shares pays for
MUCH_UNSEEN = 0.05  # mass, over that of the peaks, for which tempering gives a second opinion
ROUND = 0.03  # of the budget, for a round that judges offers
CHECKS_AFFORDED = 6  # a round that only measures is so small that there is room for so many
TRIAL_ROUNDS = 6  # that offers get to become fair,
HOPELESS_ROUNDS = 3  # or so many, if the samples cannot yet tell a divergence
CREEP = 0.2  # a sure rise of log Z in a trial, which shows that the samples are still finding mass
FAIR_IF_CREEPING = 0.1  # a divergence that a trial does not reach while it still finds mass
ROUNDS_KEPT_BACK = 8  # a trial leaves at least so many rounds' worth of the budget


@dataclass
class Choice:
    """`new_region` gives the start, in the target's coordinates as they are at that time."""

    target: Counted
    rng: np.random.Generator
    new_region: Callable[[], Region]
    budget: int

    def run(self) -> tuple[Fit, Findings]:
        self._end = self.target.spent + self.budget
        self._adaptation = Adaptation(self.target, self.rng)
        self._climbing = climbing = Climbing(self.target, self.rng, self.new_region, self._end)
        self._round = self._adaptation.round_size(ROUND, self._left)
        self._tried = 0  # evaluations that went into improving the present offers
        self._has_crept = False  # in their trial
        self._tempered: Part | None = None
        self._rests_on_climbs = True

        fits = self._by_climbs()
        if self._can_temper and self._needs_tempering(fits):
            fits = self._with_tempering(fits)
        elif climbing.is_lone and _divergence(fits) == np.inf:
            fits = self._by_chains() or fits
        fit = self._adapted(fits) if fits else Fit.of(Part(climbing.region.as_mixture()))
        return fit, self._findings(fit)

    @property
    def _left(self) -> int:
        return self._end - self.target.spent

    @property
    def _can_temper(self) -> bool:
        return TEMPERING * self._left >= least_cost(self.target.dim)

    def _by_climbs(self) -> list[Fit]:
        """A first look shows whether peaks can describe the target, and so deserve more climbs."""
        climbing = self._climbing
        if not self._can_temper:
            climbing.go_on(is_patient=True)
        fits = self._judged_peaks()
        if self._can_temper and not self._are_inadequate(fits):
            has_news = climbing.go_on()
            if _divergence(fits) < GOOD and climbing.search.is_finding:
                has_news |= climbing.go_on(more=int(MORE_CLIMBS * self._left))
            if has_news:
                fits = self._judged_peaks()
        return fits

    def _judged_peaks(self) -> list[Fit]:
        climbing, adaptation = self._climbing, self._adaptation
        if not (offers := climbing.offers()):
            return []
        fit = adaptation.best_of(offers, self._check)
        if fit.divergence <= GOOD:
            return [fit]
        fits = climbing.rivals(self._with_gradients(fit) if climbing.suits_gradients else fit)
        return fits if climbing.search.is_endless else self._after_trial(fits)

    @property
    def _check(self) -> int:
        """The size of a round that only measures."""
        return max(min(self._round, self._left // CHECKS_AFFORDED), 1)

    def _offer(self, part: Part) -> Fit:
        return self._adaptation.best_of([Fit.of(part)], self._check)

    def _with_gradients(self, fit: Fit) -> Fit:
        climbing, allowance = self._climbing, int(GRADIENTS * self._left)
        if not (q := match_gradients(self.target, self.rng, climbing.gaussians, allowance)):
            return fit
        matched = self._offer(Part(q, learner=Learner(climbing.charts)))
        return min(matched, fit, key=lambda each: each.divergence)

    def _after_trial(self, fits: list[Fit]) -> list[Fit]:
        """A few rounds, to tell offers that need only adapting from those that need tempering."""
        pool = self._adaptation.pool
        began, first_log_z = self.target.spent, pool.log_z()
        self._has_crept = False
        for number in range(TRIAL_ROUNDS if self._can_temper else 0):
            is_hopeless = number >= HOPELESS_ROUNDS and _divergence(fits) == np.inf
            is_spent = self._left < ROUNDS_KEPT_BACK * self._round
            is_fair = _divergence(fits) < FAIR and not self._are_inadequate(fits)
            if is_fair or is_hopeless or is_spent:
                break
            fits = self._adaptation.step(fits, self._round)
            self._has_crept = pool.least_log_z() > first_log_z + CREEP
        self._tried = self.target.spent - began
        return fits

    def _are_inadequate(self, fits: list[Fit]) -> bool:
        """Poor; or creeping along a bent ridge, whose far end tempering reaches from outside."""
        if not fits or not fits[0].is_bent:
            return _divergence(fits) > POOR
        return _divergence(fits) > (FAIR_IF_CREEPING if self._has_crept else FAIR)

    def _by_chains(self) -> list[Fit]:
        """A cheap stand-in for tempering, where a lone peak says nothing of the mass."""
        climbing, allowance = self._climbing, int(CHAINS * self._left)
        if not (q := explore(self.target, self.rng, climbing.region, climbing.first, allowance)):
            return []
        self._rests_on_climbs = False
        return [self._offer(Part(q, learner=Learner(climbing.turned + climbing.charts)))]

    def _needs_tempering(self, fits: list[Fit]) -> bool:
        """Where Gaussians fit the peaks well, only climbs can find the few that are missing."""
        climbing = self._climbing
        lacks_modes = _divergence(fits) > GOOD and climbing.unseen() > MUCH_UNSEEN
        return self._are_inadequate(fits) or lacks_modes or climbing.search.is_endless

    def _with_tempering(self, fits: list[Fit]) -> list[Fit]:
        """Tempering's offer, blended with the best so far by the mass that each explains.

        On a thin support it has none, and chains spread out from the probes that hit it.
        """
        climbing, allowance = self._climbing, int(TEMPERING * self._left)
        if not (part := temper(self.target, self.rng, climbing.region, climbing.turned, allowance)):
            return fits if _divergence(fits) < np.inf else (self._by_chains() or fits)
        tempered, self._tried = self._offer(part), 0
        self._tempered, self._rests_on_climbs = part, False
        return [self._adaptation.blend(fits[0], tempered) if fits else tempered]

    def _adapted(self, fits: list[Fit]) -> Fit:
        room = self._left + self._tried
        size = max(int(ADAPTING * room / ADAPTING_ROUNDS), self._adaptation.least_round)
        while _divergence(fits) > EXACT:
            share = ADAPTING if _divergence(fits) < FAIR else ADAPTING_IF_UNFAIR
            if self._left - size < (1 - share) * room:
                return self._adaptation.refitted(fits[0])
            fits = self._adaptation.step(fits, size)
        return fits[0]

    def _findings(self, fit: Fit) -> Findings:
        target, pool = self.target, self._adaptation.pool
        scatter, flat, aim = 0.0, None, pool.aim()
        if aim and fit.divergence > EXACT:
            scatter = noise(target, aim, self._left)
        if aim and fit.divergence > GOOD:
            flat = flat_coordinate(target, aim, self._left)
        return Findings(
            census=self._climbing.census(),
            recaptured=self._recaptured(fit),
            rests_on_climbs=self._rests_on_climbs,
            least_log_z=pool.least_log_z(),
            noise=scatter,
            flat_coordinate=None if flat is None else target.name(flat),
        )

    def _recaptured(self, fit: Fit) -> float:
        """By tempering's offer, or by what it has become, which has the same learner."""
        if (offered := self._tempered) is None:
            return 0.0
        heirs = [part for part in fit.parts if part.learner is offered.learner]
        return self._climbing.share_covered(Fit((offered, *heirs)), self._adaptation.pool.log_z())


def _divergence(fits: list[Fit]) -> float:
    """Of the best, which is the first."""
    return fits[0].divergence if fits else np.inf
