"""The estimate, from independent scramblings whose scatter gives its standard errors."""

import numpy as np

from ...kernels import Array
from ..steps.counted import Counted
from ..steps.estimate import Estimate
from ..steps.weights import weigh
from .adapt import Fit
from .draw import Proposal
from .report import Tally

SCRAMBLINGS = 32
_BATCH = 1024  # small scramblings share a call of the target
LEAST_DEFENSIVE, MOST_DEFENSIVE = 0.01, 0.35  # between these, the share is twice the misfit


def integrate(
    target: Counted, rng: np.random.Generator, out: Estimate, fit: Fit, allowance: int, tally: Tally
) -> tuple[Array, float]:
    """Report each scrambling as one iteration. Returns the standard errors, and notes them."""
    scramblings = min(SCRAMBLINGS, allowance)
    defensive = min(max(2 * fit.misfit, LEAST_DEFENSIVE), MOST_DEFENSIVE)
    proposal = Proposal(fit.q, allowance // scramblings, defensive, fit.warp)
    log_totals, means = np.full(scramblings, -np.inf), np.zeros((scramblings, out.readout.size))
    at_once = int(np.clip(_BATCH // proposal.count, 1, scramblings))
    for first in range(0, scramblings, at_once):
        drawn = [proposal.draw(rng) for _ in range(min(at_once, scramblings - first))]
        values = np.split(target(np.concatenate(drawn, axis=2)), len(drawn), axis=1)
        for r, (x, log_pi) in enumerate(zip(drawn, values, strict=True), first):
            weights = weigh(np.ascontiguousarray(log_pi), proposal.log_denominator(x))
            features = out.add(x, weights, proposal)
            if weights.top[0] > -np.inf:
                total = weights.scaled.sum()
                log_totals[r], means[r] = (
                    weights.top[0] + np.log(total),
                    features[0] @ weights.scaled[0] / total,
                )
                tally.add(x, weights)
    with np.errstate(all="ignore"):
        means = out.readout.linearised(means, out.feature_moments()[0][0])
    mean_se, log_z_se = standard_errors(log_totals, means)
    out.notes["mean_se"], out.notes["log_z_se"] = mean_se[None], np.array([log_z_se])
    return mean_se, log_z_se


def standard_errors(log_totals: Array, means: Array) -> tuple[Array, float]:
    """Of the pooled mean and log Z, from R scramblings' log total weights and `(R, D)` means.

    These are the jackknife's: the scatter of the estimates that leave one scrambling out. They
    are NaN unless two scramblings have weight.
    """
    count = len(log_totals)
    if np.isfinite(log_totals).sum() < 2:
        return np.full(means.shape[1], np.nan), np.nan
    others = np.where(np.eye(count, dtype=bool), -np.inf, log_totals)
    log_z = np.logaddexp.reduce(others, axis=1)
    without = np.exp(others - log_z[:, None]) @ (means - means[log_totals.argmax()])
    return np.sqrt(count - 1) * without.std(axis=0), float(np.sqrt(count - 1) * log_z.std())
