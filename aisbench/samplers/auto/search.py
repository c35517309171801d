"""Rounds of climbs, for as long as new peaks turn up.

A climb costs hundreds of evaluations and a probe one. So many probes are drawn, and climbs start
from those that the peaks found so far cannot explain.
"""

from dataclasses import dataclass

import numpy as np

from ...kernels import Array
from ..steps.counted import Counted
from .climb import climb, step_cost
from .laplace import newton_cost
from .peaks import ENOUGH_STARTS, Peaks
from .start import Region
from .surface import Surface

PROBING = 0.12  # the share of the allowance for the first probes
MOST_PROBES = 500  # of them, for each coordinate
SURPRISING = 0.002
USUAL_STEPS = 30
MOST_AT_ONCE, PATIENCE = 24, 40  # climbs in a round, and without a new peak for each known one
MOST_ROUNDS = 16
JUST_BEYOND = 1e-3  # of the best probe's distance from a suspected wall


@dataclass
class _Probes:
    """`(n, D)` points in the support, their heights, and which have had their climb."""

    y: Array
    heights: Array
    used: Array

    def add(self, y: Array, heights: Array) -> None:
        inside = heights > -np.inf
        self.y, self.heights = (
            np.vstack([self.y, y.T[inside]]),
            np.r_[self.heights, heights[inside]],
        )
        self.used = np.r_[self.used, np.zeros(inside.sum(), bool)]


def search(target: Counted, rng: np.random.Generator, region: Region, allowance: int) -> Peaks:
    end, dim = target.spent + allowance, target.dim
    count = int(min(PROBING * allowance, MOST_PROBES * dim))
    x, log_pi = _first_probes(target, rng, region, count // 2, allowance // 2)
    peaks = Peaks(surface := Surface(target, _walls(target, x, log_pi)))
    probes, y = _Probes(np.empty((0, dim)), np.empty(0), np.empty(0, bool)), surface.coordinates(x)
    probes.add(y, log_pi + surface.log_jacobian(y))
    if not len(probes.y) or end - target.spent < count + 12 + newton_cost(surface):
        return peaks
    scales = np.where(surface.is_log, 1.0, region.spread[:, 0])
    _probe(surface, probes, _around(rng, region, surface, probes, count // 2))
    if surface.has_gradient:
        best = probes.y[np.argsort(-probes.heights)[:3]].T
        surface.check_gradient(best, 1e-5 * scales[:, None] * rng.standard_normal(best.shape))
    fruitless, wasted, each = 0, 0, USUAL_STEPS * step_cost(surface)
    for _ in range(MOST_ROUNDS):
        left = end - target.spent - 2 * newton_cost(surface)
        size = int(np.clip(left // (3 * each), 1 if peaks.all else 2, MOST_AT_ONCE))
        is_spent = fruitless >= PATIENCE * max(len(peaks.heavy()), 1)
        is_spent |= (
            wasted > allowance / 4 and len(peaks.all) == 1 and peaks.all[0].starts >= PATIENCE / 4
        )
        chosen, bases = _next_starts(rng, peaks, probes, scales, size, is_spent)
        if not len(chosen) or left < (
            each * (2 if peaks.is_settled() else 0.25) if peaks.all else 0
        ):
            break
        probes.used[chosen], before = True, len(peaks.heavy())
        climbs = climb(
            surface,
            rng,
            probes.y[chosen],
            probes.heights[chosen],
            bases,
            left,
            lambda *at: peaks.holding(*at) >= 0,
        )
        peaks.add(climbs, end - target.spent)
        each = max(
            each, (spent := left - (end - target.spent - 2 * newton_cost(surface))) // len(chosen)
        )
        wasted = 0 if len(peaks.heavy()) > before else wasted + spent
        fruitless = 0 if len(peaks.heavy()) > before else fruitless + len(chosen)
        if not fruitless and len(peaks.heavy()) > 1 and end - target.spent > 2 * count:
            _probe(surface, probes, _among(rng, peaks, count // 2))
    return peaks


def _first_probes(
    target: Counted, rng: np.random.Generator, region: Region, count: int, allowance: int
) -> tuple[Array, Array]:
    """`(D, M)` points and their log densities. Until one is in the support, more are drawn."""
    parts, count = [(np.empty((target.dim, 0)), np.empty(0))], max(count, 8)
    origin = _origin(target)[:, None]
    for attempt in range(allowance // count):
        x = region.scatter(rng, count, 1.0 if attempt == 0 else 2.0**-8)[0]
        if attempt:  # many models are defined only for positive numbers, or for small ones
            positive = origin + np.abs(x - origin)
            positive[:, ::4] = origin + rng.random(x[:, ::4].shape)
            x[:, ::2] = np.where(np.isnan(origin), x, positive)[:, ::2]
        parts.append((x, target(x[None])[0]))
        if sum((log_pi > -np.inf).sum() for _, log_pi in parts) >= (4 if attempt < 2 else 1):
            break
    return np.hstack([x for x, _ in parts]), np.concatenate([log_pi for _, log_pi in parts])


def _origin(target: Counted) -> Array:
    """Where each of the model's own coordinates is 0; NaN if it cannot be."""
    return np.zeros(target.dim) if target.geometry is None else target.geometry.origin


def _walls(target: Counted, x: Array, log_pi: Array) -> Array:
    """The origin of each coordinate that seems to need a positive value, and otherwise NaN.

    A wrong guess only makes the climbs worse. The proposals are not held to it.
    """
    origin, walls = _origin(target), np.full(target.dim, np.nan)
    inside = x[:, log_pi > -np.inf]
    suspects = np.flatnonzero((inside > origin[:, None]).all(axis=1))
    if 0 < inside.shape[1] < len(log_pi) and len(suspects):
        flipped = np.tile(x[:, [log_pi.argmax()]], len(suspects))
        own = suspects, np.arange(len(suspects))
        flipped[own] = origin[suspects] - JUST_BEYOND * (flipped[own] - origin[suspects])
        walled = suspects[target(flipped[None])[0] == -np.inf]
        walls[walled] = origin[walled]
    return walls


def _probe(surface: Surface, probes: _Probes, y: Array) -> None:
    if y.size:
        probes.add(y, surface(y[None])[0])


def _around(
    rng: np.random.Generator, region: Region, surface: Surface, probes: _Probes, count: int
) -> Array:
    """More points like the first. A stretched coordinate's are spread over several magnitudes."""
    y = region.scatter(rng, count, 1.0)[0]
    known = probes.y[:, surface.is_log].T
    shape = len(known), count
    y[surface.is_log] = np.median(known, axis=1, keepdims=True) + 2 * rng.standard_normal(shape)
    return y


def _among(rng: np.random.Generator, peaks: Peaks, count: int) -> Array:
    """Points that are scattered as the known peaks are, and some way beyond."""
    y = np.array([peak.y for peak in peaks.heavy()])
    spread = np.sqrt(
        y.var(axis=0, ddof=1) + np.mean([(p.basis**2).sum(axis=1) for p in peaks.heavy()], axis=0)
    )
    spread = np.minimum(np.maximum(spread, np.median(spread)), 10 * spread)
    factors = rng.uniform(0.5, 2.5, count)
    return y.mean(axis=0)[:, None] + spread[:, None] * factors * rng.standard_normal(
        (y.shape[1], count)
    )


def _next_starts(
    rng: np.random.Generator,
    peaks: Peaks,
    probes: _Probes,
    scales: Array,
    size: int,
    is_spent: bool,
) -> tuple[Array, Array]:
    """The probes to climb from, and each one's first basis. None once the search is over.

    Of the unexplained probes, a third are the highest, a third the most surprising, and a third
    any. A peak with too few starts also gets some of the probes that it dominates.
    """
    surprise, heavy = peaks.surprise(probes.y, probes.heights), peaks.heavy()
    open_ = np.flatnonzero(~probes.used & (np.abs(surprise) > SURPRISING))
    chosen: list[int] = []
    if not is_spent:
        orders = (
            -probes.heights[open_],
            -surprise[open_] if peaks.all else rng.random(len(open_)),
            rng.random(len(open_)),
        )
        turns = np.array([open_[np.argsort(order, kind="stable")[:size]] for order in orders]).T
        chosen = list(dict.fromkeys(turns.ravel().tolist()))[: size if peaks.all else min(size, 12)]
    bases = [np.diag(scales)] * len(chosen)
    owners = peaks.predictions(probes.y).argmax(axis=0) if peaks.all else None
    for number, peak in enumerate(peaks.all):
        if peak.starts < ENOUGH_STARTS and peak in heavy:
            own = np.flatnonzero(
                ~probes.used & (owners == number) & (np.abs(surprise) <= SURPRISING)
            )
            chosen += own[: ENOUGH_STARTS - peak.starts].tolist()
            bases += [peak.basis] * (len(chosen) - len(bases))
    return np.array(chosen, int), np.array(bases)
