"""Rounds of ascents, for as long as new modes turn up.

An ascent costs hundreds of evaluations and a probe one. So many probes are drawn, and ascents start
from those that the modes found so far cannot explain.
"""

import numpy as np

from ...kernels import Array
from ...toolkit.steps.counted import Counted
from ..start import Region
from .ascent import ascend, longest_cost, step_cost
from .known import ENOUGH_STARTS, MOST_MODES, Modes
from .laplace import newton_cost
from .probes import Probes, find_bounds
from .surface import Surface

PROBING = 0.06  # the share of the allowance for one batch of probes
MOST_PROBES = 250  # in one, for each coordinate
SURPRISING = 0.002  # a probe's surprise, above which the known modes do not explain it
USUAL_STEPS = 30  # of an ascent, until some have been measured
FIRST_AT_ONCE, MOST_AT_ONCE = 12, 24  # ascents in a round; more, only if there are very many modes
ROUND_SHARE = 1 / 3  # of what is left, that a round is planned to take
PATIENCE = 40  # ascents without a new mode, for each known one
SEVERAL = 4  # two or three modes count as so many, since a target with two often has more
# A lone mode ends the search once so many ascents have reached it, on this share of the allowance.
LONE_STARTS, LONE_SHARE = 10, 0.25
# Ascents' worth of evaluations that must be left for another round. It is less if the best mode is
# still in doubt, since even a part of an ascent may then help.
SETTLED_RESERVE, UNSETTLED_RESERVE = 2.0, 0.25
MOST_BATCHES, BATCHES_SPARED = 6, 4  # of probes in all, and that must be left for another
CHECKED_PROBES, CHECK_STEP = 3, 1e-5  # where and over what the gradient is held against differences
_SETTING_UP = 12  # evaluations for that, and to spare


def probe_count(dim: int, allowance: int) -> int:
    return int(min(PROBING * allowance, MOST_PROBES * dim))


class Search:
    """From the `first` probes. It may take the `allowance`, over several calls of `run`."""

    def __init__(
        self,
        target: Counted,
        rng: np.random.Generator,
        region: Region,
        first: tuple[Array, Array],
        allowance: int,
    ) -> None:
        self._rng, self._allowance = rng, allowance
        self._end = target.spent + allowance  # which moves on by what others spend in between
        bounds = find_bounds(target, *first) if allowance >= target.dim else None
        self._surface = surface = Surface(target, bounds)
        self.modes, self._probes = Modes(surface), Probes(surface, *first)
        self._batch = probe_count(target.dim, allowance)
        self._scales = np.where(surface.is_log, 1.0, region.spread[:, 0])
        self._ascents = self._fruitless = 0  # in all, and since the last new heavy mode
        self._spent = self._wasted = 0  # evaluations on those
        self._dearest = 0  # evaluations for an ascent, in the round where that was most
        self._explained = 0.0  # the share of the probes
        self.is_complete = False  # whether more evaluations would have bought no more ascents
        needed = self._batch + _SETTING_UP + newton_cost(surface)
        self._can_ascent = len(self._probes.y) > 0 and allowance >= needed
        if self._can_ascent:
            self._probes.add_around(rng, region, self._batch)
            self._check_gradient()
        self._unspent, self._surprise = self._end - surface.spent, self._probes.surprise([])

    def _check_gradient(self) -> None:
        if self._surface.has_gradient:
            best = self._probes.y[np.argsort(-self._probes.log_pi)[:CHECKED_PROBES]].T
            steps = CHECK_STEP * self._scales[:, None] * self._rng.standard_normal(best.shape)
            self._surface.check_gradient(best, steps)

    @property
    def _left(self) -> int:
        """For ascents, which leave enough to measure a mode."""
        return self._unspent - 2 * newton_cost(self._surface)

    @property
    def _cost(self) -> int:
        """To be expected of an ascent."""
        if self._fruitless == 0 and self._ascents >= FIRST_AT_ONCE:
            return self._spent // self._ascents
        return max(self._dearest, USUAL_STEPS * step_cost(self._surface))

    @property
    def is_endless(self) -> bool:
        """Whether new modes turn up so steadily that the allowance cannot pay for them all."""
        found = len(self.modes.all)
        if found < ENOUGH_STARTS or self.is_complete:
            return False
        repeats = sum(mode.starts for mode in self.modes.all) - found
        covered = max(self._explained, (repeats + 0.5) / (found + repeats + 1))
        unseen = found * (1 - covered) / covered
        cost = unseen * self._spent / self._ascents
        return unseen > found and (cost > self._left or found + unseen > 2 * MOST_MODES)

    def run(self, share: float = 1.0, is_patient: bool = False) -> None:
        """Until this share of the allowance is spent. Only the patient face endless modes."""
        self._end = self._surface.spent + self._unspent
        pause = self._end - int((1 - share) * self._allowance)
        while self._can_ascent and (self._surface.spent < pause or not self.modes.all):
            if self.is_endless and not is_patient:
                return
            starts, bases = self._next_starts(self._round_size(pause))
            self.is_complete = not len(starts)
            reserve = self._reserve() * self._cost
            if self.is_complete or self._left <= reserve:
                return
            self._round(starts, bases, pause)
            self._unspent = self._end - self._surface.spent

    @property
    def is_finding(self) -> bool:
        """Whether it was stopped while it still found modes."""
        found = len(self.modes.heavy())
        is_fruitful = self._fruitless < found or self.unexplained() > 0
        return is_fruitful and found > 1 and not self.is_complete

    def unexplained(self) -> float:
        """The odds that a probe belongs to no known mode, if Gaussians explain most; or else 0."""
        return 1 / self._explained - 1 if self._explained > 0.5 else 0.0

    def limit(self, more: int, most: int) -> None:
        """Add to the allowance, but leave no more of it than `most`."""
        unspent = min(self._unspent + more, most)
        self._allowance += unspent - self._unspent
        self._unspent = unspent

    def _reserve(self) -> float:
        if not self.modes.all:
            return 0.0
        return SETTLED_RESERVE if self.modes.is_settled() else UNSETTLED_RESERVE

    def _round_size(self, pause: int) -> int:
        share = min(ROUND_SHARE * self._left, pause - self._surface.spent)
        if not self.modes.all:
            return int(np.clip(share // self._cost, 2, FIRST_AT_ONCE))
        return int(np.clip(share // self._cost, 1, max(MOST_AT_ONCE, len(self.modes.all))))

    def _round(self, starts: Array, bases: Array, pause: int) -> None:
        probes, modes, surface = self._probes, self.modes, self._surface
        began, known = surface.spent, len(modes.heavy())
        probes.used[starts] = True
        y, log_pi = probes.y[starts], probes.log_pi[starts]
        allowance = min(self._left, max(pause - began, 2 * longest_cost(surface)))
        ends = ascend(surface, self._rng, y, log_pi, bases, allowance, modes.are_held)
        modes.add(ends, self._end - surface.spent)
        spent = surface.spent - began
        self._ascents += len(starts)
        self._spent += spent
        self._dearest = max(self._dearest, spent // len(starts))
        self._can_ascent = spent > 0
        self._surprise = probes.surprise(modes.all)
        self._explained = float(np.mean(np.abs(self._surprise) <= SURPRISING))
        if len(modes.heavy()) <= known:
            self._fruitless += len(starts)
            self._wasted += spent
            return
        self._fruitless = self._wasted = 0
        has_room = self._end - surface.spent > BATCHES_SPARED * self._batch
        has_few = len(probes.y) < MOST_BATCHES * self._batch
        if len(modes.heavy()) > 1 and has_room and has_few and not self.is_endless:
            probes.add_among(self._rng, modes.heavy(), self._batch)
            self._surprise = probes.surprise(modes.all)

    def _has_looked_enough(self) -> bool:
        modes = self.modes
        is_lone = len(modes.all) == 1 and modes.all[0].starts >= LONE_STARTS
        if is_lone and self._wasted > LONE_SHARE * self._allowance:
            return True
        known = len(modes.heavy())
        return self._fruitless >= PATIENCE * (max(known, SEVERAL) if known > 1 else 1)

    def _next_starts(self, size: int) -> tuple[Array, Array]:
        """The probes to ascend from, and each one's first basis. None once the search is over.

        A mode with too few starts also gets some of the probes that it explains.
        """
        probes, modes, surprise = self._probes, self.modes, self._surprise
        is_explained = np.abs(surprise) <= SURPRISING
        chosen = []
        if not self._has_looked_enough():
            chosen = self._promising(np.flatnonzero(~probes.used & ~is_explained), surprise, size)
        bases = [np.diag(self._scales)] * len(chosen)
        spare = np.flatnonzero(~probes.used & is_explained)
        lucky = [mode for mode in modes.heavy() if mode.starts < ENOUGH_STARTS]
        owners = probes.predictions(modes.all)[:, spare].argmax(axis=0) if lucky else spare
        for mode in lucky:
            own = spare[owners == modes.all.index(mode)][: ENOUGH_STARTS - mode.starts]
            chosen += own.tolist()
            bases += [mode.basis] * len(own)
        return np.array(chosen, int), np.array(bases)

    def _promising(self, among: Array, surprise: Array, size: int) -> list[int]:
        """By turns the highest of these probes, the most surprising, and any."""
        rng, count = self._rng, len(among)
        second = -surprise[among] if self.modes.all else rng.random(count)
        keys = -self._probes.log_pi[among], second, rng.random(count)
        turns = np.array([among[np.argsort(key, kind="stable")[:size]] for key in keys]).T
        return list(dict.fromkeys(turns.ravel().tolist()))[:size]
