"""Local optimisation: ascents by BFGS from many starts at once, so that each call is a batch.

An ascent keeps a basis in which the target looks like a standard Gaussian. Finite differences
along it are accurate however the target is scaled.
"""

from collections.abc import Callable

import numpy as np

from ...kernels import Array
from ...toolkit.steps.counted import Counted

MOST_STEPS = 60  # and four more for each coordinate
LEVEL, LEVEL_STEPS = 2e-3, 2  # an ascent ends after so many steps in a row that gain less than this
_NOISE = 1e-8  # a smaller gain may be rounding error
_BITS = 12  # that are kept of a difference
_TRIES = 7  # lengths of one step
_TO_FINISH = 12  # steps that the allowance must hold for each ascent that goes on
_REACH = 8.0  # of a step, in distances so far
# In a nonlinear coordinate: the first, and its growth. A mode 60 deviations out is ten steps away.
_NONLINEAR_REACH, _NONLINEAR_GROWTH = 1.5, 0.25
_SPACINGS = (1e-4, 0.1)  # of the differences; longer where a large log density has fewer digits
_MOST_RESCALING = 3.0  # of a basis in one step, after the first
# The next length that is tried, over the last: its range, and its value where a bound was met.
_RATIOS, _FROM_A_BOUND = (0.03, 10.0), 0.25
_WORTH_A_TRY = 0.4  # the change in the log of a length that has gained, for another to be tried
Ascents = tuple[Array, Array, Array]  # `(n, D)` points, log densities, and `(n, D, D)` bases


def highest_first(log_pi: Array) -> Array:
    """An order that rounding error does not decide, so that no shift of log π changes it."""
    falls = (log_pi.max(initial=-np.inf) - log_pi).clip(0, 1e200)
    return np.argsort(np.rint(falls / LEVEL), kind="stable")


def coarse(values: Array, bits: int) -> Array:
    """Rounded, since a path along a ridge magnifies any error, such as that of a shift of log π."""
    digits, exponents = np.frexp(values)
    return np.ldexp(np.rint(digits * 2**bits), exponents - bits)


def step_cost(target: Counted) -> int:
    return 3 + (1 if target.has_gradient else target.dim)


def most_steps(target: Counted) -> int:
    return MOST_STEPS + 4 * target.dim


@np.errstate(all="ignore")
def ascend(
    target: Counted, starts: Ascents, allowance: int, has_arrived: Callable[[Array, Array], Array]
) -> tuple[Ascents, Array]:
    """Where they get to, and which found no way up, or ended because they had arrived.

    When the allowance runs short, only the highest go on.
    """
    (y, log_pi, bases), end = (each.copy() for each in starts), target.spent + allowance
    going, has_ended, level_steps = np.arange(len(y)), np.zeros(len(y), bool), np.zeros(len(y))
    slopes, steps = np.zeros_like(y), np.zeros_like(y)  # the last ones, along each one's basis
    first_scales = np.abs(bases).max(axis=2)
    for number in range(most_steps(target)):
        if not len(i := going[highest_first(log_pi[going])[: _affordable(target, end)]]):
            break
        new = _slopes(target, y[i], log_pi[i], bases[i])
        bases[i], slopes[i] = _updated(bases[i], steps[i], slopes[i], new, number == 1)
        direction, rise = (bases[i] @ slopes[i][..., None])[..., 0], (slopes[i] ** 2).sum(axis=1)
        reach = _reach(target, first_scales[i], np.abs(y - starts[0])[i])
        longest = 1 / (np.abs(direction) / reach).max(axis=1)
        lengths, reached = _line_search(target, y[i], log_pi[i], direction, rise, longest)
        level_steps[i] = np.where(reached - log_pi[i] < LEVEL, level_steps[i] + 1, 0)
        steps[i], log_pi[i] = lengths[:, None] * slopes[i], reached
        y[i] += lengths[:, None] * np.nan_to_num(direction)
        has_ended[i] = (level_steps[i] >= LEVEL_STEPS) | (lengths == 0) | has_arrived(y[i], reached)
        going = i[~has_ended[i]]
    return (y, log_pi, bases), has_ended


def _affordable(target: Counted, end: int) -> int:
    """The ascents that can still be finished; or one, while there is enough for a step."""
    left, cost = end - target.spent, step_cost(target)
    return max(left // (_TO_FINISH * cost), int(left >= cost + _TRIES))


def _reach(target: Counted, first: Array, gone: Array) -> Array:
    """The longest step in each coordinate, from the first scales and the distances gone so far.

    Where the map to the model's coordinates is nonlinear, a long step would land on a plateau.
    """
    is_nonlinear = target.geometry.is_nonlinear if target.geometry else False
    nonlinear = _NONLINEAR_REACH + _NONLINEAR_GROWTH * gone
    return np.where(is_nonlinear, nonlinear, _REACH * (first + gone))


def _slopes(target: Counted, y: Array, log_pi: Array, bases: Array) -> Array:
    """`(n, D)` slopes along the bases; 0 towards a bound."""
    if target.has_gradient:
        slopes = (target.gradient_at(y.T).T[:, None] @ bases)[:, 0]
    else:
        spacing = np.clip(np.ldexp(1e-7, np.frexp(log_pi)[1] // 4 * 2), *_SPACINGS)[:, None]
        around = y[..., None] + spacing[..., None] * bases
        probes = around.transpose(1, 0, 2).reshape(target.dim, -1)
        gains = target.at(probes).reshape(y.shape) - log_pi[:, None]
        slopes = coarse(gains, _BITS) / spacing
    return np.where(np.abs(slopes) < 1e140, slopes, 0.0)


def _updated(bases: Array, s: Array, old: Array, new: Array, is_first: bool) -> tuple[Array, Array]:
    """The bases after the steps `s`, and the new slopes along them (Brodlie et al. 1973).

    All directions are rescaled at first, and later if the target turns out flatter than thought.
    """
    change = old - new
    bend = (s * change).sum(axis=1, keepdims=True)
    factor = np.sqrt(bend / (change**2).sum(axis=1, keepdims=True))
    factor = factor if is_first else np.clip(factor, 1, _MOST_RESCALING)
    usable = (bend > 1e-8 * (s * old).sum(axis=1, keepdims=True)) & (factor > 0) & (factor < 1e30)
    u = s / np.sqrt(bend * (s * s).sum(axis=1, keepdims=True)) / factor - change / bend
    usable &= np.isfinite(u).all(axis=1, keepdims=True)
    u, factor = np.where(usable, u, 0.0), np.where(usable, factor, 1.0)
    rotated = factor[..., None] * (bases + (bases @ s[..., None]) * u[:, None])
    slopes = factor * (new + u * (s * new).sum(axis=1, keepdims=True))
    sound = np.abs(rotated).max(axis=(1, 2)) < 1e30
    return np.where(sound[:, None, None], rotated, bases), np.where(sound[:, None], slopes, new)


def _line_search(
    target: Counted, y: Array, log_pi: Array, direction: Array, rise: Array, longest: Array
) -> tuple[Array, Array]:
    """Along each direction: the best length or 0, and its log density.

    Each try is the top of the parabola through the last one, with the slope `rise` at the start.
    """
    lengths, best = np.zeros(len(y)), log_pi.copy()
    left = np.flatnonzero((rise > 0) & (longest > 0) & np.isfinite(direction).all(axis=1))
    tries = np.minimum(1.0, longest[left])
    for _ in range(_TRIES):
        if not len(left):
            break
        values = target.at((y[left] + tries[:, None] * direction[left]).T)
        better = values > best[left] + _NOISE
        lengths[left[better]], best[left[better]] = tries[better], values[better]
        shortfall = 1 - coarse(values - log_pi[left], _BITS) / (tries * rise[left])
        ratio = 0.5 / np.maximum(shortfall, 0.5 / _RATIOS[1])
        ratio = np.where(np.isfinite(values), np.nan_to_num(ratio).clip(*_RATIOS), _FROM_A_BOUND)
        again = np.minimum(tries * ratio, longest[left])
        far = np.abs(np.log(again / tries)) > _WORTH_A_TRY
        more = np.where(better, far, lengths[left] == 0)
        left, tries = left[more], again[more]
    return lengths, best
