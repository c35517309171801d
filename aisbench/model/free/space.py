"""All of a model's free coordinates: its blocks, side by side."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.supports import bulk_of
from ...core.target import Cells
from ...kernels import Array
from .blocks import Block, Even, Exponential, Straight
from .steps import Stepped

_LEAST_LOG_SPREAD = 1.0  # a region to start from says little of the magnitudes near a bound


@dataclass(frozen=True)
class Plan:
    """The block for these `columns` of a model. It is `make` of its `parameters` as columns.

    Plans with one `kind` become one block, so that a hundred alike coordinates cost one call.
    """

    columns: Sequence[int]
    make: Callable[..., Block]
    parameters: Sequence[float] = ()
    kind: Hashable = None


def without_prior(column: int, ends: Array, starts: Array) -> Plan:
    """For a coordinate that has only bounds. `starts` are values that it plausibly takes."""
    low, high = ends
    if np.isfinite([low, high]).all():
        return Plan([column], Even, (low, high, high - low), Even)
    if not np.isfinite([low, high]).any():
        return Plan([column], lambda *own: Straight(False, *own), bulk_of(starts), "no bounds")
    end, side = (low, 1) if np.isfinite(low) else (high, -1)
    distances = side * (starts - end)
    centre, spread = bulk_of(np.log(distances[distances > 0]))
    parameters = end, side, centre, max(spread, _LEAST_LOG_SPREAD)
    return Plan([column], Exponential, parameters, Exponential)


class Space(Block):
    """Its points have `dim` coordinates, of which some are `fixed`. Free ones keep their order."""

    def __init__(self, dim: int, plans: Iterable[Plan], fixed: Mapping[int, float]) -> None:
        self._dim, self._fixed = dim, fixed
        groups: dict[Any, list[Plan]] = {}
        for plan in plans:
            groups.setdefault(plan.kind or tuple(plan.columns), []).append(plan)
        blocks = [joined(group) for group in groups.values()]
        # The column that each free coordinate is named after.
        self.columns = np.sort(np.concatenate([own[: block.size] for block, own in blocks]))
        self._blocks = [(b, np.searchsorted(self.columns, own[: b.size]), own) for b, own in blocks]
        self.size = len(self.columns)
        first, columns = blocks[0]
        self._only = first if np.array_equal(columns, range(dim)) else None
        self.is_straight = all(block.is_straight for block, _ in blocks)

    def trait(self, name: str) -> Array:
        """That attribute of the block of each free coordinate."""
        values = {row: getattr(block, name) for block, rows, _ in self._blocks for row in rows}
        return np.array([values[row] for row in range(self.size)])

    def _empty(self, count: int) -> Array:
        x = np.empty((self._dim, count))
        for column, value in self._fixed.items():
            x[column] = value
        return x

    def forward(self, y: Array) -> tuple[Array, Array]:
        x, log_weights = self._empty(y.shape[1]), np.zeros(y.shape[1])
        for block, rows, columns in self._blocks:
            x[columns], own = block.forward(y[rows])
            log_weights += own
        return x, log_weights

    def points(self, y: Array) -> Array:
        x = self._empty(y.shape[1])
        for block, rows, columns in self._blocks:
            x[columns] = block.points(y[rows])
        return x

    def from_cube(self, u: Array) -> tuple[Array, float]:
        if self._only:
            return self._only.from_cube(u)
        x, log_weight = self._empty(1)[:, 0], 0.0
        for block, rows, columns in self._blocks:
            x[columns], own = block.from_cube(u[rows])
            log_weight += own
        return x, log_weight

    def inverse(self, x: Array) -> Array:
        y = np.empty((self.size, x.shape[1]))
        with np.errstate(all="ignore"):
            for block, rows, columns in self._blocks:
                y[rows] = block.inverse(x[columns])
        return y

    def cells(self, y: Array) -> Cells:
        found = np.full((len(Cells._fields), *y.shape), np.nan)
        for block, rows, _ in self._blocks:
            if isinstance(block, Stepped):
                found[:, rows] = block.cells(y[rows])
        return Cells(*found)

    def pull(self, y: Array, gradient: Array) -> Array:
        slopes = np.empty_like(y)
        with np.errstate(all="ignore"):
            for block, rows, columns in self._blocks:
                slopes[rows] = block.pull(y[rows], gradient[columns])
        return slopes


def joined(plans: Sequence[Plan]) -> tuple[Any, Array]:
    parameters = np.array([plan.parameters for plan in plans], float).T[..., None]
    return plans[0].make(*parameters), np.concatenate([plan.columns for plan in plans])
