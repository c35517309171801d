"""What a search has found, and what it may have missed."""

from dataclasses import dataclass

import numpy as np

from ...kernels.samplers.mixture import Mixture
from ...toolkit.steps.counted import Counted
from ..proposal.mixtures import select
from .discrete import filling_cells
from .known import NEGLIGIBLE
from .search import Search

LEVEL = 0.5  # log densities that are so near may be of one ridge


@dataclass(frozen=True)
class ModeCounts:
    """The heavy modes have `gaussians`, weighted by their mass, and `starts`."""

    gaussians: Mixture | None = None
    starts: tuple[int, ...] = ()
    lesser_starts: tuple[int, ...] = ()
    unseen: float = 0.0  # the mass of modes that no ascent reached, over that of the others
    is_complete: bool = True  # whether more ascents would have been of no use
    is_endless: bool = False  # whether the modes are but a few of very many
    is_lone: bool = True  # whether one at most is a true mode, which a funnel's pole is not
    is_level: bool = False  # whether two are equally high
    has_ridges: bool = False  # whether, besides, an ascent ended at no true mode


def counts_of(search: Search, target: Counted) -> ModeCounts:
    if not (modes := search.modes.heavy()):
        return ModeCounts()
    masses = np.array([mode.log_mass for mode in modes]).clip(-1e300, 1e300)
    weights = np.exp(np.maximum(masses - masses.max(), -NEGLIGIBLE))
    means, roots = np.array([[m.x for m in modes]]), np.array([[m.basis for m in modes]])
    q = Mixture.full(weights[None], means, roots @ roots.mT)
    if not (usable := np.isfinite(q.log_det[0])).any():
        return ModeCounts()
    q, modes = select(q, usable), [modes[i] for i in np.flatnonzero(usable)]
    starts, is_endless = np.array([mode.starts for mode in modes]), search.is_endless
    # As much as was reached once (Good 1953), or more if few were reached twice (Chao 1984).
    unseen = q.weights[0] @ (starts == 1) * max(1, sum(starts == 1) / (2 * sum(starts == 2) + 2))
    is_level = bool((np.diff(np.sort([mode.log_pi for mode in modes])) < LEVEL).any())
    return ModeCounts(
        gaussians=filling_cells(target.geometry, q),
        starts=tuple(starts.tolist()),
        lesser_starts=tuple(mode.starts for mode in search.modes.all if mode not in modes),
        unseen=max(unseen, search.unexplained) if len(modes) > 1 and not search.is_complete else 0,
        is_complete=search.is_complete,
        is_endless=is_endless,
        is_lone=sum(mode.measured for mode in modes) <= 1 and not is_endless,
        is_level=is_level,
        has_ridges=is_level and not all(mode.measured for mode in modes),
    )
