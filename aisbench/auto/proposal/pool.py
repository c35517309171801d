"""The samples of all rounds, weighted against the sum of their proposals (Cornuet et al. 2012)."""

import numpy as np

from ...kernels import Array
from ..weighted import WeightedSample
from .draw import Proposal
from .mixtures import log_sum

SURE = 4.0  # standard errors, by which the estimate of Z is not too large


class Pool:
    """Its `sample` is of the normalised target, and is None until a point is in the support."""

    def __init__(self) -> None:
        self.sample: WeightedSample | None = None
        self.log_z = self.least_log_z = -np.inf
        self._proposals: list[Proposal] = []
        self._log_pi = self._log_sum = np.empty(0)

    def add(self, proposal: Proposal, x: Array, log_pi: Array) -> None:
        self._proposals.append(proposal)
        x, log_pi = x.compress(log_pi > -np.inf, axis=1), log_pi[log_pi > -np.inf]
        terms = [each.log_density(x) + np.log(each.count) for each in self._proposals]
        new = log_sum(np.array(terms))
        if self.sample:
            term = proposal.log_density(self.sample.x) + np.log(proposal.count)
            self._log_sum = log_sum(np.array([self._log_sum, term]))
            x = np.hstack([self.sample.x, x])
        self._log_pi, self._log_sum = np.r_[self._log_pi, log_pi], np.r_[self._log_sum, new]
        if x.size:
            self.log_z = float(log_sum(log_w := self._log_pi - self._log_sum))
            self.sample = WeightedSample.of(x, self._log_pi - self.log_z, log_w)
            margin = SURE / np.sqrt(self.sample.ess)
            self.least_log_z = self.log_z + np.log1p(-margin) if margin < 1 else -np.inf
