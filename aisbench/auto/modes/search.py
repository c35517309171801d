"""Rounds of ascents, for as long as new modes turn up.

An ascent costs hundreds of evaluations and a probe one. So many probes are drawn, and ascents start
from those that the modes found so far cannot explain.
"""

import numpy as np

from ...kernels import Array
from ..checks import check_gradient
from ..learning import Learning
from ..start import Region
from .ascent import ascend, most_steps, step_cost
from .discrete import for_ascents
from .known import MOST_MODES, Modes
from .laplace import newton_cost
from .probes import Probes

PROBING, MOST_PROBES = 0.12, 500  # of the allowance, and for each coordinate
SURPRISING = 0.002  # a probe's surprise, above which the known modes do not explain it
USUAL_STEPS = 30  # of an ascent, until some have been measured
FIRST_AT_ONCE, MOST_AT_ONCE = 12, 24  # ascents in a round; more, only if there are very many modes
ROUND_SHARE = 1 / 3  # of what is left, that a round is planned to take
ENOUGH_STARTS = 3  # that reach a mode, for it to be no lucky find
PATIENCE = 40  # ascents without a new mode, for each known one
SEVERAL = 4  # two or three modes count as so many, since a target with two often has more
# A lone mode ends the search once so many ascents have reached it, on this share of the allowance.
LONE_STARTS, LONE_SHARE = 10, 0.25
# Ascents' worth of evaluations that must be left for another round. It is less if the best mode is
# still in doubt, since even a part of an ascent may then help.
SETTLED_RESERVE, UNSETTLED_RESERVE = 2.0, 0.25
_SETTING_UP = 12  # evaluations to check the gradient, and to spare


class Search:
    """Takes a first look. It may take this share of the budget in all, with `go_on`."""

    def __init__(self, run: Learning, region: Region, share: float) -> None:
        self._run, self.region = run, region
        target, self._price = for_ascents(run.target)
        count = int(min(PROBING * self._share(share), MOST_PROBES * target.dim))
        self._target, self.modes = target, Modes(target)
        most = self._share(run.tuning.support)
        self.probes = probes = Probes(target, run.rng, region, count, most)
        self._allowance = self._unspent = self._share(share) - count // 2
        self._ascents = self._fruitless = 0  # in all, and since the last new heavy mode
        self._spent = self._wasted = 0  # evaluations on those
        self._dearest = 0  # evaluations for an ascent, in the round where that was most
        self._surprise = probes.surprise([])
        self.is_complete = False  # whether more evaluations would have bought no more ascents
        self._can_ascend = len(probes.x) > 0 and self._unspent >= _SETTING_UP + newton_cost(target)
        if self._can_ascend and target.has_gradient:
            check_gradient(target, run.rng, probes.x[np.argsort(-probes.log_pi)].T, region.spread)
        self.go_on(run.tuning.first_look, is_patient=True)

    def _share(self, share: float) -> int:
        return self._run.share(share) // self._price

    @property
    def _left(self) -> int:
        """For ascents, which leave enough to measure a mode."""
        return self._unspent - 2 * newton_cost(self._target)

    @property
    def _cost(self) -> int:
        """To be expected of an ascent."""
        if self._fruitless == 0 and self._ascents >= FIRST_AT_ONCE:
            return self._spent // self._ascents
        return max(self._dearest, USUAL_STEPS * step_cost(self._target))

    @property
    def _explained(self) -> float:
        return float(np.mean(np.abs(self._surprise) <= SURPRISING))

    @property
    def unexplained(self) -> float:
        """The odds that a probe belongs to no known mode, if Gaussians explain most; or else 0."""
        return 1 / self._explained - 1 if self._explained > 0.5 else 0.0

    @property
    def is_endless(self) -> bool:
        """Whether new modes turn up so steadily that the allowance cannot pay for them all."""
        if (found := len(self.modes.all)) < ENOUGH_STARTS or self.is_complete:
            return False
        repeats = sum(mode.starts for mode in self.modes.all) - found
        covered = max(self._explained, (repeats + 0.5) / (found + repeats + 1))
        unseen = found * (1 - covered) / covered
        cost = unseen * self._spent / self._ascents
        return unseen > found and (cost > self._left or found + unseen > 2 * MOST_MODES)

    @property
    def is_finding(self) -> bool:
        """Whether it was stopped while it still found modes."""
        found = len(self.modes.heavy())
        is_fruitful = self._fruitless < found or self.unexplained > 0
        return found > 1 and is_fruitful and not self.is_complete

    def go_on(self, part: float = 1.0, more: float = 0.0, is_patient: bool = False) -> bool:
        """With a `part` of the allowance, after it has gained the share `more` of the budget.

        Only the patient face endless modes. Returns whether the heavy modes have changed.
        """
        target, modes, before = self._target, self.modes, self.modes.heavy()
        unspent = min(self._unspent + self._share(more), self._share(self._run.tuning.support))
        self._allowance, self._unspent = self._allowance + unspent - self._unspent, unspent
        pause = target.spent + unspent - int((1 - part) * self._allowance)
        while self._can_ascend and (target.spent < pause or not modes.all):
            if self.is_endless and not is_patient:
                break
            size = min(ROUND_SHARE * self._left, pause - target.spent) // self._cost
            limits = (1, max(MOST_AT_ONCE, len(modes.all))) if modes.all else (2, FIRST_AT_ONCE)
            starts, bases = self._next_starts(int(np.clip(size, *limits)))
            self.is_complete = not len(starts)
            if self.is_complete or self._left <= self._reserve() * self._cost:
                break
            self._round(starts, bases, pause)
        return before != modes.heavy()

    def _reserve(self) -> float:
        if not (best := max(self.modes.all, key=lambda mode: mode.log_pi, default=None)):
            return 0.0
        is_settled = best.measured and best.starts >= ENOUGH_STARTS
        return SETTLED_RESERVE if is_settled else UNSETTLED_RESERVE

    def _round(self, starts: Array, bases: Array, pause: int) -> None:
        probes, modes, target = self.probes, self.modes, self._target
        began, known = target.spent, len(modes.heavy())
        probes.is_used[starts] = True
        allowance = min(self._left, max(pause - began, 2 * most_steps(target) * step_cost(target)))
        first = probes.x[starts], probes.log_pi[starts], bases
        ends = ascend(target, first, allowance, lambda *at: modes.holders(*at) >= 0)
        modes.add(*ends, began + self._unspent)
        spent, is_fruitless = target.spent - began, len(modes.heavy()) <= known
        self._ascents += len(starts)
        self._spent, self._unspent = self._spent + spent, self._unspent - spent
        self._fruitless = is_fruitless * (self._fruitless + len(starts))
        self._wasted = is_fruitless * (self._wasted + spent)
        self._dearest = max(self._dearest, spent // len(starts))
        self._can_ascend, self._surprise = spent > 0, probes.surprise(modes.all)

    def _has_looked_enough(self) -> bool:
        is_lone = len(self.modes.all) == 1 and self.modes.all[0].starts >= LONE_STARTS
        if is_lone and self._wasted > LONE_SHARE * self._allowance:
            return True
        known = len(self.modes.heavy())
        return self._fruitless >= PATIENCE * (max(known, SEVERAL) if known > 1 else 1)

    def _next_starts(self, size: int) -> tuple[Array, Array]:
        """The probes to ascend from, and each one's first basis. None once the search is over.

        A mode with too few starts also gets some of the probes that it explains.
        """
        probes, modes, is_explained = self.probes, self.modes, np.abs(self._surprise) <= SURPRISING
        fresh = np.flatnonzero(~probes.is_used & ~is_explained)
        chosen = [] if self._has_looked_enough() else self._promising(fresh, size)
        bases = [np.diag(self.region.spread[:, 0])] * len(chosen)
        spare = np.flatnonzero(~probes.is_used & is_explained)
        lucky = [mode for mode in modes.heavy() if mode.starts < ENOUGH_STARTS]
        owners = probes.predictions(modes.all)[:, spare].argmax(axis=0) if lucky else spare
        for mode in lucky:
            own = spare[owners == modes.all.index(mode)][: ENOUGH_STARTS - mode.starts]
            chosen += own.tolist()
            bases += [mode.basis] * len(own)
        return np.array(chosen, int), np.array(bases)

    def _promising(self, among: Array, size: int) -> list[int]:
        """By turns the highest of these probes, the most surprising, and any."""
        rng, count = self._run.rng, len(among)
        second = -self._surprise[among] if self.modes.all else rng.random(count)
        keys = -self.probes.log_pi[among], second, rng.random(count)
        turns = np.array([among[np.argsort(key, kind="stable")[:size]] for key in keys]).T
        return list(dict.fromkeys(turns.ravel().tolist()))[:size]
