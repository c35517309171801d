"""The last stage: standard errors that allow for missing mass, and warnings.

A warning either says "probably wrong", or is a caution.
"""

from dataclasses import dataclass

import numpy as np

from ..kernels.samplers.mixture import Mixture
from ..toolkit.steps.diagnostics import PROBABLY_WRONG
from ..toolkit.steps.estimate import Estimate
from .checks import flat_coordinate, noise
from .explore.stage import Exploration
from .integrate import Errors
from .learning import Learning
from .modes.counts import ModeCounts
from .modes.search import ENOUGH_STARTS
from .proposal.fit import Fit, Part

WRONG = 0.1  # an error in log Z, or of a mean in posterior deviations
COARSE = 0.05  # a standard error, twice which is such an error
NOTICEABLE = 0.01  # a share of the mass
ILL_FITTED = 0.03  # an ESS, as a share of the samples
FEW = 100  # effective samples of an ill-fitted proposal, whose scatter then says little
RUGGED = 0.1  # the share of starts that ended at modes reached once or twice, however light
COVERED = 4.0  # the log of the target over a proposal, up to which that covers a point
_MORE = "raise the budget"
_MORE_STARTS = f"{_MORE}, or give init or a prior that covers them"
_BETTER_FIT = f"{_MORE}, or choose other parameters"


@dataclass(frozen=True)
class Findings:
    """What was learned of the target before the estimate."""

    counts: ModeCounts = ModeCounts()
    recaptured: float = 0  # the share of the modes' mass that tempering found too
    rests_on_ascents: bool = False  # and on neither chains nor tempering
    least_log_z: float = -np.inf  # that the rounds of adaptation show
    noise: float = 0  # the scatter of the log density at one point
    flat_coordinate: str | None = None  # along which the density seems to have no integral

    def missing(self, log_z: float) -> float:
        """The mass that an estimate of this size lacks, over its own.

        If tempering found a share of the modes' mass, it has found about that share of all.
        """
        unseen = self.counts.unseen
        if self.recaptured > 0:
            unseen = min(unseen, max(1 / self.recaptured - 1, 0))
        dropped = np.expm1(min(self.least_log_z - log_z, 100)) if np.isfinite(log_z) else 0.0
        return max(unseen, float(dropped))


def examine(run: Learning, counts: ModeCounts, explored: Exploration, fit: Fit) -> Findings:
    """Before the estimate takes the rest of the budget."""
    if explored.chains:  # which have mixed
        return Findings()
    target, sample, scatter, flat = run.target, run.pool.sample, 0.0, None
    if sample and fit.divergence > run.tuning.exact:
        scatter = noise(target, sample, run.left)
    if sample and fit.divergence > run.tuning.good:
        flat = flat_coordinate(target, sample, run.left)
    return Findings(
        counts=ModeCounts() if explored.has_ridges or scatter else counts,
        recaptured=_recaptured(run, counts.gaussians, explored.tempered, fit),
        rests_on_ascents=explored.rests_on_modes,
        least_log_z=run.pool.least_log_z,
        noise=scatter,
        flat_coordinate=None if flat is None else target.name(flat),
    )


def _recaptured(run: Learning, modes: Mixture | None, tempered: Part | None, fit: Fit) -> float:
    """By tempering's candidate, or by what it has become, which has the same learner."""
    if not (tempered and modes and modes.weights.size <= run.left // 2):
        return 0.0
    own = Fit((tempered, *(part for part in fit.parts if part.learner is tempered.learner)))
    return float(modes.weights[0] @ (run.gaps(own, modes.centres[0]) < COVERED))


def report(out: Estimate, errors: Errors, findings: Findings) -> None:
    wide = errors.lacking(findings.missing(errors.log_z))
    out.notes["mean_se"], out.notes["log_z_se"] = wide.mean_se[None], np.array([wide.log_z_se])
    out.doubts[0] += doubts(errors, findings)


def doubts(errors: Errors, findings: Findings) -> list[str]:
    if findings.flat_coordinate is not None:
        return [
            f"{PROBABLY_WRONG}: the density seems improper, with no finite integral "
            f"along {findings.flat_coordinate}; give that a proper prior, or bounds"
        ]
    grave = _of_missing_mass(errors, findings, WRONG) + _of_a_failed_fit(errors)
    found = [f"{PROBABLY_WRONG}: {text}" for text in grave] or _cautions(errors, findings)
    if findings.noise:
        found.append(
            f"the log density is noisy: at one point it scatters by {findings.noise:.2g}. The "
            "result holds if its exponential is unbiased, but no modes are listed"
        )
    return found


def _of_missing_mass(errors: Errors, findings: Findings, least: float) -> list[str]:
    missing = findings.missing(errors.log_z)
    if missing <= least:
        return []
    share = min(missing / (1 + missing), 0.99)
    return [f"about {share:.0%} of the mass may lie in modes that were missed; {_MORE_STARTS}"]


def _of_a_failed_fit(errors: Errors) -> list[str]:
    if 0 < errors.ess < min(FEW, ILL_FITTED * errors.count):
        return [f"only {errors.ess:.0f} of {errors.count:,} samples count; {_BETTER_FIT}"]
    return _of_a_large_error(errors, WRONG)


def _of_a_large_error(errors: Errors, least: float) -> list[str]:
    if errors.relative > least:
        return [f"a standard error is {errors.relative:.2g} of a posterior deviation; {_MORE}"]
    if errors.log_z_se > least:
        return [f"the standard error of log Z is {errors.log_z_se:.2g}; {_MORE}"]
    return []


def _cautions(errors: Errors, findings: Findings) -> list[str]:
    found = _of_missing_mass(errors, findings, NOTICEABLE) or _of_luck(findings)
    found += _of_a_large_error(errors, COARSE)
    if 0 < (share := errors.ess / errors.count) < ILL_FITTED and not errors.is_bridged:
        found.append(
            f"the proposal fits poorly (the ESS is {share:.1%} of its draws), and may miss part of "
            f"the mass; {_BETTER_FIT}"
        )
    return found


def _of_luck(findings: Findings) -> list[str]:
    """Modes that few ascents reached have small basins, and so may others that none did."""
    counts = findings.counts
    if counts.gaussians is None or counts.is_complete or not findings.rests_on_ascents:
        return []
    starts, every = np.array(counts.starts), np.array(counts.starts + counts.lesser_starts)
    advice = f"so others may be missing; {_MORE_STARTS}"
    lucky = starts[(starts < ENOUGH_STARTS) & (counts.gaussians.weights[0] > NOTICEABLE)]
    if len(lucky):
        return [f"a mode was reached from only {lucky.min()} of {every.sum()} starts, {advice}"]
    if every[every < ENOUGH_STARTS].sum() > RUGGED * every.sum():
        return [f"several lesser modes were reached only once or twice, {advice}"]
    return []
