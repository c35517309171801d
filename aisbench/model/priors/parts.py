"""The kinds of part that a prior is made of, and the free coordinates of each."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy

from ...core.bounds import inside
from ...errors import InputError
from ...kernels import Array
from ..free.blocks import (
    EXTREME,
    Block,
    Even,
    Halves,
    Separate,
    Sticks,
    Straight,
    Tabulated,
    Weighted,
)
from ..free.quantiles import Quantiles
from ..free.space import Plan, Space, joined, without_prior
from ..free.steps import Listed, Rounded
from .mass import Mass, between, by_draws, exactly

_SEEDS = 64  # draws that show where a distribution's mass is
_MOST_LISTED = 2**16  # values of a discrete prior, on each side of its middle
_UNLISTED = 1e-9  # of its mass, which such a list may leave out


def draws_of(distribution: Any, count: int, rng: np.random.Generator) -> Array:
    """`(count, width)`."""
    with np.errstate(all="ignore"):
        if hasattr(distribution, "rvs"):
            return np.reshape(distribution.rvs(size=count, random_state=rng), (count, -1))
        return np.reshape(distribution.sample(count, rng=rng), (count, -1))


class Part(ABC):
    """Some adjacent coordinates. Points are rows, and `ends` are `(width, 2)` bounds."""

    width = 1
    has_density = True  # in the model's own coordinates

    @abstractmethod
    def draws(self, count: int, rng: np.random.Generator) -> Array: ...

    def logpdf(self, points: Array) -> Array:
        raise NotImplementedError

    def likeness(self) -> Hashable:
        """The same for two parts only if they have the same `logpdf`."""
        return id(self)

    def support(self) -> Array:
        return np.tile([-np.inf, np.inf], (self.width, 1))

    def mass_within(self, ends: Array) -> Mass:
        return by_draws(self.draws, ends)

    @abstractmethod
    def plans(self, first: int, ends: Array) -> list[Plan]:
        """For the columns from `first` on. The `ends` lie within its support."""

    def _seeds(self) -> Array:
        return self.draws(_SEEDS, np.random.default_rng(0))


@dataclass
class Fixed(Part):
    value: float
    has_density = False

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        return np.full((count, 1), self.value)

    def support(self) -> Array:
        return np.full((1, 2), self.value)

    def plans(self, first: int, ends: Array) -> list[Plan]:
        return []


@dataclass(frozen=True)
class Standard:
    """A distribution of one number, as `loc + scale z` for a z of this `kind`."""

    kind: Hashable
    logpdf: Callable[[Array], Array]
    loc: float = 0.0
    scale: float = 1.0

    def has_pole_in(self, low: float, high: float) -> bool:
        """SciPy's families have theirs at `loc`."""
        with np.errstate(all="ignore"):
            return low < self.loc < high and bool(np.isposinf(self.logpdf(np.zeros(1))).any())


class Continuous(Part):
    """Independent numbers from one object, each of which is one of the `standards`."""

    def __init__(self, distribution: Any, standards: list[Standard]) -> None:
        self._distribution, self._standards, self.width = distribution, standards, len(standards)
        self._shape = np.shape(distribution.support()[0])

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """A draw of a vague prior may round to the end of its support."""
        low, high = self.support().T
        x = draws_of(self._distribution, count, rng)
        x = np.where(x <= low, np.nextafter(low, high), x)
        return np.where(x >= high, np.minimum(np.nextafter(high, low), EXTREME), x)

    def logpdf(self, points: Array) -> Array:
        own = points.reshape(-1, *self._shape) if self._shape else points
        return np.reshape(self._distribution.logpdf(own), (len(points), -1)).sum(axis=1)

    def likeness(self) -> Hashable:
        laws = ((each.kind, each.loc, each.scale) for each in self._standards)
        return type(self._distribution), self.support().tobytes(), *laws

    def support(self) -> Array:
        return np.reshape(self._distribution.support(), (2, -1)).T.astype(float)

    def mass_within(self, ends: Array) -> Mass:
        return exactly(between(self._distribution, *ends.T.reshape(2, *self._shape)))

    def plans(self, first: int, ends: Array) -> list[Plan]:
        return [self._plan(first + number, number, *own) for number, own in enumerate(ends)]

    def _plan(self, column: int, number: int, low: float, high: float) -> Plan:
        standard = self._standards[number]
        loc, scale = standard.loc, standard.scale
        if standard.kind == "uniform":
            return Plan([column], Even, (low, high, (high - low) / scale), Even)
        if standard.kind == "norm" and np.isinf([low, high]).all():
            return Plan([column], partial(Straight, True), (loc, scale), "norm")
        if standard.has_pole_in(low, high):
            below, above = (self._plan(column, number, *own) for own in ((low, loc), (loc, high)))
            return Plan([column], lambda: Halves(joined([below])[0], joined([above])[0], loc))
        z_ends = (low - loc) / scale, (high - loc) / scale

        def make(*parameters: Array) -> Block:
            seeds = (self._seeds()[:, number] - loc) / scale
            return Tabulated(Quantiles(standard.logpdf, *z_ends, seeds), *parameters)

        return Plan([column], make, (loc, scale, low, high), (standard.kind, z_ends))


class VonMises(Continuous):
    """SciPy repeats its density along the whole line. This is the one turn from `low` on."""

    def __init__(self, distribution: Any, standard: Standard, kappa: float) -> None:
        super().__init__(distribution, [standard])
        self._kappa, self.period = kappa, 2 * math.pi * standard.scale
        self.low = standard.loc - self.period / 2

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        [standard] = self._standards
        x = standard.loc + standard.scale * rng.vonmises(0, self._kappa, (count, 1))
        return self.low + (x - self.low) % self.period

    def logpdf(self, points: Array) -> Array:
        return np.where(inside(points.T, self.support()), super().logpdf(points), -np.inf)

    def support(self) -> Array:
        return np.array([[self.low, self.low + self.period]])


class Discrete(Part):
    has_density = False

    def __init__(self, distribution: Any) -> None:
        self._distribution, self._family = distribution, getattr(distribution, "dist", distribution)

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """SciPy makes integers of them, also where a fractional `loc` says otherwise."""
        x = draws_of(self._distribution, count, rng).astype(float)
        if hasattr(self._family, "xk") or not np.isfinite(low := self.support()[0, 0]):
            return x
        return low + np.maximum(np.floor(x - low), 0)

    def support(self) -> Array:
        return np.array([self._distribution.support()], float)

    def mass_within(self, ends: Array) -> Mass:
        [[low, high]] = ends
        with np.errstate(all="ignore"):
            at_low = self._distribution.pmf(low) if np.isfinite(low) else 0
        # SciPy's newer distributions interpolate between their values.
        is_stepped = hasattr(self._distribution, "sf")
        low, high = (low, high) if is_stepped else np.floor([low, high])
        return exactly(between(self._distribution, low, high) + at_low)

    def plans(self, first: int, ends: Array) -> list[Plan]:
        return [Plan([first], partial(self._block, *ends[0]))]

    def _block(self, low: float, high: float) -> Separate:
        seeds = self._seeds()[:, 0]
        origin = float(np.sort(seeds)[len(seeds) // 2])
        if hasattr(given := self._family, "xk"):
            values = np.unique(given.xk) + (self.support()[0, 0] - given.xk.min())
        else:
            low, high = origin + np.ceil(low - origin), origin + np.floor(high - origin)
            middle = float(np.clip(origin, low, high))
            values = np.arange(
                max(low, middle - _MOST_LISTED), min(high, middle + _MOST_LISTED) + 1
            )
        values = values[(values >= low) & (values <= high)]
        log_masses = self._logpmf(values)
        if not (log_masses > -np.inf).any():
            raise InputError("prior has no value within the bounds")
        is_whole = values[0] == low and values[-1] == high
        log_total = self.mass_within(np.array([[low, high]])).log
        if is_whole or scipy.special.logsumexp(log_masses) >= log_total - _UNLISTED:
            return Listed(values[log_masses > -np.inf], log_masses[log_masses > -np.inf])

        def histogram(x: Array) -> Array:
            return self._logpmf(origin + np.rint(x - origin))

        ends = low - 0.5, high + 0.5
        spread = seeds + np.linspace(-0.4, 0.4, len(seeds))
        parameters = np.array([0, 1, *ends]).reshape(-1, 1, 1)
        return Rounded(
            Tabulated(Quantiles(histogram, *ends, spread), *parameters), origin, low, high
        )

    def _logpmf(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num(self._distribution.logpmf(values), nan=-np.inf, neginf=-np.inf)


class Dirichlet(Part):
    """Its sticks are independent, and each has a beta distribution."""

    has_density = False

    def __init__(self, alpha: Array) -> None:
        self._alpha, self.width = np.asarray(alpha, float), len(alpha)

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        return rng.dirichlet(self._alpha, count)

    def support(self) -> Array:
        return np.tile([0.0, 1.0], (self.width, 1))

    def plans(self, first: int, ends: Array) -> list[Plan]:
        return [Plan(range(first, first + self.width), self._block)]

    def _block(self) -> Block:
        later = np.cumsum(self._alpha[::-1])[::-1][1:]
        rng, sticks = np.random.default_rng(0), []
        for own, rest in zip(self._alpha[:-1], later, strict=True):
            logpdf = partial(scipy.stats.beta.logpdf, a=own, b=rest)
            quantiles = Quantiles(logpdf, 0, 1, rng.beta(own, rest, _SEEDS))
            sticks.append(Tabulated(quantiles, *np.reshape([0.0, 1, 0, 1], (-1, 1, 1))))
        return Sticks(sticks)


class Joint(Part):
    """Any other object with a `logpdf` of rows, and `rvs` or `sample`."""

    def __init__(self, distribution: Any, width: int) -> None:
        self._distribution, self.width = distribution, width

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        return draws_of(self._distribution, count, rng)

    def logpdf(self, points: Array) -> Array:
        return np.reshape(self._distribution.logpdf(points), (len(points), -1)).sum(axis=1)

    def support(self) -> Array:
        if not hasattr(self._distribution, "support"):
            return super().support()
        return np.broadcast_to(np.reshape(self._distribution.support(), (2, -1)).T, (self.width, 2))

    def plans(self, first: int, ends: Array) -> list[Plan]:
        def make() -> Block:
            seeds = self._seeds().T
            own = [without_prior(c, ends[c], seeds[c]) for c in range(self.width)]
            return Weighted(Space(self.width, own, {}), self.logpdf)

        return [Plan(range(first, first + self.width), make)]


class KernelDensity(Joint):
    """SciPy's `gaussian_kde` has its points as columns."""

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        return self._distribution.resample(count, rng).T

    def logpdf(self, points: Array) -> Array:
        return self._distribution.logpdf(points.T)
