"""A whole prior: a distribution of the point, or its parts in a list or by name."""

import math
from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ...core.layout import names_of
from ...errors import InputError
from ...kernels import Array
from ...kernels.vector.streams import Streams
from .families import Shape, parts_of
from .parts import Part
from .written import distribution


class Prior:
    """`shapes` are those of its variables, if they have names."""

    def __init__(self, prior: Any) -> None:
        self.parts: list[Part] = []
        self.shapes: dict[str, Shape] = {}
        if isinstance(prior, Mapping):
            self.shapes = {str(name): self._add(each, str(name)) for name, each in prior.items()}
        else:
            for each in prior if isinstance(prior, list | tuple) else [prior]:
                self._add(each, f"x{self.dim}")
        if not self.parts:
            raise InputError("prior is empty; give a distribution for each coordinate")

    def _add(self, value: Any, name: str) -> Shape:
        if isinstance(value, list | tuple):
            shapes = [self._add(each, f"{name}[{i}]") for i, each in enumerate(value)]
            is_even = len(set(shapes)) == 1
            return (len(shapes), *shapes[0]) if is_even else (sum(map(math.prod, shapes)),)
        parts, shape = parts_of(distribution(value) if isinstance(value, Mapping) else value)
        self.parts += parts
        return () if math.prod(shape) == 1 else shape

    @property
    def dim(self) -> int:
        return sum(part.width for part in self.parts)

    @property
    def names(self) -> list[str] | None:
        return names_of(self.shapes) or None

    def placed(self) -> Iterator[tuple[Part, slice]]:
        """Each part with its columns."""
        first = 0
        for part in self.parts:
            yield part, slice(first, first + part.width)
            first += part.width

    @cached_property
    def _groups(self) -> list[dict[int, slice]]:
        """The columns of parts that are alike, by their number. One call serves them all."""
        groups: dict[Hashable, dict[int, slice]] = {}
        for number, (part, columns) in enumerate(self.placed()):
            groups.setdefault(part.likeness(), {})[number] = columns
        return list(groups.values())

    def draw(self, rng: Streams, count: int) -> Array:
        generators = map(np.random.default_rng, (rng.uniform(2) * 2**52).astype(np.uint64))
        trials = [
            np.hstack([part.draws(count, own) for part in self.parts]).T for own in generators
        ]
        return np.array(trials, float, order="C")

    def log_density(self, x: Array) -> Array:
        return np.array([self._log_density(own.T) for own in x], float)

    def _log_density(self, points: Array) -> Array:
        terms = np.empty((len(self.parts), len(points)))
        with np.errstate(all="ignore"):  # far out, the density underflows
            for alike in self._groups:
                stacked = np.vstack([points[:, own] for own in alike.values()])
                rows = list(alike)
                terms[rows] = self.parts[rows[0]].logpdf(stacked).reshape(len(rows), -1)
            total = terms.sum(axis=0)
        return np.where(total < np.inf, total, -np.inf)  # a pole has no mass

    def support(self) -> Array:
        """`(dim, 2)` ends, infinite where a distribution does not tell."""
        return np.vstack([part.support() for part in self.parts])
