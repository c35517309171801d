"""Domains whose prior is a factor of the target: SciPy's, or a cube's."""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

from ..errors import InputError
from ..kernels import Array
from .domain import ROUGHLY, Domain, common
from .free.blocks import Cube
from .free.space import Plan
from .priors import Prior
from .priors.mass import Mass, by_draws, product
from .priors.parts import Continuous, Discrete, Fixed, Joint, VonMises
from .transform import PriorTransform


class PriorDomain(Domain):
    """That of a likelihood, whose `prior` is a factor of the target."""

    prior: Prior

    def _read(self, periodic: list[int]) -> None:
        bounds = self._open_bounds()
        discrete: list[int] = []
        coupled: list[int] = []
        for number, (part, own) in enumerate(self.prior.placed()):
            low, high = bounds[own].T
            if (low == high).any() and not isinstance(part, Fixed):
                if part.width > 1:
                    raise InputError(
                        f"bounds: {self.name(own.start)} is part of a vector, so it cannot be fixed"
                    )
                self.prior.parts[number] = Fixed(low.item())
            elif isinstance(part, VonMises):
                periodic += [own.start] * _fit_turn(part, low.item(), high.item())
            elif isinstance(part, Discrete):
                discrete.append(own.start)
            elif not isinstance(part, Continuous | Joint | Fixed):
                coupled += range(own.start, own.stop)
        self.ends = common(bounds, self.prior.support())
        for part, own in self.prior.placed():
            low, high = self.ends[own].T
            if not (low <= high if isinstance(part, Fixed | Discrete) else low < high).all():
                raise InputError(f"bounds: the prior of {self.name(own.start)} lies outside them")
        self._lay_out(periodic, discrete)
        self._keep_within(coupled)
        self._cut = [
            (part, self.ends[own])
            for part, own in self.prior.placed()
            if (self.ends[own] != part.support()).any()
        ]

    @cached_property
    def mass(self) -> Mass:
        return product(part.mass_within(ends) for part, ends in self._cut)

    @property
    def has_density(self) -> bool:
        return all(part.has_density for part in self.prior.parts)

    def log_prior(self, x: Array) -> Array:
        return self.prior.log_density(x)

    def _is_mapped(self) -> bool:
        return True

    def _plans(self) -> Iterator[Plan]:
        for part, own in self.prior.placed():
            yield from part.plans(own.start, self.ends[own])


class CubeDomain(Domain):
    """That of a likelihood whose prior is a `transform` of the unit cube."""

    is_invertible = has_density = False

    def __init__(self, transform: PriorTransform, **arguments: Any) -> None:
        self._transform = transform
        super().__init__(**arguments)

    def _read(self, periodic: list[int]) -> None:
        if self.bounds is not None and (self.bounds[:, 0] == self.bounds[:, 1]).any():
            raise InputError("bounds: with a prior_transform, fix a coordinate in that function")
        self._transform.check(self.dim)
        self.ends = self._transform.ends(self.dim)
        self._lay_out(periodic)
        self._keep_within(range(self.dim))

    @cached_property
    def mass(self) -> Mass:
        if self.bounds is None:
            return Mass()
        return by_draws(partial(self._transform.draws, self.dim), self.bounds)

    def _is_mapped(self) -> bool:
        return True

    def _plans(self) -> Iterator[Plan]:
        yield Plan(range(self.dim), lambda: Cube(self._transform, self.dim))


def _fit_turn(part: VonMises, low: float, high: float) -> bool:
    """Start its one turn with the bounds, if they fit in one. Returns whether all of it is left."""
    is_whole = math.isclose(high - low, part.period, rel_tol=ROUGHLY)
    if is_whole or high - low < part.period:
        part.low = low
        return is_whole
    return low <= part.low and part.low + part.period <= high
