"""What kind of number each of a model's parameters is, and how angles are averaged."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..kernels import Array

Range = tuple[float, float]


@dataclass(frozen=True)
class Layout:
    """Columns go by their number. One that is not listed is an ordinary real number."""

    shapes: Mapping[str, tuple[int, ...]] = field(default_factory=dict)  # of all variables, or none
    periods: Mapping[int, Range] = field(default_factory=dict)
    fixed: Mapping[int, float] = field(default_factory=dict)
    discrete: tuple[int, ...] = ()

    def as_json(self) -> dict[str, Any]:
        return {
            "shapes": [[name, list(shape)] for name, shape in self.shapes.items()],
            "periods": [[column, *ends] for column, ends in self.periods.items()],
            "fixed": [list(pair) for pair in self.fixed.items()],
            "discrete": list(self.discrete),
        }

    @classmethod
    def of_json(cls, held: Mapping[str, Any]) -> "Layout":
        return cls(
            {name: tuple(shape) for name, shape in held["shapes"]},
            {column: (low, high) for column, low, high in held["periods"]},
            dict(held["fixed"]),
            tuple(held["discrete"]),
        )

    def unwrapped(self, x: Array, centre: Array) -> Array:
        """`(..., dim)` points, with each periodic coordinate within half a period of `centre`."""
        x = np.array(x, float)
        for column, (low, high) in self.periods.items():
            turns = np.rint((x[..., column] - centre[..., column]) / (high - low))
            x[..., column] -= turns * (high - low)
        return x


@dataclass(frozen=True, eq=False)
class Labels:
    """What a library knows of a model's variables, for ArviZ.

    `derive` maps `(n, dim)` parameters to its deterministic variables, by name.
    """

    dims: Mapping[str, list[str | None]] = field(default_factory=dict)
    coords: Mapping[str, Array] = field(default_factory=dict)
    derive: Callable[[Array], dict[str, Array]] | None = None


def names_of(shapes: Mapping[str, tuple[int, ...]]) -> list[str]:
    """One for each number, as in `tau`, `shares[0]` and `matrix[0, 1]`."""
    return [
        f"{name}[{', '.join(map(str, index))}]" if index else name
        for name, shape in shapes.items()
        for index in np.ndindex(shape)
    ]


def on_circle(values: Array, ends: Range) -> tuple[Array, Array]:
    """The cosines and sines of values whose period is this range."""
    angles = (values - ends[0]) * (2 * math.pi / (ends[1] - ends[0]))
    return np.cos(angles), np.sin(angles)


def circular_mean(cosine: Array, sine: Array, ends: Range) -> Array:
    """Within the range, from the averages of `on_circle`."""
    return ends[0] + np.arctan2(sine, cosine) / (2 * math.pi) % 1 * (ends[1] - ends[0])


def circular_variance(spread: Array, ends: Range) -> Array:
    """The square of the circular deviation, -2 log R, from the summed variances of `on_circle`.

    Those are 1 - R², which keeps its digits for a narrow posterior.
    """
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(spread, 1)) * ((ends[1] - ends[0]) / (2 * math.pi)) ** 2
