"""Local optimisation: ascents by BFGS from many starts at once, so that each call is a batch.

An ascent keeps a basis in which the surface looks like a standard Gaussian. Finite differences
along it are accurate however the target is scaled.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...kernels import Array
from .surface import Surface, coarse

MOST_STEPS = 60  # and four more for each coordinate
LEVEL, LEVEL_STEPS = 2e-3, 2  # an ascent ends after so many steps in a row that gain less than this
_STUCK = 1.0  # a step that meets the edge of the support and gains less than this
_NOISE = 1e-8  # a smaller gain may be rounding error
_BITS = 12  # that are kept of a difference
_TRIES = 7  # lengths of one step
_TO_FINISH = 12  # steps that the allowance must hold for each ascent that goes on
_LOG_REACH, _REACH = 1.5, 8.0  # of a step in a log coordinate; else in distances so far
_NONLINEAR_GROWTH = 0.25  # so that a mode 60 deviations out in its prior is about ten steps away
_LEAST_SHAKE = 0.05  # of the first scales; the largest shake is as large as they are
_SPACINGS = (
    1e-4,
    0.1,
)  # of the differences; longer ones where a large log density has fewer digits left
_MOST_RESCALING = 3.0  # of a basis in one step, after the first
# The next length that is tried, over the last: its range, and its value where a bound was met.
_RATIOS, _FROM_A_BOUND = (0.03, 10.0), 0.25
_WORTH_A_TRY = 0.4  # the change in the log of a length that has gained, for another to be tried


@dataclass
class Ascents:
    """`(n, D)` points, `(n,)` log densities and `(n, D, D)` bases. `ended` ones found no way up."""

    y: Array
    log_pi: Array
    bases: Array
    ended: Array


def highest_first(log_pi: Array) -> Array:
    """An order that rounding error does not decide, so that no shift of log π changes it."""
    return np.argsort(
        np.rint((log_pi.max(initial=-np.inf) - log_pi).clip(0, 1e200) / LEVEL), kind="stable"
    )


def step_cost(surface: Surface) -> int:
    return 3 + (1 if surface.has_gradient else surface.dim)


def longest_cost(surface: Surface) -> int:
    return _most_steps(surface) * step_cost(surface)


def _most_steps(surface: Surface) -> int:
    return MOST_STEPS + 4 * surface.dim


def ascend(
    surface: Surface,
    rng: np.random.Generator,
    y: Array,
    log_pi: Array,
    bases: Array,
    allowance: int,
    has_arrived: Callable[[Array, Array], Array],
) -> Ascents:
    """When the allowance runs short, only the highest go on. `has_arrived` ends some early."""
    end = surface.spent + allowance
    c = Ascents(y.copy(), log_pi.copy(), bases.copy(), np.zeros(len(y), bool))
    going = np.arange(len(y))
    level_steps = np.zeros(len(y))  # in a row
    slopes, steps = np.zeros_like(y), np.zeros_like(y)  # the last ones, along each one's basis
    first_scales = np.abs(bases).max(axis=2)
    for number in range(_most_steps(surface)):
        going = going[highest_first(c.log_pi[going])[: _affordable(surface, end)]]
        if not len(going):
            break
        with np.errstate(all="ignore"):
            new = _slopes(surface, c.y[going], c.log_pi[going], c.bases[going])
            c.bases[going], slopes[going] = _updated(
                c.bases[going], steps[going], slopes[going], new, number == 1
            )
            direction = (c.bases[going] @ slopes[going][..., None])[..., 0]
            reach = _reach(surface, first_scales[going], np.abs(c.y - y)[going])
            longest = 1 / (np.abs(direction) / reach).max(axis=1)
            rise = (slopes[going] ** 2).sum(axis=1)
        lengths, reached, blocked = _line_search(
            surface, c.y[going], c.log_pi[going], direction, rise, longest
        )
        gains = reached - c.log_pi[going]
        level_steps[going] = np.where(gains < LEVEL, level_steps[going] + 1, 0)
        steps[going] = lengths[:, None] * slopes[going]
        c.y[going] += lengths[:, None] * np.nan_to_num(direction)
        c.log_pi[going] = reached
        is_at_the_top = (level_steps[going] >= LEVEL_STEPS) | (lengths == 0)
        c.ended[going] = is_at_the_top | has_arrived(c.y[going], reached)

        stuck = going[blocked & (gains < _STUCK) & (rise > 0)]
        if 0 < len(stuck) * (2 * surface.dim + step_cost(surface)) < end - surface.spent:
            freed = _shake(surface, rng, c, stuck, first_scales[stuck])
            c.bases[freed], c.ended[freed] = bases[freed], False
            level_steps[freed] = steps[freed] = 0
        going = going[~c.ended[going]]
    return c


def _affordable(surface: Surface, end: int) -> int:
    """The ascents that can still be finished; or one, while there is enough for a step."""
    left, cost = end - surface.spent, step_cost(surface)
    return max(left // (_TO_FINISH * cost), int(left >= cost + _TRIES))


def _reach(surface: Surface, first: Array, gone: Array) -> Array:
    """The longest step in each coordinate, from the first scales and the distances gone so far.

    Where the map to the model's coordinates is nonlinear, a long step would land on a plateau.
    """
    reach = np.where(
        surface.is_nonlinear, _LOG_REACH + _NONLINEAR_GROWTH * gone, _REACH * (first + gone)
    )
    return np.where(surface.is_log, _LOG_REACH, reach)


def _shake(
    surface: Surface, rng: np.random.Generator, c: Ascents, stuck: Array, scales: Array
) -> Array:
    """Move these ascents to the best of some random points around them. Returns those that gain."""
    count, dim = len(stuck), surface.dim
    sizes = scales[:, None] * np.geomspace(_LEAST_SHAKE, 1, 2 * dim)[:, None]
    offered = c.y[stuck, None] + sizes * rng.standard_normal((count, 2 * dim, dim))
    log_pi = surface(offered.reshape(-1, dim).T[None])[0].reshape(count, -1)
    gains = log_pi.max(axis=1) > c.log_pi[stuck] + _STUCK
    c.y[stuck[gains]] = offered[np.arange(count), log_pi.argmax(axis=1)][gains]
    c.log_pi[stuck[gains]] = log_pi.max(axis=1)[gains]
    return stuck[gains]


def _slopes(surface: Surface, y: Array, log_pi: Array, bases: Array) -> Array:
    """`(n, D)` slopes along the bases; 0 towards a bound."""
    if surface.has_gradient:
        slopes = (surface.gradient(y.T[None])[0].T[:, None] @ bases)[:, 0]
    else:
        spacing = np.clip(np.ldexp(1e-7, np.frexp(log_pi)[1] // 4 * 2), *_SPACINGS)[:, None]
        around = y[..., None] + spacing[..., None] * bases
        probes = around.transpose(1, 0, 2).reshape(surface.dim, -1)
        gains = surface(probes[None])[0].reshape(y.shape) - log_pi[:, None]
        slopes = coarse(gains, _BITS) / spacing
    return np.where(np.abs(slopes) < 1e140, slopes, 0.0)


def _updated(bases: Array, s: Array, old: Array, new: Array, is_first: bool) -> tuple[Array, Array]:
    """The bases after the steps `s`, and the new slopes along them (Brodlie et al. 1973).

    All directions are rescaled at first, and later if the surface turns out flatter than thought.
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
    surface: Surface, y: Array, log_pi: Array, direction: Array, rise: Array, longest: Array
) -> tuple[Array, Array, Array]:
    """Along each direction: the best length or 0, its log density, and whether a bound was met.

    Each try is the top of the parabola through the last one, with the slope `rise` at the start.
    """
    lengths, best, blocked = np.zeros(len(y)), log_pi.copy(), np.zeros(len(y), bool)
    left = np.flatnonzero((rise > 0) & (longest > 0) & np.isfinite(direction).all(axis=1))
    tries = np.minimum(1.0, longest[left])
    for _ in range(_TRIES):
        if not len(left):
            break
        values = surface((y[left] + tries[:, None] * direction[left]).T[None])[0]
        better = values > best[left] + _NOISE
        blocked[left] |= values == -np.inf
        lengths[left[better]], best[left[better]] = tries[better], values[better]
        with np.errstate(all="ignore"):
            shortfall = 1 - coarse(values - log_pi[left], _BITS) / (tries * rise[left])
            ratio = 0.5 / np.maximum(shortfall, 0.5 / _RATIOS[1])
        ratio = np.where(np.isfinite(values), np.nan_to_num(ratio).clip(*_RATIOS), _FROM_A_BOUND)
        again = np.minimum(tries * ratio, longest[left])
        far = np.abs(np.log(again / tries)) > _WORTH_A_TRY
        more = np.where(better, far, lengths[left] == 0)
        left, tries = left[more], again[more]
    return lengths, best, blocked
