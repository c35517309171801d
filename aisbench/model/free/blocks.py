"""The maps that a model's free coordinates are made of. Points are `(coordinates, n)` arrays."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ...core.supports import Beyond, normal_quantiles
from ...errors import TargetError
from ...kernels import Array
from .quantiles import Quantiles, log_normal

_STEP = 1e-5  # of central differences; free coordinates have a scale of 1
# A function is given no number beyond this, and none nearer to an end at 0 than its inverse, so
# that it can square what it gets.
EXTREME = 1e140
# The unit cube has no points between this many deviations and its upper faces.
CUBE_REACH = 8.0
_NEWTON_STEPS = 30  # of at most one deviation each


class Block(ABC):
    """Maps `size` free coordinates to as many of a model's own, or to one more."""

    size: int
    is_straight = False  # whether the map is affine
    is_stepped = False  # whether its values are discrete
    is_separate = False  # whether each of its values follows one free coordinate
    reach = np.inf  # of a free coordinate, beyond which the values move no more

    @abstractmethod
    def forward(self, y: Array) -> tuple[Array, Array]:
        """The points, and the `(n,)` log of their prior density times the map's Jacobian."""

    def points(self, y: Array) -> Array:
        return self.forward(y)[0]

    def from_cube(self, u: Array) -> tuple[Array, float]:
        """As `forward`, at the one point with these normal quantiles, and over its normal density.

        The commonest priors do without the detour by y.
        """
        with np.errstate(over="ignore", invalid="ignore"):
            x, [log_weight] = self.forward(y := normal_quantiles(u)[:, None])
        return x[:, 0], log_weight - log_normal(y).sum() if np.isfinite(x).all() else -np.inf

    @abstractmethod
    def inverse(self, x: Array) -> Array:
        """It is not finite outside the support."""

    def pull(self, y: Array, gradient: Array) -> Array:
        """The gradient in y of a function with this gradient in x, plus that of the log weight."""
        slopes = []
        for step in _STEP * np.eye(self.size)[..., None]:
            (above, high), (below, low) = self.forward(y + step), self.forward(y - step)
            slopes.append(((above - below) * gradient).sum(axis=0) + high - low)
        return np.array(slopes) / (2 * _STEP)


class Separate(Block):
    """Independent coordinates of one kind. Its parameters are `(size, 1)` arrays."""

    is_separate = True

    @abstractmethod
    def each(self, y: Array) -> tuple[Array, Array]:
        """As `forward`, with a log weight for each coordinate."""

    def forward(self, y: Array) -> tuple[Array, Array]:
        x, log_weights = self.each(y)
        return x, log_weights.sum(axis=0)

    def pull(self, y: Array, gradient: Array) -> Array:
        (above, high), (below, low) = self.each(y + _STEP), self.each(y - _STEP)
        through_x = 0 if self.is_stepped else (above - below) * gradient
        return (through_x + high - low) / (2 * _STEP)


def _strictly_inside(x: Array, low: Array, high: Array) -> Array:
    """And no nearer to 0 or to infinity than a function can square."""
    floor = np.where(low == 0, np.minimum(high, 1) / EXTREME, np.nextafter(low, high))
    ceiling = np.where(high == 0, np.maximum(low, -1) / EXTREME, np.nextafter(high, low))
    return x.clip(
        np.where(low > -np.inf, floor, -EXTREME), np.where(high < np.inf, ceiling, EXTREME)
    )


@dataclass
class Straight(Separate):
    """A normal prior; or, without `has_prior`, a change of units."""

    has_prior: bool
    centre: Array
    spread: Array
    is_straight = True

    def __post_init__(self) -> None:
        self.size = len(self.centre)

    def each(self, y: Array) -> tuple[Array, Array]:
        log_weights = log_normal(y) if self.has_prior else np.log(self.spread) + np.zeros_like(y)
        return self.centre + self.spread * y, log_weights

    def from_cube(self, u: Array) -> tuple[Array, float]:
        if not self.has_prior:
            return super().from_cube(u)
        return self.centre[:, 0] + self.spread[:, 0] * normal_quantiles(u), 0.0

    def inverse(self, x: Array) -> Array:
        return (x - self.centre) / self.spread

    def pull(self, y: Array, gradient: Array) -> Array:
        return self.spread * gradient - self.has_prior * y


@dataclass
class Even(Separate):
    """A constant density between two ends, whose integral there is `mass`."""

    low: Array
    high: Array
    mass: Array

    def __post_init__(self) -> None:
        self.size = len(self.low)

    def each(self, y: Array) -> tuple[Array, Array]:
        """From the nearest of the ends and the middle, so that its digits are kept."""
        width, middle = self.high - self.low, (self.low + self.high) / 2
        gap = width * scipy.special.ndtr(-np.abs(y))
        x = np.where(y < 0, self.low + gap, self.high - gap)
        x = np.where(np.abs(y) < 1, middle + width / 2 * scipy.special.erf(y / np.sqrt(2)), x)
        return _strictly_inside(x, self.low, self.high), log_normal(y) + np.log(self.mass)

    @cached_property
    def _line(self) -> tuple[Array, Array, float]:
        """It keeps off both ends."""
        first, last = _strictly_inside(np.c_[self.low, self.high], self.low, self.high).T
        return first, np.nextafter(last - first, 0), float(np.log(self.mass).sum())

    def from_cube(self, u: Array) -> tuple[Array, float]:
        first, width, log_mass = self._line
        return first + width * u, log_mass

    def inverse(self, x: Array) -> Array:
        return scipy.special.ndtri((x - self.low) / (self.high - self.low))


class Logit(Separate):
    """No prior, on the logit of a share that is even under the standard normal."""

    size = 1

    def each(self, y: Array) -> tuple[Array, Array]:
        below, above = scipy.special.log_ndtr(y), scipy.special.log_ndtr(-y)
        return below - above, log_normal(y) - below - above

    def inverse(self, x: Array) -> Array:
        return scipy.special.ndtri(scipy.special.expit(x))


@dataclass
class Exponential(Separate):
    """No prior, on one `side` of an `end`. `centre` and `spread` are of the log distance."""

    end: Array
    side: Array
    centre: Array
    spread: Array

    def __post_init__(self) -> None:
        self.size = len(self.end)
        self._support = Beyond(self.end, self.side)
        self._ends = np.sort([self.end, self.side * np.inf], axis=0)

    def each(self, y: Array) -> tuple[Array, Array]:
        log_distance = self.centre + self.side * self.spread * y
        x = self._support.point(self.side * np.minimum(log_distance, np.log(EXTREME)))
        is_held = log_distance > np.log(EXTREME)
        log_weights = np.where(is_held, -np.inf, log_distance + np.log(self.spread))
        return _strictly_inside(x, *self._ends), log_weights

    def inverse(self, x: Array) -> Array:
        return (self._support.coordinate(x) - self.side * self.centre) / self.spread


@dataclass
class Tabulated(Separate):
    """Any continuous prior, shifted by `loc` and stretched by `scale`, between two ends."""

    quantiles: Quantiles
    loc: Array
    scale: Array
    low: Array
    high: Array

    def __post_init__(self) -> None:
        self.size = len(self.loc)

    def each(self, y: Array) -> tuple[Array, Array]:
        z, log_weights = self.quantiles.forward(y)
        with np.errstate(over="ignore"):
            return _strictly_inside(self.loc + self.scale * z, self.low, self.high), log_weights

    def inverse(self, x: Array) -> Array:
        return self.quantiles.inverse((x - self.loc) / self.scale)


class Halves(Separate):
    """A prior with a pole inside its range. Each side of the `pole` gets half the line."""

    size = 1

    def __init__(self, below: Separate, above: Separate, pole: float) -> None:
        self._below, self._above, self._pole = below, above, pole

    def each(self, y: Array) -> tuple[Array, Array]:
        log_tail = np.minimum(np.log(2) + scipy.special.log_ndtr(-np.abs(y)), -1 / EXTREME)
        own = scipy.special.ndtri_exp(log_tail)
        x, log_weights = np.where(y < 0, self._below.each(own), self._above.each(-own))
        return x, log_weights + np.log(2) + log_normal(y) - log_normal(own)

    def inverse(self, x: Array) -> Array:
        own = np.where(x < self._pole, self._below.inverse(x), -self._above.inverse(x))
        y = scipy.special.ndtri_exp(scipy.special.log_ndtr(own) - np.log(2))
        return np.where(x < self._pole, y, -y)


class Sticks(Block):
    """Shares that add up to 1. Each but the last takes a part of what the earlier ones left."""

    def __init__(self, parts: Sequence[Block]) -> None:
        self._parts, self.size = parts, len(parts)

    def forward(self, y: Array) -> tuple[Array, Array]:
        pairs = [part.forward(own[None]) for part, own in zip(self._parts, y, strict=True)]
        taken = np.vstack([x for x, _ in pairs])
        whole = np.ones_like(y[:1])
        left = np.cumprod(np.vstack([whole, 1 - taken]), axis=0)
        shares = np.maximum(left * np.vstack([taken, whole]), 1 / EXTREME)
        return shares, np.sum([log_weight for _, log_weight in pairs], axis=0)

    def inverse(self, x: Array) -> Array:
        taken = (x / np.cumsum(x[::-1], axis=0)[::-1])[:-1]
        return np.vstack([p.inverse(own[None]) for p, own in zip(self._parts, taken, strict=True)])


class Weighted(Block):
    """Coordinates with a joint prior, whose `logpdf` takes points as rows. `frame` has none."""

    is_separate = True

    def __init__(self, frame: Block, logpdf: Callable[[Array], Array]) -> None:
        self._frame, self._logpdf = frame, logpdf
        self.size, self.is_straight = frame.size, frame.is_straight

    def forward(self, y: Array) -> tuple[Array, Array]:
        x, log_weights = self._frame.forward(y)
        return x, log_weights + self._logpdf(x.T)

    def points(self, y: Array) -> Array:
        return self._frame.points(y)

    def inverse(self, x: Array) -> Array:
        return self._frame.inverse(x)


class Cube(Block):
    """A user's `transform` of rows of the unit cube."""

    is_separate = True  # as a rule; nothing but efficiency rests on it
    reach = CUBE_REACH

    def __init__(self, transform: Callable[[Array], Array], size: int) -> None:
        self._transform, self.size = transform, size

    def forward(self, y: Array) -> tuple[Array, Array]:
        u = scipy.special.ndtr(y.T.clip(-CUBE_REACH, CUBE_REACH))
        x = self._transform(u)
        if not np.isfinite(x).all():
            row = np.isfinite(x).all(axis=1).argmin()
            raise TargetError(f"prior_transform gave {x[row].tolist()} at u = {u[row].tolist()}")
        return x.T, log_normal(y).sum(axis=0)

    def inverse(self, x: Array) -> Array:
        """By Newton's method, so the transform must be smooth."""
        y, left = np.zeros(x.shape), np.arange(x.shape[1])
        for _ in range(_NEWTON_STEPS):
            here = self.points(own := y[:, left])
            steps = _STEP * np.eye(self.size)[..., None]
            slopes = np.array([self.points(own + step) - here for step in steps]) / _STEP
            sizes = np.abs(slopes).max(axis=0) + 1 / EXTREME
            move = np.linalg.pinv((slopes / sizes).T) @ ((x[:, left] - here) / sizes).T[..., None]
            y[:, left] += move[..., 0].T.clip(-1, 1)
            if not len(left := left[np.abs(move).max(axis=(1, 2)) > _STEP**2]):
                break
        return y
