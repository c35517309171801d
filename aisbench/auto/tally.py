"""Each mode's share of the samples' weight."""

from dataclasses import replace

import numpy as np

from ..kernels import Array
from ..toolkit.steps.estimate import Mode
from ..toolkit.steps.weights import Weights
from .modes.counts import ModeCounts

DF = 30.0  # of the modes' densities; with Gaussians, the widest would get every far sample


class Tally:
    def __init__(self, counts: ModeCounts) -> None:
        q, self._starts = None if counts.is_endless else counts.gaussians, counts.starts
        self._q, self._log_masses = q and replace(q, df=DF), np.full(len(self._starts), -np.inf)

    def add(self, x: Array, weights: Weights) -> None:
        totals = np.ones(1)
        if (q := self._q) and len(self._starts) > 1:
            totals = q.shared_moments(x, weights.scaled, q.log_density(x), False)[0][0]
        self._log_masses = np.logaddexp(self._log_masses, np.log(totals + 1e-300) + weights.top[0])

    def modes(self) -> list[Mode]:
        """The heaviest first."""
        if self._q is None or self._log_masses.max() == -np.inf:
            return []
        masses = np.exp(self._log_masses - np.logaddexp.reduce(self._log_masses))
        found = map(Mode, self._q.means[0], masses.tolist(), self._starts)
        return sorted(found, key=lambda mode: -mode.mass)
