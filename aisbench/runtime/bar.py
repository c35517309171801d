"""One run's progress, as a line on stderr that rewrites itself, in a terminal or a notebook."""

import sys
import time
from datetime import timedelta

_DELAY, _INTERVAL, _WIDTH = 2.0, 0.25, 20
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


class Bar:
    """If `wanted` is None, it shows on a terminal or in a notebook, after two seconds."""

    def __init__(self, total: int | None, wanted: bool | None) -> None:
        is_watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self._total, self._done, self._start = total, 0, time.monotonic()
        self._due = self._start + (
            0 if wanted else _DELAY if wanted is None and is_watched else 1e18
        )
        self._length = 0
        self._marks: list[tuple[float, int]] = []  # times at which it was shown, and what was done

    def advance(self, count: int) -> None:
        self._done = min(self._done + count, self._total or sys.maxsize)
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + _INTERVAL
            self._marks.append((time.monotonic(), self._done))
            self._show(self._status())

    def _status(self) -> str:
        if not self._total:
            return f"{self._done:,} evaluations"
        filled = "#" * round(_WIDTH * self._done / self._total)
        status = f"[{filled:.<{_WIDTH}}] {self._done:,}/{self._total:,} evaluations"
        pace = steady_pace(self._marks, _LEAST_DONE * self._total)
        if pace is None:
            return status
        return f"{status}, {timedelta(seconds=round((self._total - self._done) / pace))} left"

    def _show(self, text: str, end: str = "") -> None:
        print(f"\r{text:<{self._length}}", end=end, file=sys.stderr, flush=True)
        self._length = len(text)

    def close(self) -> None:
        if self._length:
            spent = timedelta(seconds=round(time.monotonic() - self._start))
            self._show(f"{self._done:,} evaluations in {spent}", "\n")
