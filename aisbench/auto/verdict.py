"""How far a result can be trusted: standard errors that allow for missing mass, and warnings.

A warning either says "probably wrong", or is a caution.
"""

from dataclasses import dataclass

import numpy as np

from ..kernels import Array
from ..kernels.samplers.mixture import Mixture
from ..toolkit.steps.diagnostics import PROBABLY_WRONG
from .climbing.offers import Census
from .climbing.peaks import ENOUGH_STARTS
from .integrate import Errors

WRONG = 0.1  # an error in log Z, or of a mean in posterior deviations
COARSE = 0.05  # a standard error, twice which is such an error
NOTICEABLE = 0.01  # a share of the mass
ILL_FITTED = 0.03  # an ESS, as a share of the samples
FEW = 100  # effective samples of an ill-fitted proposal, whose scatter then says little
RUGGED = 0.1  # the share of starts that ended at peaks reached once or twice, however light
_MORE_STARTS = "raise the budget, or give init or a prior that covers them"
_BETTER_FIT = "raise the budget, or choose other parameters"


@dataclass(frozen=True)
class Findings:
    """What was learned of the target before the estimate."""

    census: Census
    recaptured: float  # the share of the peaks' mass that tempering found too
    rests_on_climbs: bool  # and on neither chains nor tempering
    least_log_z: float  # that the rounds of adaptation show
    noise: float  # the scatter of the log density at one point
    flat_coordinate: str | None  # along which the density seems to have no integral

    def modes(self) -> tuple[Mixture | None, list[int]]:
        """The Gaussians and starts of the peaks that stand for the target's modes."""
        q, starts = self.census.gaussians, self.census.starts
        return (None, []) if self.noise or self.census.is_endless else (q, starts)

    def missing(self, log_z: float) -> float:
        """The mass that an estimate of this size lacks, over its own.

        If tempering found a share of the peaks' mass, it has found about that share of all.
        """
        unseen = 0.0 if self.noise else self.census.unseen
        if self.recaptured > 0:
            unseen = min(unseen, max(1 / self.recaptured - 1, 0))
        dropped = np.expm1(min(self.least_log_z - log_z, 100)) if np.isfinite(log_z) else 0.0
        return max(unseen, float(dropped))


def widened(errors: Errors, findings: Findings) -> tuple[Array, float]:
    """The standard errors of the means and of log Z. Missing mass may lie a deviation away."""
    missing = findings.missing(errors.log_z)
    shift = missing / (1 + missing) * errors.deviations
    return np.hypot(errors.mean_se, shift), float(np.hypot(errors.log_z_se, np.log1p(missing)))


def doubts(errors: Errors, findings: Findings) -> list[str]:
    if findings.flat_coordinate is not None:
        return [
            f"{PROBABLY_WRONG}: the density seems improper, with no finite integral "
            f"along {findings.flat_coordinate}; give that a proper prior, or bounds"
        ]
    grave = [*_of_missing_mass(errors, findings, WRONG), *_of_a_failed_fit(errors)]
    found = [f"{PROBABLY_WRONG}: {text}" for text in grave]
    found = found or _cautions(errors, findings)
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
        return [
            f"a standard error is {errors.relative:.2g} of a posterior deviation; raise the budget"
        ]
    if errors.log_z_se > least:
        return [f"the standard error of log Z is {errors.log_z_se:.2g}; raise the budget"]
    return []


def _cautions(errors: Errors, findings: Findings) -> list[str]:
    found = _of_missing_mass(errors, findings, NOTICEABLE) or _of_luck(findings)
    found += _of_a_large_error(errors, COARSE)
    if 0 < (share := errors.ess / errors.count) < ILL_FITTED:
        found.append(
            f"the proposal fits poorly (the ESS is {share:.1%} of its draws), and may miss part of "
            f"the mass; {_BETTER_FIT}"
        )
    return found


def _of_luck(findings: Findings) -> list[str]:
    """Peaks that few climbs reached have small basins, and so may others that none did."""
    census = findings.census
    if census.gaussians is None or census.is_complete or findings.noise:
        return []
    if not findings.rests_on_climbs:
        return []
    starts, every = np.array(census.starts), np.array(census.starts + census.lesser_starts)
    advice = f"so others may be missing; {_MORE_STARTS}"
    lucky = starts[(starts < ENOUGH_STARTS) & (census.gaussians.weights[0] > NOTICEABLE)]
    if len(lucky):
        return [f"a mode was reached from only {lucky.min()} of {every.sum()} starts, {advice}"]
    if every[every < ENOUGH_STARTS].sum() > RUGGED * every.sum():
        return [f"several lesser peaks were reached only once or twice, {advice}"]
    return []
