"""Bridge sampling (Meng and Wong 1996), between a proposal's points and the target's own draws.

The draws count as those of one more proposal, the target over Z, and all points are weighed against
the mixture of the two. So no weight can be large, however poor the proposal. Z is what makes the
weights add up to it.
"""

from dataclasses import replace

import numpy as np
import scipy

from ..kernels import Array
from ..toolkit.steps.draws import Draws, effective_size, variance_of_sum
from ..toolkit.steps.estimate import Estimate
from ..toolkit.steps.weights import Weights
from .explore.hamiltonian import Chains
from .integrate import SCRAMBLINGS, Errors
from .learning import Learning
from .proposal.draw import Proposal
from .proposal.fit import Fit

DEFENSIVE = 0.01  # the draws are the better guard
# Of the evaluations, for the chains: at least, for each unit of the divergence, and at most.
LEAST_SHARE, SHARE_PER_DIVERGENCE, MOST_SHARE = 0.15, 0.25, 0.6
EXACT = 0.005  # a divergence that shows no sign of mass elsewhere
_REACH = 50.0  # beyond the draws' log ratios, within which log Z is looked for


class Bridge:
    """Like an `Integral`, of about `count` evaluations. Chains that can go on get a share."""

    def __init__(
        self, run: Learning, out: Estimate, fit: Fit, source: Draws | Chains, count: int
    ) -> None:
        self._target, self._rng, self._out = run.target, run.rng, out
        self._chains = source if isinstance(source, Chains) else None
        self._parts = [source] if isinstance(source, Draws) else []
        share = min(LEAST_SHARE + SHARE_PER_DIVERGENCE * fit.divergence, MOST_SHARE)
        self.size = count // SCRAMBLINGS
        points = int((1 - share) * self.size) if self._chains else self.size
        self._proposal = Proposal(fit, points, DEFENSIVE)
        self.points: list[Array] = []
        self._ratios: list[Array] = []  # the logs of the target over the proposal
        self.extend(SCRAMBLINGS)

    def extend(self, scramblings: int) -> None:
        if self._chains:
            self._parts.append(self._chains.run(scramblings * (self.size - self._proposal.count)))
        for _ in range(scramblings):
            self.points.append(x := self._proposal.draw(self._rng))
            self._ratios.append(self._target.at(x) - self._proposal.log_density(x))
        self.draws = draws = Draws.joined(self._parts)
        own = self._proposal.log_density(draws.points)
        self._solve(np.array(self._ratios), draws.log_pi - own.reshape(draws.log_pi.shape))

    def _solve(self, proposed: Array, drawn: Array) -> None:
        """From the `(scramblings, size)` and `(chains, steps)` log ratios."""
        expit = scipy.special.expit
        self._efficiency = efficiency = float(effective_size(drawn)) / drawn.size  # of one draw
        odds = np.log(efficiency * drawn.size / proposed.size)

        def excess(log_z: float) -> float:
            ours, theirs = expit(proposed + odds - log_z), expit(log_z - odds - drawn)
            return ours.sum() - efficiency * theirs.sum()

        ends = drawn.min() - _REACH, max(drawn.max(), proposed.max()) + _REACH
        self._log_z = scipy.optimize.brentq(excess, *ends, maxiter=2000)
        # Of each point: the log odds that it is one of the target's.
        self.proposed, self.drawn = proposed + odds - self._log_z, drawn + odds - self._log_z
        self._errors = self._reported()

    def _reported(self) -> Errors:
        """The errors are those of sums over each side: by scramblings, and along the chains."""
        out, efficiency, log_expit = self._out, self._efficiency, scipy.special.log_expit
        count = self.proposed.size + self.drawn.size
        log_a, log_b = log_expit(self.proposed), log_expit(self.drawn) + np.log(efficiency)
        a, b = (np.exp(each) / (efficiency * self.drawn.size) for each in (log_a, log_b))
        constant = self._log_z + np.log(count / (efficiency * self.drawn.size))
        out.restart()
        sums = [
            out.add(x[None], Weights(log_w[None] + constant), self._proposal)[0] @ w
            for x, log_w, w in zip(self.points, log_a, a, strict=True)
        ]
        points = np.ascontiguousarray(self.draws.points)[None]
        features = out.add(points, Weights(log_b.reshape(1, -1) + constant))[0]
        out.repeats = 1 + (1 / efficiency - 1) * (b * b).sum() / ((a * a).sum() + (b * b).sum())
        whole = out.feature_moments()[0][0]
        with np.errstate(all="ignore"):
            of_a = out.readout.linearised(np.array(sums) - a.sum(axis=1)[:, None] * whole, whole)
            of_b = out.readout.linearised((features.T - whole) * b.reshape(-1, 1), whole)
            variance = variance_of_total(of_a.T) + variance_of_sum(of_b.T.reshape(-1, *b.shape))
            back = scipy.special.expit(-self.drawn)
            shares = variance_of_total(a.sum(axis=1) / a.sum()), variance_of_sum(back / back.sum())
        # The mass that neither side may have met is that of one draw, unless the fit is exact.
        unseen = min(self.drawn.var() / 2 / EXACT, 1) / (efficiency * self.drawn.size)
        log_z_se = float(np.sqrt(np.nan_to_num(sum(shares), nan=np.inf)))
        errors = Errors.of(out, np.sqrt(variance), log_z_se, self.size * len(sums))
        return replace(errors.lacking(unseen), is_bridged=True)

    def errors(self) -> Errors:
        return self._errors


def variance_of_total(sums: Array) -> Array:
    """The variance of their total over the last axis."""
    return sums.shape[-1] * sums.var(axis=-1, ddof=1)
