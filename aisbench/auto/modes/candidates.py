"""The ascents as a whole: when they run, and the proposals that their modes suggest."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...core.bijections import Map
from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ..learning import Learning
from ..maps.elementwise import Curves, Elementwise
from ..maps.learn import Learner
from ..maps.reparametrise import periodic_shifts, reparametrisations
from ..proposal.fit import Fit, Part
from ..proposal.mixtures import select
from ..start import Region
from .axes import axes_cost, rotated_base_map
from .discrete import filling_cells, for_ascents
from .known import Mode
from .plateaus import with_plateaus
from .probes import find_support
from .search import Search, probe_count
from .surface import Surface

SMALL_BUDGET, SMALL_BONUS = 10_000, 0.1  # the search gets half this more of a budget of that size
LEVEL = 0.5  # log densities that are so near may be of one ridge
FIRST_LOOK = 1 / 3  # of the search's share
MANY = 10  # coordinates, from which gradients fit a Gaussian better than weights do


@dataclass(frozen=True)
class ModeCounts:
    """What the ascents found. The heavy modes have `gaussians` and `starts`."""

    gaussians: Mixture | None
    starts: list[int]
    lesser_starts: list[int]
    unseen: float  # the mass of modes that no ascent reached, over that of the others
    is_complete: bool  # whether more ascents would have been of no use
    is_endless: bool  # whether the modes are but a few of very many


class ModeSearch:
    """Takes a first look. `modes` are then the heavy ones, with a component of `gaussians` each.

    `first` are the `(D, M)` first probes and their log densities.
    """

    def __init__(self, run: Learning, new_region: Callable[[], Region]) -> None:
        self._run, self._target, self._rng, self._tuning = run, run.target, run.rng, run.tuning
        self.rotated: list[Map] = []  # base maps with axes that `variants` has found
        bonus = SMALL_BONUS * SMALL_BUDGET / (run.left + SMALL_BUDGET)
        self._look(new_region(), run.tuning.search + bonus)
        geometry = run.target.geometry
        if self.modes and geometry and (turns := periodic_shifts(geometry, self.gaussians)).any():
            geometry.turn(turns)
            self._look(new_region(), run.tuning.second_search)

    def _look(self, region: Region, share: float) -> None:
        smooth, cost = for_ascents(self._target)
        count = probe_count(smooth.dim, self._run.share(share) // cost)
        self.region = region
        self.first = find_support(
            smooth, self._rng, region, count, self._run.share(self._tuning.support) // cost
        )
        allowance = self._run.share(share) // cost
        self.search = Search(smooth, self._rng, region, self.first, allowance)
        self.search.run(FIRST_LOOK, is_patient=True)
        self._sum_up()

    def go_on(self, is_patient: bool = False, more: int = 0) -> bool:
        """Spend the search's share, and so many `more` evaluations. True if the modes change."""
        before = [mode.y.tobytes() for mode in self.modes]
        cost = for_ascents(self._target)[1]
        self.search.limit(more // cost, self._run.share(self._tuning.support) // cost)
        self.search.run(is_patient=is_patient)
        self._sum_up()
        return before != [mode.y.tobytes() for mode in self.modes]

    def _sum_up(self) -> None:
        found, geometry = self.search.modes, self._target.geometry
        self.modes: list[Mode] = []
        self._layers: list[Elementwise] = []
        if not (heavy := found.heavy()):
            return
        q = found.as_mixture(heavy)
        if not (usable := ~np.isnan(q.log_det[0])).any():
            return
        self.modes = [heavy[i] for i in np.flatnonzero(usable)]
        self.gaussians: Mixture = select(q, usable)
        if logs := found.layer(heavy):
            self._layers.append(logs)
        if geometry:
            self.gaussians = filling_cells(geometry, self.gaussians)
        if geometry and self._tuning.own_coordinates:
            self._layers += reparametrisations(geometry, self.gaussians)

    @property
    def base_maps(self) -> list[Map]:
        """The reparametrisations that may suit the modes, and last none."""
        return [*(Map((layer,)) for layer in self._layers), Map()]

    def candidates(self) -> list[Fit]:
        """The Gaussians, with any plateaus, in each of the base maps."""
        if not self.modes:
            return []
        q = with_plateaus(self._target, self.gaussians, self._run.share(self._tuning.plateaus))
        mixtures = [*(layer.carry(q) for layer in self._layers), q]
        return [
            Fit.of(Part(mixture, base_map, Learner(self.base_maps, self._tuning)))
            for mixture, base_map in zip(mixtures, self.base_maps, strict=True)
            if not np.isnan(mixture.log_det).any()
        ]

    def variants(self, candidate: Fit) -> list[Fit]:
        """It, and the same with a part for each Gaussian. Each may learn along new axes."""
        [whole] = candidate.parts
        count = whole.q.weights.size
        can_split = 1 < count <= self._tuning.most_split and not self.search.is_endless
        heaviest = np.argsort(-self.gaussians.weights[0], kind="stable")
        own = self._rotated_base_maps(heaviest if can_split else heaviest[:1])
        self.rotated = own.get(heaviest[0], [])
        fits = [
            replace(
                candidate,
                parts=(
                    replace(whole, learner=Learner(self.rotated + self.base_maps, self._tuning)),
                ),
            )
        ]
        if can_split:
            parts = [
                Part(
                    select(whole.q, np.arange(count) == k),
                    whole.map,
                    Learner(own.get(k, []) + self.base_maps, self._tuning),
                    share,
                )
                for k, share in enumerate(whole.q.weights[0])
            ]
            fits.append(replace(candidate, parts=tuple(parts)))
        return fits

    def _rotated_base_maps(self, numbers: Array) -> dict[int, list[Map]]:
        """Around these modes, for as long as each has such axes."""
        surface, q, found = Surface(self._target), self.gaussians, {}
        surface.has_gradient = self.search.modes.surface.has_gradient
        reparametrisation = next((each for each in self._layers if isinstance(each, Curves)), None)
        for k in numbers[: self._run.share(self._tuning.axes) // axes_cost(surface)].tolist():
            root = q.dense(q.cholesky)[0, k]
            if not (
                base_map := rotated_base_map(
                    surface, self._rng, q.means[0, k], root, reparametrisation
                )
            ):
                break
            found[k] = [base_map]
        return found

    @property
    def is_lone(self) -> bool:
        return len(self.modes) <= 1

    @property
    def suits_gradients(self) -> bool:
        """Whether there is one true mode, clear of bounds, in many dimensions with a gradient."""
        found = self.search.modes
        is_plain = self.is_lone and self.modes[0].measured and not found.layer(self.modes)
        return is_plain and self._target.dim >= MANY and found.surface.has_gradient

    @property
    def suits_chains(self) -> bool:
        """Whether there is a gradient, and one true mode at most. A funnel's pole is none."""
        is_lone = sum(mode.measured for mode in self.modes) <= 1 and not self.search.is_endless
        return is_lone and self.search.modes.surface.has_gradient

    @property
    def has_ridges(self) -> bool:
        """Whether an optimisation ended at no true mode, and not by running up a funnel's pole.

        The curvature there says nothing of the mass around it.
        """
        modes = sorted(self.modes, key=lambda mode: -mode.log_pi)
        is_level = any(a.log_pi - b.log_pi < LEVEL for a, b in pairwise(modes))
        is_bounded = is_level or bool(modes) and modes[0].measured
        return is_bounded and not all(p.measured for p in modes) and not self.search.is_endless

    def counts(self) -> ModeCounts:
        search = self.search
        lesser = [mode.starts for mode in search.modes.all if mode not in self.modes]
        q, starts = self.gaussians if self.modes else None, [mode.starts for mode in self.modes]
        return ModeCounts(q, starts, lesser, self.unseen(), search.is_complete, search.is_endless)

    def unseen(self) -> float:
        """The mass of the modes that no ascent has reached, over that of the others."""
        if self.is_lone or self.search.is_complete:
            return 0.0
        starts = np.array([mode.starts for mode in self.modes])
        once, twice = np.count_nonzero(starts == 1), np.count_nonzero(starts == 2)
        # As much as was reached once (Good 1953), or more if few were reached twice (Chao 1984).
        by_starts = self.gaussians.weights[0, starts == 1].sum() * max(1, once / (2 * twice + 2))
        return max(float(by_starts), self.search.unexplained())
