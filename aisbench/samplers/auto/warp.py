"""A change of coordinates that straightens funnels and bananas.

In each layer one coordinate drives others: their centre follows a parabola in it and a line in the
coordinates before them, and their log scale follows a line in it, or in its log.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ...kernels import Array
from ...kernels.samplers.mixture import Mixture

MOST_LAYERS = 3
SIGNIFICANT = (
    12.0  # the log likelihood that a driven coordinate must gain, over all effective samples
)
_LEAST_GAIN = 0.01  # and for each of them
_FARTHEST = 9.0  # deviations of the driver, beyond which the scale changes no more
_LOG_RANGE = 2.5
_STRESSED = 4.0
_FITTED = 3000  # samples


@dataclass(frozen=True)
class Driver:
    coordinate: int
    is_log: bool
    centre: Array  # of the coordinate, and of what the scale follows
    spread: Array

    @classmethod
    def of(cls, x: Array, w: Array, coordinate: int, is_log: bool) -> "Driver":
        both = _both(x[coordinate], is_log)
        centre = both @ w
        return cls(coordinate, is_log, centre, np.sqrt((both - centre[:, None]) ** 2 @ w) + 1e-150)

    def standard(self, x: Array) -> tuple[Array, Array]:
        u, g = (_both(x[self.coordinate], self.is_log) - self.centre[:, None]) / self.spread[
            :, None
        ]
        return u.clip(-1e6, 1e6), g.clip(-_FARTHEST, _FARTHEST)


def _both(values: Array, is_log: bool) -> Array:
    return np.array([values, np.log(np.abs(values) + 1e-150) if is_log else values])


@dataclass(frozen=True)
class Driven:
    """y = (x - `coefficients` of 1, u, u^2 and the `parents`) / exp(`slope` g)."""

    coordinate: int
    parents: list[int]
    coefficients: Array
    slope: float

    def centres(self, x: Array, u: Array) -> Array:
        first, second, third = self.coefficients[:3]
        return first + u * (second + u * third) + self.coefficients[3:] @ x[self.parents]


class Stretch(ABC):
    """A rising map of some `coordinates`, each by itself."""

    coordinates: Array

    @abstractmethod
    def forward(self, x: Array) -> tuple[Array, Array]:
        """`(D, M)` points, and the slopes of their coordinates."""

    @abstractmethod
    def backward(self, y: Array) -> Array: ...

    def carry(self, q: Mixture) -> Mixture:
        """`q` in these coordinates, as if they were straight around each component."""
        means, slopes = self.forward(q.centres[0])
        roots = slopes.T[..., None] * q.dense(q.cholesky)
        return Mixture.full(q.weights, means.T[None], roots @ roots.mT)


@dataclass(frozen=True)
class Logs(Stretch):
    """The log of `1 + (x - centre) / unit`, continued by straight lines to cover all numbers."""

    coordinates: Array
    centre: Array
    unit: Array

    def forward(self, x: Array) -> tuple[Array, Array]:
        y, slopes = x.copy(), np.ones_like(x)
        share = 1 + (x[self.coordinates] - self.centre) / self.unit
        held = share.clip(np.exp(-_LOG_RANGE), np.exp(_LOG_RANGE))
        y[self.coordinates] = np.log(held) + share / held - 1
        slopes[self.coordinates] = 1 / (held * self.unit)
        return y, slopes

    def backward(self, y: Array) -> Array:
        x, held = y.copy(), y[self.coordinates].clip(-_LOG_RANGE, _LOG_RANGE)
        share = np.exp(held) * (1 + y[self.coordinates] - held)
        x[self.coordinates] = self.centre + self.unit * (share - 1)
        return x


@dataclass(frozen=True)
class Warp:
    stretch: Stretch | None = None  # which comes first
    layers: tuple[tuple[Driver, tuple[Driven, ...]], ...] = ()

    def forward(self, x: Array) -> tuple[Array, Array]:
        """`(1, D, M)` warped points, and the `(1, M)` log of the factor that a density gains."""
        y, log_slope = x[0], np.zeros(x.shape[2])
        if self.stretch:
            y, slopes = self.stretch.forward(y)
            log_slope += np.log(np.abs(slopes[self.stretch.coordinates])).sum(axis=0)
        for driver, driven in self.layers:
            (u, g), before, y = driver.standard(y), y, y.copy()
            for each in driven:
                offsets = before[each.coordinate] - each.centres(before, u)
                y[each.coordinate] = offsets * np.exp(-each.slope * g)
                log_slope -= each.slope * g
        return y[None], log_slope[None]

    def backward(self, y: Array) -> Array:
        x = y[0].copy()
        for driver, driven in reversed(self.layers):
            u, g = driver.standard(x)
            for each in driven:
                x[each.coordinate] = x[each.coordinate] * np.exp(each.slope * g) + each.centres(
                    x, u
                )
        return (self.stretch.backward(x) if self.stretch else x)[None]


def fit_warp(x: Array, weights: Array, stretch: Stretch | None = None) -> Warp:
    """Layers are added while some coordinate gains by being driven."""
    held = weights > 1e-12
    y, weights, layers = (stretch.forward(x[0])[0] if stretch else x[0])[:, held], weights[held], []
    with np.errstate(all="ignore"):
        for _ in range(MOST_LAYERS if len(y) > 1 else 0):
            drivers = _likely_drivers(*_thinned(y, weights))
            tried = [
                (each, *_layer(*_thinned(y, weights * _emphasis(y, each)), each))
                for each in drivers
            ]
            driver, driven, gain = max(tried, key=lambda each: each[2], default=(None, (), 0))
            if driver is None or not gain:
                break
            layers.append((driver, driven))
            y = Warp(None, tuple(layers[-1:])).forward(y[None])[0][0]
    return Warp(stretch, tuple(layers))


def _emphasis(x: Array, driver: Driver) -> Array:
    """More weight at the driver's ends, where a small error of the fit would lose the mass."""
    return np.exp(np.minimum(driver.standard(x)[1] ** 2, _STRESSED**2) / 3)


def _thinned(x: Array, weights: Array) -> tuple[Array, Array, float]:
    """A systematic resample, its weights, and the gain that is significant for each sample."""
    levels = (np.arange(_FITTED) + 0.5) / _FITTED * weights.cumsum()[-1]
    index, counts = np.unique(np.searchsorted(weights.cumsum(), levels), return_counts=True)
    w = counts / _FITTED
    return x[:, index], w, max(SIGNIFICANT * float(w @ w), _LEAST_GAIN)


def _likely_drivers(x: Array, w: Array, needed: float) -> list[Driver]:
    """Those that go best with the size of the others' residuals, or whose square goes with them."""

    def standardised(rows: Array) -> Array:
        offsets = rows - (rows @ w)[:, None]
        return np.nan_to_num(offsets / np.sqrt(offsets**2 @ w)[:, None])

    z = standardised(x)
    residuals = standardised(np.linalg.pinv((z * w) @ z.T, hermitian=True) @ z)
    sizes, others = standardised(np.log(residuals**2 + 1e-3)) * w, 1 - np.eye(len(x))
    has_one_sign = np.all(x > 0, axis=1, keepdims=True) | np.all(x < 0, axis=1, keepdims=True)
    logs = standardised(np.log(np.abs(x) + 1e-150)) * has_one_sign
    pairs = (z, sizes), (logs, sizes), (standardised(z * z), residuals * w)
    scores = [((a @ b.T) ** 2 * others).sum(axis=1) for a, b in pairs]
    best = {(int(s.argmax()), kind == 1) for kind, s in enumerate(scores) if s.max() > needed}
    return [Driver.of(x, w, *each) for each in sorted(best)]


def _layer(x: Array, w: Array, needed: float, driver: Driver) -> tuple[tuple[Driven, ...], float]:
    (u, g), driven, total = driver.standard(x), [], 0.0
    g = g - g @ w
    others = [d for d in range(len(x)) if d != driver.coordinate]
    for place, d in enumerate(others):
        parents = others[:place]
        design = np.vstack([np.ones_like(u), u, u * u, x[parents]])
        plain = _regression(np.delete(design, 2, axis=0), x[d], w)[1] ** 2 @ w
        slope, scaled = 0.0, w
        for _ in range(3):
            coefficients, residuals = _regression(design, x[d], scaled)
            slope = _slope(residuals**2 * w, g, slope)
            scaled = w * np.exp(-2 * slope * g)
        gain = 0.5 * np.log(plain / (residuals**2 @ scaled))
        if needed < gain < np.inf:
            coefficients = _sparse(design, x[d], scaled, 0.4 * SIGNIFICANT)
            driven.append(Driven(d, parents, coefficients, slope))
            total += gain
    return tuple(driven), total


def _regression(design: Array, values: Array, w: Array) -> tuple[Array, Array]:
    """Weighted least squares on rows of which the first is constant: coefficients and residuals."""
    share = w / w.sum()
    centres, level = design[1:] @ share, values @ share
    rows = design[1:] - centres[:, None]
    norms = np.sqrt(rows**2 @ share) + 1e-150
    weighted = rows / norms[:, None] * share
    gram = np.nan_to_num(weighted @ (rows.T / norms)) + 1e-10 * np.eye(len(rows))
    slopes = np.linalg.solve(gram, weighted @ (values - level)) / norms
    return np.r_[level - slopes @ centres, slopes], values - level - slopes @ rows


def _sparse(design: Array, values: Array, w: Array, least: float) -> Array:
    """The coefficients, with zero for each term that gains less than the `least` log likelihood.

    A term that is only noise would be far larger than the scale, deep in a funnel.
    """
    kept = list(range(len(design)))
    while True:
        coefficients, residuals = _regression(design[kept], values, w)
        rows = design[kept][1:] - (design[kept][1:] @ w / w.sum())[:, None]
        norms = np.sqrt(rows**2 @ w) + 1e-150
        unit = np.nan_to_num(rows / norms[:, None])
        influence = np.linalg.solve(
            (unit * w) @ unit.T + 1e-10 * np.eye(len(unit)), unit * w * residuals
        )
        gains = 0.5 * (coefficients[1:] * norms) ** 2 / (influence**2).sum(axis=1)
        if not len(gains) or not gains.min() < least:
            break
        weak = np.argsort(gains)[: max(np.count_nonzero(gains < least) // 2, 1)] + 1
        kept = np.delete(kept, weak).tolist()
    full = np.zeros(len(design))
    full[kept] = coefficients
    if len(kept) == 1 and 0.5 * (full[0] * w.sum()) ** 2 < least * ((w * residuals) ** 2).sum():
        full[0] = 0
    return full


def _slope(squares: Array, g: Array, slope: float) -> float:
    """The b at which the sum of `squares exp(-2 b g)` is least, by Newton's method."""
    for _ in range(6):
        share = squares * np.exp(-2 * slope * g)
        mean = share @ g / share.sum()
        step = mean / (2 * (share @ (g - mean) ** 2) / share.sum() + 1e-9)
        slope = float(np.clip(slope + np.clip(np.nan_to_num(step), -0.5, 0.5), -4, 4))
    return slope
