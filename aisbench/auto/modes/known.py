"""The distinct modes that ascents have reached, each with a Gaussian and a count of its ascents."""

from dataclasses import dataclass, replace

import numpy as np

from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ..maps.elementwise import Logs
from .ascent import Ascents, highest_first
from .laplace import borrowed, laplace
from .surface import Surface

MOST_MODES = 256  # the highest are kept
ENOUGH_STARTS = 3  # that reach a mode, for it to be no lucky find
NEGLIGIBLE = 25.0  # a mode whose log mass is so far under the largest gets no samples
LOW = 30.0  # an ascent that ends so far under the highest is not worth much
# What Newton's method may take of the allowance: for the highest mode, a lesser one, and a low one.
FOR_THE_BEST, FOR_A_LESSER, FOR_A_LOW = 1.0, 0.3, 0.05
HELD_SQUARES, HELD_LOG_PI = 4.0, 1.0  # how near a point is to a mode's Gaussian, to belong to it
CLEARLY_HIGHER = 2.0  # a point so far above its mode's top takes its place
VALLEY = 0.5  # how far the surface may dip between two points of one mode
MOST_CHORDS = 8  # to the highest modes, on which a valley is looked for
_ON_A_CHORD = np.array([0.5, 0.19, 0.81])  # uneven, so that a lattice of modes shows
# A wider mode, in a log, leans on its bound. A narrower one is as Gaussian without the log.
_LOG_WIDTHS = (0.02, 0.7)


@dataclass(eq=False)
class Mode:
    """`basis` is a root of its covariance. It is `measured` if Newton's method gave that."""

    y: Array
    log_pi: float
    basis: Array
    measured: bool
    starts: int = 1

    def __post_init__(self) -> None:
        self.whiten = np.linalg.pinv(self.basis, 1e-30)
        self.log_mass = self.log_pi + np.linalg.slogdet(self.basis)[1]

    def distances(self, y: Array) -> Array:
        """Squared, in its standard deviations, to `(n, D)` points."""
        with np.errstate(over="ignore"):
            return (((y - self.y) @ self.whiten.T) ** 2).sum(axis=1)


class Modes:
    def __init__(self, surface: Surface) -> None:
        self.surface = surface
        self.all: list[Mode] = []

    def _squares(self, y: Array) -> Array:
        """`(modes, n)` squared distances of a few points, each in that mode's deviations."""
        shape = -1, self.surface.dim
        offsets = y.T - np.reshape([mode.y for mode in self.all], (*shape, 1))
        with np.errstate(over="ignore", invalid="ignore"):
            z = np.reshape([mode.whiten for mode in self.all], (*shape, shape[1])) @ offsets
            return (z * z).sum(axis=1)

    def _top(self) -> float:
        return max((mode.log_pi for mode in self.all), default=-np.inf)

    def _holders(self, y: Array, log_pi: Array) -> Array:
        """For each point, the measured mode that is near and explains its log density, or -1."""
        squares = self._squares(y)
        tops = np.array([mode.log_pi if mode.measured else np.nan for mode in self.all])[:, None]
        holds = (squares < HELD_SQUARES) & (np.abs(log_pi - tops + squares / 2) < HELD_LOG_PI)
        return np.where(holds, np.arange(len(tops))[:, None], -1).max(axis=0, initial=-1)

    def are_held(self, y: Array, log_pi: Array) -> Array:
        return self._holders(y, log_pi) >= 0

    def add(self, ascents: Ascents, allowance: int) -> None:
        """Count each ascent for its mode, the highest first. A low one still under way is lost."""
        end = self.surface.spent + allowance
        for i in highest_first(ascents.log_pi):
            reached = Mode(ascents.y[i], ascents.log_pi[i], ascents.bases[i], False)
            mode, known = self._identified(reached, ascents.ended[i], end)
            is_worth_keeping = mode.measured or ascents.ended[i] or mode.log_pi > self._top()
            if known is not None:
                self.all[self.all.index(known)] = _merged(known, mode)
            elif is_worth_keeping:
                self.all.append(mode)
            if len(self.all) > MOST_MODES:
                self.all.remove(min(self.all, key=lambda each: each.log_pi))

    def _identified(self, mode: Mode, has_ended: bool, end: int) -> tuple[Mode, Mode | None]:
        """The mode, measured if that was needed, and the known one that it is the same as."""
        top = self._top()
        is_low = mode.log_pi < top - LOW - 2 * self.surface.dim
        known = self._holder(mode)
        if known is None and mode.log_pi < top + HELD_LOG_PI:
            known = self._joined(mode, end, with_measured=is_low)
        if known is not None or not (has_ended or mode.log_pi > top - LOW):
            return mode, known
        share = FOR_A_LOW if is_low else FOR_A_LESSER
        mode = self._measured(mode, end, FOR_THE_BEST if mode.log_pi > top else share)
        known = self._holder(mode) or self._joined(mode, end, with_measured=not mode.measured)
        if known is None and mode.measured:
            known = self._above(mode, end)
        return mode, known

    def _measured(self, mode: Mode, end: int, share: float) -> Mode:
        """Many targets repeat one shape, so that of the most nearly level mode is tried first."""
        found, models = None, [each for each in self.all if each.measured]
        if models:
            model = min(models, key=lambda each: abs(each.log_pi - mode.log_pi))
            found = borrowed(self.surface, mode.y, model.basis, end - self.surface.spent)
        allowance = int(share * (end - self.surface.spent))
        found = found or laplace(self.surface, mode.y, mode.basis, allowance)
        return Mode(*found) if found else mode

    def _holder(self, mode: Mode) -> Mode | None:
        [number] = self._holders(mode.y[None], np.array([mode.log_pi]))
        return self.all[number] if number >= 0 else None

    def _joined(self, new: Mode, end: int, with_measured: bool) -> Mode | None:
        """The highest known mode with no valley between it and the new one."""
        others = [mode for mode in self.all if with_measured or not mode.measured]
        others = sorted(others, key=lambda mode: -mode.log_pi)[:MOST_CHORDS]
        if not 0 < len(others) * len(_ON_A_CHORD) <= end - self.surface.spent:
            return None
        chords = np.hstack([new.y[:, None] + np.outer(p.y - new.y, _ON_A_CHORD) for p in others])
        lowest = self.surface(chords[None])[0].reshape(len(others), -1).min(axis=1)
        for mode, low in zip(others, lowest, strict=True):
            if low >= min(mode.log_pi, new.log_pi) - VALLEY:
                return mode
        return None

    def _above(self, new: Mode, end: int) -> Mode | None:
        """The nearest measured mode, if the surface does not fall from the new one towards it."""
        others = [mode for mode in self.all if mode.measured]
        if not others or self.surface.spent >= end:
            return None
        squares = new.distances(np.array([mode.y for mode in others]))
        nearest = others[squares.argmin()]
        low, high = sorted((new, nearest), key=lambda mode: mode.log_pi)
        deviations = np.sqrt(low.distances(high.y[None])[0])
        probe = low.y + (high.y - low.y) / max(deviations, 2)  # one deviation on, or halfway
        return nearest if self.surface(probe[None, :, None])[0, 0] >= low.log_pi else None

    def is_settled(self) -> bool:
        """Whether the highest mode is measured, and was reached often enough."""
        best = max(self.all, key=lambda mode: mode.log_pi)
        return best.measured and best.starts >= ENOUGH_STARTS

    def heavy(self) -> list[Mode]:
        """Those with any mass to speak of. One that is not measured goes by its log density."""
        measured = [mode for mode in self.all if mode.measured]
        least_mass = max((mode.log_mass for mode in measured), default=-np.inf) - NEGLIGIBLE
        least_log_pi = max((mode.log_pi for mode in measured), default=-np.inf) - NEGLIGIBLE

        def is_heavy(mode: Mode) -> bool:
            return mode.log_mass > least_mass if mode.measured else mode.log_pi > least_log_pi

        return list(filter(is_heavy, self.all))

    def layer(self, modes: list[Mode]) -> Logs | None:
        """Logs of the coordinates with a bound, where these modes are wide but clear of it."""
        y = np.array([mode.y for mode in modes]).T
        widths = np.array([np.linalg.norm(mode.basis, axis=1) for mode in modes]).max(axis=0)
        gains = (widths > _LOG_WIDTHS[0]) & (widths < _LOG_WIDTHS[1])
        chosen = np.flatnonzero(self.surface.is_log & gains)
        if not len(chosen):
            return None
        centres = self.surface.points(y).mean(axis=1, keepdims=True)
        slopes = self.surface.slopes(y).mean(axis=1, keepdims=True)
        return Logs(chosen, centres[chosen], slopes[chosen])

    def as_mixture(self, modes: list[Mode]) -> Mixture:
        """Their Gaussians in the target's own coordinates, weighted by their mass."""
        y = np.array([mode.y for mode in modes]).T
        roots = self.surface.slopes(y).T[..., None] * np.array([mode.basis for mode in modes])
        masses = np.array([mode.log_mass for mode in modes]).clip(-1e300, 1e300)
        weights = np.exp(np.maximum(masses - masses.max(), -NEGLIGIBLE))
        means, covariances = self.surface.points(y).T[None], (roots @ roots.mT)[None]
        return Mixture.full(weights[None] / weights.sum(), means, covariances)


def _merged(known: Mode, new: Mode) -> Mode:
    """The better description of the two, with the starts of both."""
    allowed_fall = HELD_LOG_PI if new.measured else 0.0
    improves = not known.measured and new.log_pi > known.log_pi - allowed_fall
    better = new if improves or new.log_pi > known.log_pi + CLEARLY_HIGHER else known
    return replace(better, starts=known.starts + new.starts)
