"""The distinct peaks that climbs have reached, each with a Gaussian and a count of its climbs."""

from dataclasses import dataclass, replace

import numpy as np

from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ..maps.stretches import Logs
from ..proposal.mixtures import log_sum
from .climb import Climbs, highest_first
from .laplace import borrowed, laplace
from .surface import Surface

MOST_PEAKS = 256  # the highest are kept
ENOUGH_STARTS = 3  # that reach a peak, for it to be no lucky find
NEGLIGIBLE = 25.0  # a peak whose log mass is so far under the largest gets no samples
LOW = 30.0  # a climb that ends so far under the highest is not worth much
# What Newton's method may take of the allowance: for the highest peak, a lesser one, and a low one.
FOR_THE_BEST, FOR_A_LESSER, FOR_A_LOW = 1.0, 0.3, 0.05
HELD_SQUARES, HELD_HEIGHT = 4.0, 1.0  # how near a point is to a peak's Gaussian, to belong to it
CLEARLY_HIGHER = 2.0  # a point so far above its peak's top takes its place
LEAST_FALL = 10.0  # that a surprise is measured against, so that none is huge near a peak
VALLEY = 0.5  # how far the surface may dip between two points of one peak
MOST_CHORDS = 8  # to the highest peaks, on which a valley is looked for
_ON_A_CHORD = np.array([0.5, 0.19, 0.81])  # uneven, so that a lattice of peaks shows
# A wider peak, in a log, leans on its wall. A narrower one is as Gaussian without the log.
_LOG_WIDTHS = (0.02, 0.7)


@dataclass(eq=False)
class Peak:
    """`basis` is a root of its covariance. It is `measured` if Newton's method gave that."""

    y: Array
    height: float
    basis: Array
    measured: bool
    starts: int = 1

    def __post_init__(self) -> None:
        self.whiten = np.linalg.pinv(self.basis, 1e-30)
        self.log_mass = self.height + np.linalg.slogdet(self.basis)[1]

    def distances(self, y: Array) -> Array:
        """Squared, in its standard deviations, to `(n, D)` points."""
        with np.errstate(over="ignore"):
            return (((y - self.y) @ self.whiten.T) ** 2).sum(axis=1)


class Peaks:
    def __init__(self, surface: Surface) -> None:
        self.surface = surface
        self.all: list[Peak] = []

    def predictions(self, y: Array) -> Array:
        """`(peaks, n)` heights at these points, if each peak were its Gaussian."""
        return np.array(
            [peak.height - 0.5 * np.minimum(peak.distances(y), 1e300) for peak in self.all]
        )

    def surprise(self, y: Array, heights: Array) -> Array:
        """How far above all known Gaussians the surface is, as a share of their fall to there."""
        if not self.all:
            return np.ones(len(y))
        expected = log_sum(self.predictions(y))
        return (heights - expected) / (LEAST_FALL + np.abs(self._top() - expected))

    def _top(self) -> float:
        return max((peak.height for peak in self.all), default=-np.inf)

    def _holders(self, y: Array, heights: Array) -> Array:
        """For each point, the measured peak that it is near and that explains its height, or -1."""
        found = np.full(len(y), -1)
        for number, peak in enumerate(self.all):
            if peak.measured:
                squares = peak.distances(y)
                excess = heights - (peak.height - 0.5 * squares)
                found[(squares < HELD_SQUARES) & (np.abs(excess) < HELD_HEIGHT)] = number
        return found

    def are_held(self, y: Array, heights: Array) -> Array:
        return self._holders(y, heights) >= 0

    def add(self, climbs: Climbs, allowance: int) -> None:
        """Count each climb for its peak, the highest first. A low one still under way is lost."""
        end = self.surface.spent + allowance
        for i in highest_first(climbs.heights):
            reached = Peak(climbs.y[i], climbs.heights[i], climbs.bases[i], False)
            peak, known = self._identified(reached, climbs.ended[i], end)
            is_worth_keeping = peak.measured or climbs.ended[i] or peak.height > self._top()
            if known is not None:
                self.all[self.all.index(known)] = _merged(known, peak)
            elif is_worth_keeping:
                self.all.append(peak)
            if len(self.all) > MOST_PEAKS:
                self.all.remove(min(self.all, key=lambda each: each.height))

    def _identified(self, peak: Peak, has_ended: bool, end: int) -> tuple[Peak, Peak | None]:
        """The peak, measured if that was needed, and the known one that it is the same as."""
        top = self._top()
        is_low = peak.height < top - LOW - 2 * self.surface.dim
        known = self._holder(peak)
        if known is None and peak.height < top + HELD_HEIGHT:
            known = self._joined(peak, end, with_measured=is_low)
        if known is not None or not (has_ended or peak.height > top - LOW):
            return peak, known
        share = FOR_A_LOW if is_low else FOR_A_LESSER
        peak = self._measured(peak, end, FOR_THE_BEST if peak.height > top else share)
        known = self._holder(peak) or self._joined(peak, end, with_measured=not peak.measured)
        if known is None and peak.measured:
            known = self._above(peak, end)
        return peak, known

    def _measured(self, peak: Peak, end: int, share: float) -> Peak:
        """Many targets repeat one shape, so that of the peak nearest in height is tried first."""
        found, models = None, [each for each in self.all if each.measured]
        if models:
            model = min(models, key=lambda each: abs(each.height - peak.height))
            found = borrowed(self.surface, peak.y, model.basis, end - self.surface.spent)
        allowance = int(share * (end - self.surface.spent))
        found = found or laplace(self.surface, peak.y, peak.basis, allowance)
        return Peak(*found) if found else peak

    def _holder(self, peak: Peak) -> Peak | None:
        [number] = self._holders(peak.y[None], np.array([peak.height]))
        return self.all[number] if number >= 0 else None

    def _joined(self, new: Peak, end: int, with_measured: bool) -> Peak | None:
        """The highest known peak with no valley between it and the new one."""
        others = [peak for peak in self.all if with_measured or not peak.measured]
        others = sorted(others, key=lambda peak: -peak.height)[:MOST_CHORDS]
        if not 0 < len(others) * len(_ON_A_CHORD) <= end - self.surface.spent:
            return None
        chords = np.hstack([new.y[:, None] + np.outer(p.y - new.y, _ON_A_CHORD) for p in others])
        lowest = self.surface(chords[None])[0].reshape(len(others), -1).min(axis=1)
        for peak, low in zip(others, lowest, strict=True):
            if low >= min(peak.height, new.height) - VALLEY:
                return peak
        return None

    def _above(self, new: Peak, end: int) -> Peak | None:
        """The nearest measured peak, if the surface does not fall from the new one towards it."""
        others = [peak for peak in self.all if peak.measured]
        if not others or self.surface.spent >= end:
            return None
        squares = new.distances(np.array([peak.y for peak in others]))
        nearest = others[squares.argmin()]
        low, high = sorted((new, nearest), key=lambda peak: peak.height)
        deviations = np.sqrt(low.distances(high.y[None])[0])
        probe = low.y + (high.y - low.y) / max(deviations, 2)  # one deviation on, or halfway
        return nearest if self.surface(probe[None, :, None])[0, 0] >= low.height else None

    def is_settled(self) -> bool:
        """Whether the highest peak is measured, and was reached often enough."""
        best = max(self.all, key=lambda peak: peak.height)
        return best.measured and best.starts >= ENOUGH_STARTS

    def heavy(self) -> list[Peak]:
        """Those with any mass to speak of. One that is not measured is judged by its height."""
        measured = [peak for peak in self.all if peak.measured]
        least_mass = max((peak.log_mass for peak in measured), default=-np.inf) - NEGLIGIBLE
        least_height = max((peak.height for peak in measured), default=-np.inf) - NEGLIGIBLE

        def is_heavy(peak: Peak) -> bool:
            return peak.log_mass > least_mass if peak.measured else peak.height > least_height

        return list(filter(is_heavy, self.all))

    def stretch(self, peaks: list[Peak]) -> Logs | None:
        """Logs of the coordinates with a wall, where these peaks are wide but clear of it."""
        y = np.array([peak.y for peak in peaks]).T
        widths = np.array([np.linalg.norm(peak.basis, axis=1) for peak in peaks]).max(axis=0)
        gains = (widths > _LOG_WIDTHS[0]) & (widths < _LOG_WIDTHS[1])
        chosen = np.flatnonzero(self.surface.is_log & gains)
        if not len(chosen):
            return None
        centres = self.surface.points(y).mean(axis=1, keepdims=True)
        slopes = self.surface.slopes(y).mean(axis=1, keepdims=True)
        return Logs(chosen, centres[chosen], slopes[chosen])

    def as_mixture(self, peaks: list[Peak]) -> Mixture:
        """Their Gaussians in the target's own coordinates, weighted by their mass."""
        y = np.array([peak.y for peak in peaks]).T
        roots = self.surface.slopes(y).T[..., None] * np.array([peak.basis for peak in peaks])
        masses = np.array([peak.log_mass for peak in peaks]).clip(-1e300, 1e300)
        weights = np.exp(np.maximum(masses - masses.max(), -NEGLIGIBLE))
        means, covariances = self.surface.points(y).T[None], (roots @ roots.mT)[None]
        return Mixture.full(weights[None] / weights.sum(), means, covariances)


def _merged(known: Peak, new: Peak) -> Peak:
    """The better description of the two, with the starts of both."""
    allowed_fall = HELD_HEIGHT if new.measured else 0.0
    improves = not known.measured and new.height > known.height - allowed_fall
    better = new if improves or new.height > known.height + CLEARLY_HIGHER else known
    return replace(better, starts=known.starts + new.starts)
