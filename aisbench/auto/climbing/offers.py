"""The climbs as a whole: when they run, and the proposals that their peaks suggest."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...core.bijections import Map
from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ...toolkit.steps.counted import Counted
from ..maps.learn import Learner
from ..maps.stretches import Curves, Stretch
from ..maps.unbend import seams, unbendings
from ..proposal.fit import Fit, Part
from ..proposal.mixtures import select
from ..start import Region
from .axes import axes_cost, turned_chart
from .discrete import filling_cells, for_climbing
from .peaks import Peak
from .probes import find_support
from .search import Search, probe_count
from .shelves import with_shelves
from .surface import Surface

# The most that each step may take of what is left.
SUPPORT = 0.9  # without one, nothing else is of use
SEARCH, SECOND_SEARCH, SHELVES, AXES = 0.45, 0.4, 0.05, 0.1
SMALL_BUDGET, SMALL_BONUS = 10_000, 0.1  # the search gets half this more of a budget of that size
FIRST_LOOK = 1 / 3  # of the search's share
MANY = 10  # coordinates, from which gradients fit a Gaussian better than weights do
MOST_SPLIT = 12  # peaks that may each get a map of their own; more would each have too few samples
COVERED = 4.0  # the log of the target over a proposal, up to which that covers a point


@dataclass(frozen=True)
class Census:
    """What the climbs found. The heavy peaks have `gaussians` and `starts`."""

    gaussians: Mixture | None
    starts: list[int]
    lesser_starts: list[int]
    unseen: float  # the mass of peaks that no climb reached, over that of the others
    is_complete: bool  # whether more climbs would have been of no use
    is_endless: bool  # whether the peaks are but a few of very many


class Climbing:
    """Takes a first look. `peaks` are then the heavy ones, with a component of `gaussians` each.

    `first` are the `(D, M)` first probes and their log densities. No step goes on beyond `end`.
    """

    def __init__(
        self, target: Counted, rng: np.random.Generator, new_region: Callable[[], Region], end: int
    ) -> None:
        self._target, self._rng, self._end = target, rng, end
        self.turned: list[Map] = []  # charts with axes that `rivals` has found
        self._look(new_region(), SEARCH + SMALL_BONUS * SMALL_BUDGET / (self._left + SMALL_BUDGET))
        geometry = target.geometry
        if self.peaks and geometry and (turns := seams(geometry, self.gaussians)).any():
            geometry.turn(turns)
            self._look(new_region(), SECOND_SEARCH)

    @property
    def _left(self) -> int:
        return self._end - self._target.spent

    def _look(self, region: Region, share: float) -> None:
        smooth, cost = for_climbing(self._target)
        count = probe_count(smooth.dim, int(share * self._left) // cost)
        self.region = region
        self.first = find_support(
            smooth, self._rng, region, count, int(SUPPORT * self._left) // cost
        )
        allowance = int(share * self._left) // cost
        self.search = Search(smooth, self._rng, region, self.first, allowance)
        self.search.run(FIRST_LOOK, is_patient=True)
        self._sum_up()

    def go_on(self, is_patient: bool = False, more: int = 0) -> bool:
        """Spend the search's share, and so many `more` evaluations. True if the peaks change."""
        before = [peak.y.tobytes() for peak in self.peaks]
        cost = for_climbing(self._target)[1]
        self.search.limit(more // cost, int(SUPPORT * self._left) // cost)
        self.search.run(is_patient=is_patient)
        self._sum_up()
        return before != [peak.y.tobytes() for peak in self.peaks]

    def _sum_up(self) -> None:
        found, geometry = self.search.peaks, self._target.geometry
        self.peaks: list[Peak] = []
        self._stretches: list[Stretch] = []
        if not (heavy := found.heavy()):
            return
        q = found.as_mixture(heavy)
        if not (usable := ~np.isnan(q.log_det[0])).any():
            return
        self.peaks = [heavy[i] for i in np.flatnonzero(usable)]
        self.gaussians: Mixture = select(q, usable)
        if logs := found.stretch(heavy):
            self._stretches.append(logs)
        if geometry:
            self.gaussians = filling_cells(geometry, self.gaussians)
            self._stretches += unbendings(geometry, self.gaussians)

    @property
    def charts(self) -> list[Map]:
        """The stretches that may suit the peaks, and last none."""
        return [*(Map((stretch,)) for stretch in self._stretches), Map()]

    def offers(self) -> list[Fit]:
        """The Gaussians, with any shelves, in each of the charts."""
        if not self.peaks:
            return []
        q = with_shelves(self._target, self.gaussians, int(SHELVES * self._left))
        mixtures = [*(stretch.carry(q) for stretch in self._stretches), q]
        return [
            Fit.of(Part(mixture, chart, Learner(self.charts)))
            for mixture, chart in zip(mixtures, self.charts, strict=True)
            if not np.isnan(mixture.log_det).any()
        ]

    def rivals(self, offer: Fit) -> list[Fit]:
        """The offer, and the same with a part for each Gaussian. Each may learn along new axes."""
        [whole] = offer.parts
        count = whole.q.weights.size
        can_split = 1 < count <= MOST_SPLIT and not self.search.is_endless
        heaviest = np.argsort(-self.gaussians.weights[0], kind="stable")
        own = self._turned_charts(heaviest if can_split else heaviest[:1])
        self.turned = own.get(heaviest[0], [])
        fits = [replace(offer, parts=(replace(whole, learner=Learner(self.turned + self.charts)),))]
        if can_split:
            parts = [
                Part(
                    select(whole.q, np.arange(count) == k),
                    whole.map,
                    Learner(own.get(k, []) + self.charts),
                    share,
                )
                for k, share in enumerate(whole.q.weights[0])
            ]
            fits.append(replace(offer, parts=tuple(parts)))
        return fits

    def _turned_charts(self, numbers: Array) -> dict[int, list[Map]]:
        """Around these peaks, for as long as each has such axes."""
        surface, q, found = Surface(self._target), self.gaussians, {}
        surface.has_gradient = self.search.peaks.surface.has_gradient
        unbending = next((each for each in self._stretches if isinstance(each, Curves)), None)
        for k in numbers[: int(AXES * self._left) // axes_cost(surface)].tolist():
            root = q.dense(q.cholesky)[0, k]
            if not (chart := turned_chart(surface, self._rng, q.means[0, k], root, unbending)):
                break
            found[k] = [chart]
        return found

    @property
    def is_lone(self) -> bool:
        return len(self.peaks) <= 1

    @property
    def suits_gradients(self) -> bool:
        """Whether there is one true peak, clear of any wall, in many dimensions with a gradient."""
        found = self.search.peaks
        is_plain = self.is_lone and self.peaks[0].measured and not found.stretch(self.peaks)
        return is_plain and self._target.dim >= MANY and found.surface.has_gradient

    def census(self) -> Census:
        search = self.search
        lesser = [peak.starts for peak in search.peaks.all if peak not in self.peaks]
        q, starts = self.gaussians if self.peaks else None, [peak.starts for peak in self.peaks]
        return Census(q, starts, lesser, self.unseen(), search.is_complete, search.is_endless)

    def unseen(self) -> float:
        """The mass of the peaks that no climb has reached, over that of the others."""
        if self.is_lone or self.search.is_complete:
            return 0.0
        starts = np.array([peak.starts for peak in self.peaks])
        once, twice = np.count_nonzero(starts == 1), np.count_nonzero(starts == 2)
        # As much as was reached once (Good 1953), or more if few were reached twice (Chao 1984).
        by_starts = self.gaussians.weights[0, starts == 1].sum() * max(1, once / (2 * twice + 2))
        return max(float(by_starts), self.search.unexplained())

    def share_covered(self, fit: Fit, log_z: float) -> float:
        """Of the peaks' mass, by a fit that was made without them."""
        if not 0 < len(self.peaks) <= self._left // 2:
            return 0.0
        tops = self.gaussians.centres
        gaps = self._target(np.ascontiguousarray(tops)) - log_z - fit.log_density(tops)
        return float(self.gaussians.weights[gaps < COVERED].sum())
