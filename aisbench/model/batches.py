"""Refuses a function whose value at a point depends on the other points of its call."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..kernels import Array
from .calls import Answer
from .precision import gaps, harmless

MOST_EVALUATIONS = 2  # of a sound function
_ROW = 1  # the first would be right even if the function took `x[0]` for `x[:, 0]`
# So many values of a point alone must lie apart from so many in its batch. Noise does that less
# than once in 1e8 tries, even if it has only two values.
_ALONE, _AMONG = 20, 10
_APART = 3  # times the range of the values alone
_FAR_LARGER = 4  # times as many points
_SMALL_BATCH = 16  # points, which show most leaks at little cost

Evaluate = Callable[[Array], Answer]


class BatchError(InputError):
    """A value depends on its batch."""


@dataclass(frozen=True)
class Suspect:
    """One row of a call."""

    points: Array
    answer: Answer
    row: int

    @property
    def point(self) -> Array:
        return self.points[[self.row]]

    @property
    def value(self) -> Array:
        return self.answer.values[[self.row]]


class Suspects:
    """Of all calls so far: a point of the latest, and one that shows what that would not."""

    def __init__(self) -> None:
        self.latest: Suspect | None = None
        self._largest: Suspect | None = None
        self._impossible: Suspect | None = None
        self.top = -np.inf
        self._possible: Array | None = None  # the points with a density, of the last call with any

    @property
    def other(self) -> Suspect | None:
        """One without a density, since a function may give up a whole batch for one bad point;
        one of a far larger call, where a leak is larger too; or else the latest call's last, since
        a leak may vanish at any one point."""
        if self._impossible or not (self.latest and self._largest):
            return self._impossible
        is_far_larger = len(self._largest.points) > _FAR_LARGER * len(self.latest.points)
        last = replace(self.latest, row=len(self.latest.points) - 1)
        return self._largest if is_far_larger else last

    def note(self, points: Array, answer: Answer) -> None:
        if len(points) <= _ROW:
            return
        self.top = max(self.top, answer.values.max())
        is_possible = answer.values > -np.inf
        if np.isfinite(answer.values[_ROW]):
            self.latest = Suspect(points, answer, _ROW)
            if not self._largest or len(points) >= len(self._largest.points):
                self._largest = self.latest
        if is_possible.all():
            self._possible = points
            return
        if is_possible.any():
            self._possible = points[is_possible]
        self._note_impossible(points, answer, np.flatnonzero(~is_possible))

    def _note_impossible(self, points: Array, answer: Answer, rows: Array) -> None:
        """The one that lies deepest among the possible points."""
        around = points if self._possible is None else self._possible
        rivals = [points[rows], *([self._impossible.point] if self._impossible else [])]
        with np.errstate(all="ignore"):
            offsets = (np.vstack(rivals) - around.mean(axis=0)) / (around.std(axis=0) + 1e-300)
            nearest = np.abs(offsets).sum(axis=1).argmin()
        if nearest < len(rows):
            self._impossible = Suspect(points, answer, int(rows[nearest]))


def refuse_leak(name: str, suspect: Suspect, top: float, first: Evaluate, more: Evaluate) -> None:
    """If the point has another value alone, and that is not noise.

    `first` makes the evaluations that a sound function needs, and `more` any others.
    """
    slack = harmless(suspect.value, suspect.answer.is_single, top)
    alone, among = first(suspect.point).values, suspect.value

    def are_apart(among: Array) -> bool:
        scatter = gaps(alone[:, None], alone).max()
        return bool(gaps(among[:, None], alone).min() > slack + _APART * scatter)

    while are_apart(among) and len(alone) < _ALONE:
        evaluate = first if len(alone) < MOST_EVALUATIONS else more
        alone = np.r_[alone, evaluate(suspect.point).values]
    if not are_apart(among):
        return
    small = np.vstack([suspect.points[:_SMALL_BATCH], suspect.point])
    for points, row in (small, -1), (suspect.points, suspect.row):
        if all(are_apart(more(points).values[[row]]) for _ in range(_AMONG)):
            raise BatchError(
                f"{name} depends on the rest of its batch: at x = {suspect.point[0].tolist()} it "
                f"gave {among[0]:.6g} among other points and {alone[0]:.6g} alone; look for a "
                "sum, mean, max or any without axis=1, or set max_batch to 1"
            )
