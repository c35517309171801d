"""Markov chains as a sampler's result. Their ESS allows for their correlation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...kernels import Array
from ..steps.convergence import drift, few_behind_z, with_heights
from ..steps.diagnostics import autocorrelation_time
from ..steps.estimate import Estimate
from ..steps.weights import Weights


@dataclass(frozen=True)
class Chains:
    """The `states` of N chains, each a pair of `(N, dim)` points and their log densities.

    With `log_w`, whose average weight estimates Z, the first states must follow the target as
    weighted. If they were resampled, the spread of their `ancestors` tells whether Z holds.
    """

    states: Sequence[tuple[Array, Array]]
    log_w: Array | float | None = None
    ancestors: Array | None = None

    def _report(self, out: Estimate) -> None:
        x, log_pi = (np.stack(each) for each in zip(*self.states, strict=True))
        x = x.mT
        inside = np.where(log_pi > -np.inf, 0.0, -np.inf)
        log_w = inside if self.log_w is None else np.zeros(log_pi.shape) + self.log_w
        out.restart()
        out.add(np.hstack(list(x))[None].copy(), Weights(log_w.reshape(1, -1)))
        out.repeats = autocorrelation_time(x)
        out.note_mean_se()
        if self.ancestors is not None:  # Chan and Lai (2013)
            out.doubt(
                few_behind_z(len(self.ancestors) ** 2 / (np.bincount(self.ancestors) ** 2).sum())
            )
        if self.log_w is None:
            out.notes["log_z"] = np.array([np.nan])
            out.doubt(_still_moving(x, log_pi))
        elif (weights := Weights(log_w[:1])).ess[0] > 0:
            both, w = with_heights(x, log_pi), weights.scaled[0]
            out.doubt(few_behind_z(weights.ess[0]) or drift(both[:1], both[len(both) // 2 :], w))


def _still_moving(x: Array, log_pi: Array) -> str | None:
    """Only states inside the support count. A chain that is inside stays so."""
    is_inside, half, quarter = log_pi > -np.inf, len(x) // 2, len(x) // 4
    if not (quarter and is_inside[half].any()):
        return None
    counted, w = np.where(is_inside[:, None], x, x[-1]), 1.0 * is_inside[half]
    late = with_heights(x[half:], log_pi[half:])
    return drift(counted, x[half:], w) or drift(late[:quarter], late[quarter:], w)
