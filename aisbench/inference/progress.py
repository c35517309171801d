"""How far one run has come, and how long the rest will take."""

import math
import sys
import time

from ..runtime.bar import Bar, duration, is_watched

_DELAY, _INTERVAL = 2.0, 0.25
_STEADY = 1.3  # the most that the pace may change between the halves of what an estimate rests on
_LEAST_DONE = 0.02  # of the run, for its pace to mean anything


def steady_pace(marks: list[tuple[float, int]], least: float) -> float | None:
    """Evaluations a second over the later half of the marks, if it is steady over `least` of them.

    The earlier half may hold compiling, or the replay of a checkpoint.
    """
    if len(marks) < 5:
        return None
    first, middle, last = marks[len(marks) // 2], marks[3 * len(marks) // 4], marks[-1]
    paces = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in ((first, middle), (middle, last))]
    is_steady = 0 < max(paces) <= _STEADY * min(paces)
    return paces[1] if is_steady and last[1] - first[1] >= least else None


class Progress:
    """If `wanted` is None, it shows on a terminal or in a notebook, after two seconds."""

    def __init__(self, total: int | None, wanted: bool | None) -> None:
        self._total, self._done, self._start, self._bar = total, 0, time.monotonic(), Bar()
        delay = _DELAY if wanted is None and is_watched() else math.inf
        self._due = self._start + (0 if wanted else delay)
        self._marks: list[tuple[float, int]] = []  # times at which it was shown, and what was done

    def advance(self, count: int) -> None:
        self._done = done = min(self._done + count, self._total or sys.maxsize)
        if (now := time.monotonic()) < self._due:
            return
        self._due = now + _INTERVAL
        self._marks.append((now, done))
        if total := self._total:
            pace = steady_pace(self._marks, _LEAST_DONE * total)
            left = f", {duration((total - done) / pace)} left" if pace else ""
            self._bar.show(done / total, f"{done:,}/{total:,} evaluations{left}")
        else:
            self._bar.show(None, f"{done:,} evaluations")

    def close(self) -> None:
        if self._marks:
            spent = duration(time.monotonic() - self._start)
            self._bar.show(None, f"{self._done:,} evaluations in {spent}", "\n")
        self._bar.close()
