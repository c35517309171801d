"""Signs that a sampler has not reached the target's mass, which its ESS does not show.

Each function gives a warning, or None. `benchmarks/convergence.py` counts their false alarms.
"""

import numpy as np

from ...kernels import Array
from .diagnostics import LEAST_ESS

NOT_CONVERGED = "the sampler has not converged"
_ADVICE = "raise the budget, or move init onto the mass"
# A drift counts if it is beyond chance by as much as makes a run wrong: 0.1 of a deviation in a
# mean, a tenth of the deviation itself, or 0.1 in log Z.
_CHANCE = 4  # standard errors
_WRONG_MEAN, _WRONG_VARIANCE, _WRONG_LOG_Z = 0.1, 0.2, 0.1
_FARTHEST = 3.0  # deviations, as which a farther state counts in a variance
_BARREN = 0.01  # of the final average weight, under which a spell of samples has found nothing
_TOO_MANY = 0.25  # the share of such samples that lowers log Z by 0.3


def with_heights(states: Array, log_pi: Array) -> Array:
    """With the log density as one more coordinate, in which small moves in all others add up."""
    return np.concatenate([states, log_pi[:, None]], axis=1)


def drift(early: Array, late: Array, weights: Array) -> str | None:
    """Whether N chains with these weights have moved on, from some `(S, D, N)` states to others."""
    early, late = early[..., weights > 0], late[..., weights > 0]
    w = weights[weights > 0] / weights.sum()
    with np.errstate(all="ignore"):
        centre = (late.mean(axis=0) @ w)[:, None]
        deviations = np.sqrt(((late - centre) ** 2).mean(axis=0) @ w)[:, None]
        before, after = ((states - centre) / deviations for states in (early, late))
        squares = [np.minimum(z**2, _FARTHEST**2) for z in (before, after)]
        for (one, other), wrong in ((before, after), _WRONG_MEAN), (squares, _WRONG_VARIANCE):
            moves = other.mean(axis=0) - one.mean(axis=0)
            average = moves @ w
            se = np.sqrt((moves - average[:, None]) ** 2 @ w**2 / (1 - w @ w))
            if (np.abs(average) > wrong + _CHANCE * se).any():
                return f"{NOT_CONVERGED}: its chains were still moving on; {_ADVICE}"
    return None


def few_behind_z(ess: float) -> str | None:
    """For weights that give Z, where moves or a transform make the samples look better."""
    if not 0 < ess < LEAST_ESS:
        return None
    return f"{NOT_CONVERGED}: log Z rests on {ess:.2g} effective samples; {_ADVICE}"


def barren_spell(counts: Array, log_totals: Array) -> str | None:
    """Whether the first or the last samples found next to nothing, and yet count in Z.

    It takes the number of samples and the log of their total weight, after each iteration.
    """
    with np.errstate(invalid="ignore"):
        drawn, found = counts / counts[-1], np.exp(log_totals - log_totals[-1])
    first = drawn[found < _BARREN * drawn].max(initial=0)
    last = (1 - drawn)[1 - found < _BARREN * (1 - drawn)].max(initial=0)
    if first + last < _TOO_MANY:
        return None
    return (
        f"{NOT_CONVERGED}: {first + last:.0%} of its samples were drawn away from the mass, so log "
        f"Z is too low; {_ADVICE}"
    )


def lost_mass(log_z: Array, ess: Array) -> str | None:
    """Whether the last iteration found less than an earlier one, though each estimates Z."""
    if ess[-1] < LEAST_ESS:
        return None
    log_z, variances = log_z[ess >= LEAST_ESS], 1 / ess[ess >= LEAST_ESS]
    falls = log_z - log_z[-1]
    told = falls[falls > _WRONG_LOG_Z + _CHANCE * np.sqrt(variances + variances[-1])]
    if not told.size:
        return None
    return (
        f"{NOT_CONVERGED}: an earlier iteration gave a log Z that is higher by {told.max():.2g}, "
        "so the last proposal misses mass; give it heavier tails with df, or use estimator: pooled"
    )


def cut_off(by: str) -> str:
    return f"{NOT_CONVERGED}: the mass goes on beyond {by}; widen init, or move it"
