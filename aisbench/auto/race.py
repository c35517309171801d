"""A few rounds of adaptation, which show whether candidates can become a proposal."""

from typing import NamedTuple

from .learning import Learning
from .proposal.fit import Fit, divergence_of


class Race(NamedTuple):
    """The candidates that are left, the best first, and the evaluations that improved them."""

    candidates: list[Fit]
    spent: int = 0
    is_adequate: bool = False
    # Either of these says that it was not run, since Gaussians at the modes are no start.
    wants_chains: bool = False
    wants_walks: bool = False


def race(run: Learning, fits: list[Fit], size: int, rounds: int) -> Race:
    """Those that are not adequate after it need tempering."""
    pool, tuning = run.rounds.pool, run.tuning
    began, first_log_z, has_drifted = run.target.spent, pool.log_z(), False

    def is_adequate() -> bool:
        """Not poor; nor drifting along a curved ridge, whose far end tempering would reach."""
        most = tuning.fair_if_drifting if has_drifted else tuning.fair
        return divergence_of(fits) <= (most if fits[0].is_nonlinear else tuning.poor)

    for number in range(rounds):
        is_hopeless = number >= tuning.hopeless_rounds and divergence_of(fits) == float("inf")
        is_fair = divergence_of(fits) < tuning.fair and is_adequate()
        if is_fair or is_hopeless or run.left < tuning.rounds_kept_back * size:
            break
        fits = run.rounds.step(fits, size)
        has_drifted = pool.least_log_z() > first_log_z + tuning.drift
    return Race(fits, run.target.spent - began, is_adequate())
