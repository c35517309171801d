"""The fourth stage: the estimate, from independent scramblings whose scatter gives its errors."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ..kernels import Array
from ..toolkit.steps.estimate import Estimate
from ..toolkit.steps.weights import Weights, weigh
from .learning import Learning
from .modes.counts import ModeCounts
from .proposal.draw import Proposal
from .proposal.fit import Fit
from .tally import Tally

SCRAMBLINGS, FEWEST_SCRAMBLINGS = 32, 8  # fewer, if each must hold the points of many components
ROOM = 4  # points in a scrambling for each component
LEAST_DEFENSIVE, MOST_DEFENSIVE = 0.01, 0.35  # between these, the share is twice the misfit
# Weights that are heavier than any drawn hold up to so many times the heaviest, if their variance
# is finite: that is 1 / (1 - k) for a Pareto tail of shape 1/2.
BEYOND_THE_HEAVIEST = 2.0
_BATCH = 1024  # small scramblings share a call of the target
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Errors:
    """Of an estimate from `count` samples, as far as their scatter shows."""

    mean: Array
    deviations: Array
    mean_se: Array
    log_z: float
    log_z_se: float
    ess: float
    count: int
    is_bridged: bool = False  # so that a low ESS hides no mass

    @classmethod
    def of(cls, out: Estimate, mean_se: Array, log_z_se: float, count: int) -> "Errors":
        mean, variance = (each[0] for each in out.moments())
        log_z, ess = (float(out.results()[name][0]) for name in ("log_z", "ess"))
        return cls(mean, np.sqrt(variance), mean_se, log_z, log_z_se, ess, count)

    def lacking(self, mass: float) -> "Errors":
        """If so much may be missing, over that which was found. It may lie a deviation away."""
        mean_se = np.hypot(self.mean_se, mass / (1 + mass) * self.deviations)
        return replace(self, mean_se=mean_se, log_z_se=math.hypot(self.log_z_se, math.log1p(mass)))

    @property
    def relative(self) -> float:
        """The largest standard error in deviations, of the parameters that vary beyond rounding."""
        varies = ~(self.deviations <= _ROUNDING * np.abs(self.mean))
        return float((self.mean_se[varies] / self.deviations[varies]).max(initial=0))

    @property
    def largest(self) -> float:
        return max(self.relative, self.log_z_se)


class Integral:
    """Starts `out` anew, with about `count` samples. Each scrambling is one of its iterations."""

    def __init__(
        self, run: Learning, out: Estimate, fit: Fit, counts: ModeCounts, count: int
    ) -> None:
        self._target, self._rng, self._out, self.tally = run.target, run.rng, out, Tally(counts)
        roomy = count // (ROOM * sum(part.q.weights.size for part in fit.parts))
        scramblings = min(SCRAMBLINGS, max(roomy, FEWEST_SCRAMBLINGS), count)
        self.size = count // scramblings
        defensive = min(max(2 * fit.misfit, LEAST_DEFENSIVE), MOST_DEFENSIVE)
        self._proposal = Proposal(fit, self.size, defensive)
        self._log_totals: list[float] = []
        self._means: list[Array] = []
        self._earlier, self._heaviest = run.pool, -np.inf
        out.restart()
        self.extend(scramblings)

    def extend(self, scramblings: int) -> None:
        at_once = max(_BATCH // self.size, 1)
        for first in range(0, scramblings, at_once):
            count = min(at_once, scramblings - first)
            drawn = [self._proposal.draw(self._rng) for _ in range(count)]
            values = self._target.at(np.hstack(drawn)).reshape(count, -1)
            for x, log_pi in zip(drawn, values, strict=True):
                self._add(x[None], weigh(log_pi[None], self._proposal.log_denominator(x)[None]))

    def _add(self, x: Array, weights: Weights) -> None:
        features = self._out.add(x, weights, self._proposal)[0]
        log_total, mean = -np.inf, np.zeros(len(features))
        if weights.top[0] > -np.inf:
            total = weights.scaled.sum()
            log_total, mean = weights.top[0] + np.log(total), features @ weights.scaled[0] / total
            self._heaviest = max(self._heaviest, weights.top[0])
            self.tally.add(x, weights)
        self._log_totals.append(log_total)
        self._means.append(mean)

    def errors(self) -> Errors:
        out = self._out
        with np.errstate(all="ignore"):
            means = out.readout.linearised(np.array(self._means), out.feature_moments()[0][0])
        mean_se, log_z_se = standard_errors(np.array(self._log_totals), means)
        student = scipy.special.stdtrit(len(means) - 1, 0.975) / 2  # so that two of them cover 95%
        errors = Errors.of(out, student * mean_se, student * log_z_se, self.size * len(means))
        return errors.lacking(self._unseen(errors)) if errors.ess else errors

    def _unseen(self, errors: Errors) -> float:
        """The mass whose weight is above all that were drawn: by their tail, and by the rounds."""
        mass = BEYOND_THE_HEAVIEST * np.expm1(self._heaviest - errors.log_z) / errors.count
        if sample := self._earlier.sample:
            log_w = sample.log_pi + self._earlier.log_z - self._proposal.log_density(sample.x)
            mass += sample.w @ (log_w > self._heaviest)
        return float(mass)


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
