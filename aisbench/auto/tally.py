"""Each mode's share of the samples' weight."""

from dataclasses import replace

import numpy as np

from ..kernels import Array
from ..kernels.samplers.mixture import Mixture
from ..kernels.samplers.moments import responsibility_moments
from ..toolkit.steps.estimate import Mode
from ..toolkit.steps.weights import Weights

DF = 30.0  # of the modes' densities; with Gaussians, the widest would get every far sample


class Tally:
    """The modes have these `gaussians`, and were reached from so many `starts`."""

    def __init__(self, gaussians: Mixture | None, starts: list[int]) -> None:
        self._q = None if gaussians is None else replace(gaussians, df=DF)
        self._starts, self._log_masses = starts, np.full(len(starts), -np.inf)

    def add(self, x: Array, weights: Weights) -> None:
        if (q := self._q) is None:
            return
        totals = np.ones(1)
        if len(self._starts) > 1:
            moments = responsibility_moments(x, weights.scaled, q.log_density(x), *q.terms, False)
            totals = moments[0][0]
        self._log_masses = np.logaddexp(self._log_masses, np.log(totals + 1e-300) + weights.top[0])

    def modes(self) -> list[Mode]:
        """The heaviest first."""
        if self._q is None or self._log_masses.max() == -np.inf:
            return []
        masses = np.exp(self._log_masses - np.logaddexp.reduce(self._log_masses))
        found = map(Mode, self._q.means[0], masses.tolist(), self._starts)
        return sorted(found, key=lambda mode: -mode.mass)
