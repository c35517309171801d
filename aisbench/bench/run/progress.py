"""A progress bar on stderr, or a line now and then if that is no terminal."""

import logging
import math
import sys
import time
from collections.abc import Callable, Iterable

from ...core.text import one_line
from ...runtime.bar import Bar, duration, is_watched
from .schedule import Task

_log = logging.getLogger("aisbench")
_LINE_SECONDS = 30
_GRACE_SECONDS = 5  # in which a worker starts, or a usual batch ends
# The rest of the work can only turn out cheaper than it seems, so the estimate is at most 1.5 times
# too high. That leaves room for a machine whose speed drifts.
_WELL_TIMED = 2 / 3


def seconds_left(tasks: list[Task], workers: int) -> float | None:
    """From the trials' own times, which hold no start-up. None while they may mislead."""
    going = [task for task in tasks if task.left and not task.failed]
    if any(task.seconds is None for task in going):
        return None
    costs = {task: task.left * (task.seconds or 0) for task in going}
    total = sum(costs.values())
    if sum(cost for task, cost in costs.items() if task.is_well_timed) < _WELL_TIMED * total:
        return None
    busy = min(workers, sum(task.left for task in going))
    return total / max(busy, 1)


class Progress:
    """Cells differ in cost a thousandfold, so the bar counts measured seconds, not trials."""

    def __init__(
        self, name: str, tasks: list[Task], workers: Callable[[], int], deadline: float
    ) -> None:
        self._name, self._tasks = name, tasks
        self._workers, self._deadline = workers, deadline
        self._planned = [task.left for task in tasks]
        self.bar, self._is_watched = Bar(), is_watched()
        self._updated = self._printed = time.monotonic()

    def update(self) -> None:
        now = time.monotonic()
        if now - self._updated < 0.5 + 1e-5 * len(self._tasks):
            return
        self._updated = now
        known = [task.seconds for task in self._tasks if task.seconds]
        typical = sum(known) / len(known) if known else 1.0
        done = left = 0.0
        for task, planned in zip(self._tasks, self._planned, strict=True):
            done += (planned - task.left) * (task.seconds or typical)
            left += 0 if task.failed else task.left * (task.seconds or typical)
        total = sum(self._planned)
        status = f"{total - sum(task.left for task in self._tasks):,}/{total:,} trials"
        if remaining := seconds_left(self._tasks, self._workers()):
            remaining = min(remaining, max(self._deadline - now, 0), 1e9)
            status += f", about {duration(remaining)} remaining"
        if self._is_watched:
            self.bar.show(done / (done + left or 1), f"{status} ({one_line(self._name)})")
        elif now - self._printed > _LINE_SECONDS:
            self._printed = now
            print(f"{self._name}: {status}", file=sys.stderr)


class Overtime:
    """Says once what a run is still waiting for, when its time has been over for a while."""

    def __init__(self, deadline: float) -> None:
        self._due = max(deadline, time.monotonic()) + _GRACE_SECONDS

    def note(self, awaited: Iterable[str]) -> None:
        if time.monotonic() > self._due and (names := "; ".join(dict.fromkeys(awaited))):
            self._due = math.inf
            _log.warning(
                f"out of time, but waiting for {names}. Ctrl-C ends the run, and loses no stored "
                "trial"
            )
