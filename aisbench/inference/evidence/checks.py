"""Refuses draws that cannot be the model's posterior."""

import numpy as np
import scipy

from ...auto.bridge import Bridge, variance_of_total
from ...core.target import Target
from ...errors import InputError
from ...kernels import Array
from ...toolkit.steps.counted import Counted
from ...toolkit.steps.draws import Draws, effective_size, r_hat, variance_of_sum

# Draws, for each coordinate and ten more. Three eighths of them must fit a covariance.
PER_COORDINATE, LEAST_STEPS = 5, 16
LEAST_EFFECTIVE = 50  # of fewer, the error of the error is too large
MIXED = 1.1  # the largest R-hat (Gelman et al. 2013)
# A mean that is off by so many deviations and so many standard errors shows another distribution.
FAR, SURE = 0.2, 6.0
_SINGLE, _OF_A_DEVIATION = 1e-5, 0.01  # by which a value may change on its way there and back


def least_draws(dim: int) -> int:
    return PER_COORDINATE * (dim + 10)


def free_points(target: Target, draws: Array) -> Array:
    """The `(dim, chains, steps)` draws in the target's free coordinates."""
    dim, chains, steps = draws.shape
    if chains * steps < least_draws(dim) or steps < LEAST_STEPS:
        raise InputError(
            f"{chains} chain(s) of {steps} draws are too few for {dim} coordinates; give "
            f"{least_draws(dim)} draws or more, and {LEAST_STEPS} in each chain"
        )
    x, free = draws.reshape(dim, -1).copy(), target.free()
    _refuse(target, x, ~np.isfinite(x), "is not a number that a sampler can give")
    for column, (low, high) in target.layout.periods.items():
        x[column] = low + (x[column] - low) % (high - low)
    with np.errstate(all="ignore"):
        y = free.coordinates_of(x)
        back = free.readout().parameters(np.nan_to_num(y, posinf=0, neginf=0)[None])[0]
    slack = _SINGLE * np.abs(x) + _OF_A_DEVIATION * x.std(axis=1, keepdims=True)
    outside = "is outside the model's support, or on its edge; give draws on the model's own scale"
    _refuse(target, x, np.abs(back - x) > slack, outside)
    _refuse(target, x, np.broadcast_to(~np.isfinite(y).all(axis=0), x.shape) & (back != x), outside)
    return y.reshape(-1, chains, steps)


def _refuse(target: Target, x: Array, is_bad: Array, reason: str) -> None:
    for draw, row in np.argwhere(is_bad.T)[:1].tolist():
        raise InputError(f"draws: {target.coordinate_name(row)} = {x[row, draw]:g} {reason}")


def check_densities(draws: Draws) -> None:
    if impossible := np.count_nonzero(draws.log_pi == -np.inf):
        raise InputError(
            f"{impossible} of the draws are outside the model's support: its density is zero "
            "there. Are they of another model, or of other data?"
        )


def check_chains(draws: Draws, target: Counted) -> None:
    """By the ranks of each coordinate and of its distance from the median (Vehtari et al. 2021)."""
    from scipy.stats import rankdata  # slow to import

    names = [*map(target.name, range(target.dim)), "the log density"]
    values = np.vstack([draws.points, draws.log_pi.ravel()])
    for row in np.flatnonzero(np.ptp(draws.points, axis=1) == 0):
        raise InputError(f"draws: {names[row]} never changes, so they are not of this posterior")
    folded = np.abs(values - np.median(values, axis=1, keepdims=True))
    ranks = rankdata([values, folded], axis=2).reshape(2, -1, *draws.log_pi.shape)
    if (worst := np.nan_to_num(r_hat(ranks)).max(axis=0)).max() > MIXED:
        raise InputError(
            f"the chains, or their halves, disagree on {names[worst.argmax()]} (R-hat "
            f"{worst.max():.2f}, over {MIXED}); drop the warm-up, or sample for longer"
        )
    if (sizes := effective_size(ranks[0])).min() < LEAST_EFFECTIVE:
        raise InputError(
            f"the draws are too few: for {names[sizes.argmin()]} they are worth {sizes.min():.0f} "
            f"independent ones, and {LEAST_EFFECTIVE} are needed; sample for longer"
        )


def check_agreement(bridge: Bridge, target: Counted) -> None:
    """A proposal that fits badly makes the last difference negative."""
    differences, errors = _disagreement(bridge)
    sizes = np.r_[np.abs(differences[:-1]), differences[-1]]
    if (is_off := (sizes > FAR) & (sizes > SURE * errors)).any():
        kind, row = divmod(int(np.where(is_off, sizes, 0).argmax()), target.dim)
        sign = [
            f"the model puts {target.name(row)} elsewhere",
            f"the model gives {target.name(row)} another spread",
            "the model finds points around them likelier than they are",
        ][kind]
        raise InputError(
            f"the draws are not of this model's posterior: {sign}. Are they of its prior, of other "
            "data, or in another order?"
        )


def _disagreement(bridge: Bridge) -> tuple[Array, Array]:
    """The proposal's means less the draws', in deviations, and their standard errors.

    They are of each coordinate, of its distance from the median, and last of the log ratio.
    Both sides are weighted to where they overlap, so they are 0 if the draws are the target's.
    """
    middle = np.median(bridge.draws.points, axis=1, keepdims=True)

    def features(x: Array, odds: Array) -> Array:
        return np.vstack([x, np.abs(x - middle), np.tanh(odds.ravel() / 2)])

    sides = bridge.proposed, -bridge.drawn
    a, b = (scipy.special.softmax(scipy.special.log_expit(each)) for each in sides)
    drawn = features(bridge.draws.points, bridge.drawn)
    deviations = np.r_[drawn[:-1].std(axis=1), 1]
    proposed = zip(bridge.points, bridge.proposed, a, strict=True)
    sums = np.array([features(x, odds) @ w for x, odds, w in proposed])
    theirs, ours = sums.sum(axis=0), drawn @ b.ravel()
    variance = variance_of_total((sums - a.sum(axis=1)[:, None] * theirs).T)
    variance += variance_of_sum((drawn - ours[:, None]).reshape(-1, *b.shape) * b)
    unsure = (a * a).sum() + (b * b).sum()  # a lone heavy point shows no scatter
    return (theirs - ours) / deviations, np.sqrt(variance / deviations**2 + unsure)
