"""The distinct modes that ascents have reached, each with a Gaussian and a count of its ascents."""

import numpy as np

from ...kernels import Array
from ...toolkit.steps.counted import Counted
from .ascent import Ascents, highest_first
from .laplace import Mode, borrowed, laplace

MOST_MODES = 256  # the highest are kept
NEGLIGIBLE = 25.0  # a mode whose log mass is so far under the largest gets no samples
LOW = 30.0  # an ascent that ends so far under the highest is not worth much
# What Newton's method may take of the allowance: for the highest mode, a lesser one, and a low one.
FOR_THE_BEST, FOR_A_LESSER, FOR_A_LOW = 1.0, 0.3, 0.05
HELD_SQUARES, HELD_LOG_PI = 4.0, 1.0  # how near a point is to a mode's Gaussian, to belong to it
CLEARLY_HIGHER = 2.0  # a point so far above its mode's top takes its place
VALLEY = 0.5  # how far the log density may dip between two points of one mode
MOST_CHORDS = 8  # to the highest modes, on which a valley is looked for
_ON_A_CHORD = np.array([0.5, 0.19, 0.81])  # uneven, so that a lattice of modes shows


@np.errstate(over="ignore", invalid="ignore")
def squared_distances(modes: list[Mode], x: Array) -> Array:
    """`(modes, n)`, of `(n, D)` points, each in that mode's deviations."""
    centres, whiten = np.array([m.x for m in modes]), np.array([m.whiten for m in modes])
    return ((whiten @ (x.T - centres[..., None])) ** 2).sum(axis=1)


class Modes:
    def __init__(self, target: Counted) -> None:
        self._target = target
        self.all: list[Mode] = []

    @property
    def top(self) -> float:
        return max((mode.log_pi for mode in self.all), default=-np.inf)

    def holders(self, x: Array, log_pi: Array) -> Array:
        """For each point, the measured mode that is near and explains its log density, or -1."""
        if not self.all:
            return np.full(len(x), -1)
        squares = squared_distances(self.all, x)
        tops = np.array([mode.log_pi if mode.measured else np.nan for mode in self.all])[:, None]
        holds = (squares < HELD_SQUARES) & (np.abs(log_pi - tops + squares / 2) < HELD_LOG_PI)
        return np.where(holds, np.arange(len(tops))[:, None], -1).max(axis=0)

    def add(self, ascents: Ascents, have_ended: Array, end: int) -> None:
        """Count each ascent for its mode, the highest first. A low one still under way is lost."""
        x, log_pi, bases = ascents
        for i in highest_first(log_pi):
            reached = Mode(x[i], log_pi[i], bases[i], False)
            mode, known = self._identified(reached, have_ended[i], end)
            if known:
                mode.starts = known.starts = known.starts + 1
                self.all[self.all.index(known)] = mode if _is_better(mode, known) else known
            elif mode.measured or have_ended[i] or mode.log_pi > self.top:
                self.all.append(mode)
            if len(self.all) > MOST_MODES:
                self.all.remove(min(self.all, key=lambda each: each.log_pi))

    def _identified(self, mode: Mode, has_ended: bool, end: int) -> tuple[Mode, Mode | None]:
        """The mode, measured if that was needed, and the known one that it is the same as."""
        top, known = self.top, self._holder(mode)
        is_low = mode.log_pi < top - LOW - 2 * self._target.dim
        if known is None and mode.log_pi < top + HELD_LOG_PI:
            known = self._joined(mode, end, with_measured=is_low)
        if known or not (has_ended or mode.log_pi > top - LOW):
            return mode, known
        share = FOR_A_LOW if is_low else FOR_A_LESSER
        mode = self._measured(mode, end, FOR_THE_BEST if mode.log_pi > top else share)
        return mode, self._holder(mode) or self._joined(mode, end, with_measured=not mode.measured)

    def _measured(self, mode: Mode, end: int, share: float) -> Mode:
        """Many targets repeat one shape, so that of the most nearly level mode is tried first."""
        target, found = self._target, None
        if models := [each for each in self.all if each.measured]:
            model = min(models, key=lambda each: abs(each.log_pi - mode.log_pi))
            found = borrowed(target, mode.x, model.basis, end - target.spent)
        allowance = int(share * (end - target.spent))
        return found or laplace(target, mode.x, mode.basis, allowance) or mode

    def _holder(self, mode: Mode) -> Mode | None:
        [number] = self.holders(mode.x[None], np.array([mode.log_pi]))
        return self.all[number] if number >= 0 else None

    def _joined(self, new: Mode, end: int, with_measured: bool) -> Mode | None:
        """The highest known mode with no valley between it and the new one."""
        others = [mode for mode in self.all if with_measured or not mode.measured]
        others = sorted(others, key=lambda mode: -mode.log_pi)[:MOST_CHORDS]
        if not 0 < len(others) * len(_ON_A_CHORD) <= end - self._target.spent:
            return None
        chords = np.hstack([new.x[:, None] + np.outer(p.x - new.x, _ON_A_CHORD) for p in others])
        lows = self._target.at(chords).reshape(len(others), -1).min(axis=1)
        is_joined = lows >= np.minimum([mode.log_pi for mode in others], new.log_pi) - VALLEY
        return others[is_joined.argmax()] if is_joined.any() else None

    def heavy(self) -> list[Mode]:
        """Those with any mass to speak of. One that is not measured goes by its log density."""
        measured = [mode for mode in self.all if mode.measured]
        mass = max((mode.log_mass for mode in measured), default=-np.inf) - NEGLIGIBLE
        level = max((mode.log_pi for mode in measured), default=-np.inf) - NEGLIGIBLE
        return [m for m in self.all if (m.log_mass > mass if m.measured else m.log_pi > level)]


def _is_better(new: Mode, known: Mode) -> bool:
    """As a description of the mode that both are."""
    if known.measured:
        return new.log_pi > known.log_pi + CLEARLY_HIGHER
    return new.log_pi > known.log_pi - HELD_LOG_PI * new.measured
