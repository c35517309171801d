"""The distinct peaks that climbs have reached, each with a Gaussian and a count of its climbs."""

from dataclasses import dataclass, replace

import numpy as np

from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from .climb import Climbs, highest_first
from .draw import log_sum
from .laplace import laplace
from .surface import Surface
from .warp import Logs

MOST_PEAKS = 64
ENOUGH_STARTS = 3  # that reach a peak, for it to be no lucky find
NEGLIGIBLE = 25.0  # a peak whose log mass is so far under the largest gets no samples
_LOW = 30.0  # a climb that ends so far under the highest is not worth much
_VALLEY = 0.5  # how far the surface may dip between two points of one peak
_PROBES = np.array([0.5, 0.19, 0.81])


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
        return (heights - expected) / (10 + np.abs(max(p.height for p in self.all) - expected))

    def holding(self, y: Array, heights: Array) -> Array:
        """For each point, the measured peak that it is near and that explains its height, or -1."""
        found = np.full(len(y), -1)
        for number, peak in enumerate(self.all):
            if peak.measured:
                squares = peak.distances(y)
                found[(squares < 4) & (np.abs(peak.height - 0.5 * squares - heights) < 1)] = number
        return found

    def add(self, climbs: Climbs, allowance: int) -> None:
        """Count each climb for its peak, the highest first. A low one still under way is lost."""
        end = self.surface.spent + allowance
        for i in highest_first(climbs.heights):
            peak = Peak(climbs.y[i], climbs.heights[i], climbs.bases[i], False)
            best = max((each.height for each in self.all), default=-np.inf)
            known, is_low = self._holder(peak), peak.height < best - _LOW - 2 * self.surface.dim
            if known is None and peak.height < best + 1:
                known = self._joined(peak, end, with_measured=is_low)
            if known is None and (climbs.ended[i] or peak.height > best - _LOW):
                peak = self._measured(
                    peak, end, 1 if peak.height > best else 0.05 if is_low else 0.3
                )
                known = self._holder(peak) or self._joined(peak, end, not peak.measured)
                known = known or (self._above(peak, end) if peak.measured else None)
            if known is not None:
                peak.starts += known.starts
                better = peak.height > known.height - peak.measured and not known.measured
                self.all[self.all.index(known)] = (
                    peak
                    if better or peak.height > known.height + 2
                    else replace(known, starts=peak.starts)
                )
            elif (peak.measured or climbs.ended[i] or peak.height > best) and len(
                self.all
            ) < MOST_PEAKS:
                self.all.append(peak)

    def _measured(self, peak: Peak, end: int, share: float) -> Peak:
        found = laplace(self.surface, peak.y, peak.basis, int(share * (end - self.surface.spent)))
        return Peak(*found) if found else peak

    def _holder(self, peak: Peak) -> Peak | None:
        [number] = self.holding(peak.y[None], np.array([peak.height]))
        return self.all[number] if number >= 0 else None

    def _joined(self, new: Peak, end: int, with_measured: bool) -> Peak | None:
        """The highest known peak with no valley between it and the new one."""
        others = [peak for peak in self.all if with_measured or not peak.measured]
        others = sorted(others, key=lambda peak: -peak.height)[:8]
        if not 0 < len(others) * len(_PROBES) <= end - self.surface.spent:
            return None
        chords = np.hstack([new.y[:, None] + np.outer(p.y - new.y, _PROBES) for p in others])
        lowest = self.surface(chords[None])[0].reshape(len(others), -1).min(axis=1)
        level = (
            p
            for p, low in zip(others, lowest, strict=True)
            if low >= min(p.height, new.height) - _VALLEY
        )
        return next(level, None)

    def _above(self, new: Peak, end: int) -> Peak | None:
        """The nearest measured peak, if the surface does not fall from the new one towards it."""
        others = [peak for peak in self.all if peak.measured]
        if not others or self.surface.spent >= end:
            return None
        squares = new.distances(np.array([peak.y for peak in others]))
        nearest = others[squares.argmin()]
        low, high = sorted((new, nearest), key=lambda peak: peak.height)
        probe = low.y + (high.y - low.y) / max(np.sqrt(low.distances(high.y[None])[0]), 2)
        return nearest if self.surface(probe[None, :, None])[0, 0] >= low.height else None

    def is_settled(self) -> bool:
        """Whether the highest peak is measured, and was reached often enough."""
        best = max(self.all, key=lambda peak: peak.height)
        return best.measured and best.starts >= ENOUGH_STARTS

    def heavy(self) -> list[Peak]:
        most = max((peak.log_mass for peak in self.all if peak.measured), default=-np.inf)
        highest = max((peak.height for peak in self.all if peak.measured), default=-np.inf)
        return [
            peak
            for peak in self.all
            if (
                peak.log_mass > most - NEGLIGIBLE
                if peak.measured
                else peak.height > highest - NEGLIGIBLE
            )
        ]

    def stretch(self, peaks: list[Peak]) -> Logs | None:
        """Logs of the coordinates with a wall, where these peaks are wide but clear of it."""
        y = np.array([peak.y for peak in peaks]).T
        widths = np.array([np.linalg.norm(peak.basis, axis=1) for peak in peaks]).max(axis=0)
        slopes = self.surface.slopes(y).mean(axis=1)
        chosen = np.flatnonzero(self.surface.is_log & (widths > 0.02) & (widths < 0.7))
        return (
            Logs(chosen, self.surface.points(y).mean(axis=1)[chosen, None], slopes[chosen, None])
            if len(chosen)
            else None
        )

    def as_mixture(self, peaks: list[Peak]) -> Mixture:
        """Their Gaussians in the target's own coordinates, weighted by their mass."""
        y = np.array([peak.y for peak in peaks]).T
        roots = self.surface.slopes(y).T[..., None] * np.array([peak.basis for peak in peaks])
        masses = np.array([peak.log_mass for peak in peaks]).clip(-1e300, 1e300)
        weights = np.exp(np.maximum(masses - masses.max(), -NEGLIGIBLE))
        means, covariances = self.surface.points(y).T[None], (roots @ roots.mT)[None]
        return Mixture.full(weights[None] / weights.sum(), means, covariances)
