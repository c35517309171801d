"""How well the search went: each mode's mass and starts, and the doubts that follow."""

from dataclasses import replace

import numpy as np

from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ...kernels.samplers.moments import responsibility_moments
from ..steps.estimate import Mode
from ..steps.weights import Weights
from .peaks import ENOUGH_STARTS

NOTICEABLE = 1e-4  # a mode's share of the mass
RUGGED = 0.1  # the share of starts that ended at peaks reached once or twice, however light
ILL_FITTED = 0.1  # an ESS, as a share of the samples
COARSE = 0.07  # a standard error, in posterior deviations


class Tally:
    """Shares the samples' weight among the modes, as heavy-tailed copies of their Gaussians do."""

    def __init__(self, modes: Mixture | None, starts: list[int], lesser: list[int]) -> None:
        """`lesser` are the starts of each peak that is too light to count as a mode."""
        self._modes = None if modes is None else replace(modes, df=30.0)
        self._starts, self._lesser = starts, lesser
        self.restart()

    def restart(self) -> None:
        self._log_masses = np.full(len(self._starts), -np.inf)

    def add(self, x: Array, weights: Weights) -> None:
        if (q := self._modes) is None:
            return
        totals = np.ones(1)
        if len(self._starts) > 1:
            totals = responsibility_moments(x, weights.scaled, q.log_density(x), *q.terms, False)[
                0
            ][0]
        self._log_masses = np.logaddexp(self._log_masses, np.log(totals + 1e-300) + weights.top[0])

    def modes(self) -> list[Mode]:
        if self._modes is None or self._log_masses.max() == -np.inf:
            return []
        masses = np.exp(self._log_masses - np.logaddexp.reduce(self._log_masses))
        found = map(Mode, self._modes.means[0], masses.tolist(), self._starts)
        return sorted(found, key=lambda mode: -mode.mass)

    def doubts(self, relative_se: float, ess_share: float) -> list[str]:
        found, doubts = self.modes(), []
        lucky = [m.starts for m in found if m.starts < ENOUGH_STARTS and m.mass > NOTICEABLE]
        counts = np.array([*self._starts, *self._lesser])
        advice = (
            "so others may be missing; raise the budget, or give init or a prior that covers them"
        )
        if lucky:
            doubts.append(
                f"a mode was reached from only {min(lucky)} of {counts.sum()} starts, {advice}"
            )
        elif found and counts[counts < ENOUGH_STARTS].sum() > RUGGED * counts.sum():
            doubts.append(f"several lesser peaks were reached only once or twice, {advice}")
        if relative_se > COARSE:
            doubts.append(
                f"a standard error is {relative_se:.2g} of a posterior deviation; raise the budget"
            )
        if 0 < ess_share < ILL_FITTED:
            doubts.append(
                f"the proposal fits poorly (the ESS is {ess_share:.1%} of its draws), and may miss "
                "part of the mass; raise the budget, or choose other parameters"
            )
        return doubts
