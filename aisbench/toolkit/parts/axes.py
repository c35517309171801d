"""Between a sampler's `(..., n, dim)` arrays and the kernels' `(B, dim, n)` ones."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import TargetError
from ...kernels import Array


@dataclass
class Axes:
    """`lead` is the shape of the first axes: none, or the trials, and perhaps the proposals."""

    lead: tuple[int, ...]
    dim: int
    # The last points that a part made, as they were shown and as they are.
    _made: tuple[Any, Any] = field(default=(None, None), compare=False)

    @classmethod
    def of(cls, points: Array) -> "Axes":
        if np.ndim(points) not in (2, 3):
            raise TargetError(f"points are an (n, dim) array, not {np.shape(points)}")
        return cls(np.shape(points)[:-2], np.shape(points)[-1])

    def shown(self, values: Array) -> Array:
        if len(self.lead) < 2:
            return values.view() if self.lead else values[0]
        return values.reshape(self.lead + values.shape[1:])

    def rows(self, points: Array) -> Array:
        return self.shown(points).mT

    def made(self, points: Array) -> Array:
        """As read-only rows. If those come straight back, they need no check and no copy."""
        self._made = read_only(self.rows(points)), points
        return self._made[0]

    def kept(self, points: Array, what: str, count: int | None = None) -> Array:
        """Columns that a part is to keep, and which must be finite."""
        columns = self.columns(points, what, count)
        if columns is not self._made[1] and not np.isfinite(columns).all():
            raise TargetError(f"{what} takes finite points; moved keeps one whose step is not")
        return columns

    def columns(self, points: Array, what: str, count: int | None = None) -> Array:
        """Of `count` points, or of any number. The sampler cannot change them afterwards."""
        if points is self._made[0] and count in (None, points.shape[-2]):
            return self._made[1]
        try:
            points = np.asarray(points, float)
        except (TypeError, ValueError):
            raise TargetError(f"{what} takes one array, not a {type(points).__name__}") from None
        shape = points.shape
        if shape != (*self.lead, count or (shape[-2:-1] or [0])[0], self.dim):
            wanted = ", ".join(map(str, [*self.lead, count or "n", self.dim]))
            raise TargetError(f"{what} takes an ({wanted}) array, not {shape}")
        return (points.mT if self.lead else points.T[None]).copy()

    def batch(self, values: Array, what: str, *shape: int) -> Array:
        """Values of this shape for each trial, or any that broadcast to it."""
        values, whole = np.asarray(values, float), self.lead + shape
        try:
            values = values if values.shape == whole else np.broadcast_to(values, whole)
        except ValueError:
            raise TargetError(f"{what} must be {whole}, not {values.shape}") from None
        return values.reshape(-1, *shape).copy()


def read_only(view: Array) -> Array:
    """For an array that a part goes on using."""
    view.flags.writeable = False
    return view


def checked_count(K: int) -> int:
    if not isinstance(K, int | np.integer) or K < 1:
        raise TargetError(
            f"a number of proposals or samples is a whole number, 1 or more, not {K!r}"
        )
    return int(K)
