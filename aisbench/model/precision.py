"""How exact a model's values are: what rounding may change, and signs that it uses float32."""

from collections.abc import Iterable

import numpy as np

from ..kernels import Array

# What the size of a batch, or another CPU, may change in a value: a share of it, and an amount for
# terms that cancel.
_DOUBLE_ROUNDING, _SINGLE_ROUNDING = (1e-12, 1e-10), (2e-6, 1e-5)
# A change of a log density that no result would show. A solver that steps a whole batch together
# stays under it. Below the top, it is also the share of a value's depth that cannot matter.
_HARMLESS = 1e-3
_SINGLE_STEP = 2.0**-23
_LOOKED_AT = 32  # points of each call
_COARSE = 0.1  # of a posterior deviation, and of a unit of log density


def rounding(values: Array, is_single: bool) -> Array:
    share, amount = _SINGLE_ROUNDING if is_single else _DOUBLE_ROUNDING
    return share * np.abs(np.nan_to_num(values, posinf=0, neginf=0)) + amount


def harmless(values: Array, is_single: bool, top: float | Array) -> Array:
    """By how much log densities may be off, if the highest is `top`."""
    with np.errstate(invalid="ignore"):
        depths = np.nan_to_num(np.abs(top - values), posinf=0)
    return rounding(values, is_single) + _HARMLESS * (1 + depths)


def gaps(one: Array, other: Array) -> Array:
    """The sizes of their differences; infinite where just one of them is NaN."""
    with np.errstate(invalid="ignore", over="ignore"):
        sizes = np.abs(one - other)
    is_same = (one == other) | (np.isnan(one) & np.isnan(other))
    return np.where(is_same, 0.0, np.where(np.isnan(sizes), np.inf, sizes))


class SingleSigns:
    """Whether a function rounds its values to float32, or its points, even if it returns float64.

    Round and huge numbers can look so by chance. So each takes a sign in favour, and none against.
    """

    def __init__(self) -> None:
        self._says_so = False
        self._values_fit, self._values_fill = True, False
        self._points_merge, self._points_differ = False, False
        self._highest = -np.inf

    def note(self, points: Array, values: Array, is_single: bool) -> None:
        self._says_so |= is_single
        self._highest = max(self._highest, values.max() if len(values) > 1 else values[0])
        if not self._values_fit and (self._points_differ or len(points) == 1):
            return
        held = np.flatnonzero(np.abs(values[:_LOOKED_AT]) < np.finfo(np.float32).max)
        if self._values_fit:
            self._note_values(values[held])
        if not self._points_differ:
            self._note_points(points[held], values[held])

    def _note_values(self, values: Array) -> None:
        single = values.astype(np.float32)
        self._values_fit = bool((single == values).all())
        uses_last_bit = single.view(np.uint32) % 2 == 1
        is_a_count = (values == np.rint(values)) & (np.abs(values) < 2 / _SINGLE_STEP)
        self._values_fill |= len(set(values[uses_last_bit & ~is_a_count].tolist())) > 1

    def _note_points(self, points: Array, values: Array) -> None:
        with np.errstate(over="ignore"):
            rounded = [row.tobytes() for row in points.astype(np.float32)]
        cells = len(set(rounded))
        if cells < len(rounded):
            self._points_differ = len(set(zip(rounded, values.tolist(), strict=True))) > cells
            merges = cells < len({row.tobytes() for row in points})
            self._points_merge |= merges and len(set(values.tolist())) > 1

    @property
    def rounds_values(self) -> bool:
        return self._says_so or (self._values_fit and self._values_fill)

    def too_coarse(
        self, mean: Array, variance: Array, names: list[str], exact: Iterable[int]
    ) -> str | None:
        """A warning, if float32 is in use and cannot resolve a posterior with these moments.

        The `exact` coordinates need no resolving.
        """
        rounds_points = self.rounds_values or (self._points_merge and not self._points_differ)
        is_rounded = np.r_[np.full(len(mean), rounds_points), self.rounds_values]
        steps = _SINGLE_STEP * np.abs(np.r_[mean, self._highest])
        is_rounded[list(exact)] = False
        coarse = np.flatnonzero(is_rounded & (steps > _COARSE * np.r_[np.sqrt(variance), 1]))
        if not len(coarse) or not np.isfinite(mean).all():
            return None
        return (
            f"the model seems to compute in float32, whose precision of about "
            f"{steps[coarse[0]]:.1g} in {[*names, 'the log density'][coarse[0]]} is too coarse for "
            "this posterior; use float64, or subtract an offset"
        )
