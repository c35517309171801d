"""The order of the work: breadth first, in batches that take about a second."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...kernels import Array
from ..config.cell import Cell

BATCH_SECONDS = 1.0
_LONGEST_SECONDS = 10.0
_MAX_BATCH = 20_000
_FIRST_SHARE, _GROWTH = 0.05, 1.5  # seconds for each cell under a time limit, round by round


@dataclass(eq=False)
class Task:
    """A cell's share of a run."""

    cell: Cell
    stored: Array  # the numbers of the trials that it had at the start
    wanted: int
    left: int  # trials not yet stored
    seconds: float | None = None  # for one trial, as last measured
    failed: bool = False
    is_timed_on_first: bool = False  # whether `seconds` is from the cell's first trial

    @property
    def is_well_timed(self) -> bool:
        """A first trial runs alone, which is slower, and a user's model may be compiled in it."""
        is_like_the_rest = self.cell.job.is_built_in and self.cell.together == 1
        return self.seconds is not None and (is_like_the_rest or not self.is_timed_on_first)

    def batch_size(self) -> int:
        """Trials that advance together share Python's overhead, which is worth a longer batch."""
        if not self.seconds:
            return 1
        together = min(self.cell.together, _LONGEST_SECONDS / self.seconds)
        return int(np.clip(max(BATCH_SECONDS / self.seconds, together), 1, _MAX_BATCH))


@dataclass(eq=False)
class Batch:
    task: Task
    trials: list[int]
    crashes: int = 0

    @property
    def is_first(self) -> bool:
        """Whether a table has a hole until this batch is stored."""
        return self.trials[0] == self.task.cell.share.number(0)


def rounds(trials: int) -> Iterator[range]:
    """Every cell finishes a round before any starts the next. They end at 1, 16, 32, 64, ..."""
    start = 0
    while start < trials:
        stop = {0: 1, 1: 16}.get(start, start + min(start, 10**6))
        yield range(start, min(stop, trials))
        start = stop


def batches(tasks: list[Task], by_cost: bool = False) -> Iterator[Batch]:
    """The missing trials. With `by_cost`, the cells keep abreast in time instead of in trials."""
    tasks = _one_of_each_kind_first(tasks)
    for part in rounds(1 if by_cost else max(task.wanted for task in tasks)):
        for task in tasks:
            yield from _missing(task, part.start, part.stop)
        if all(task.failed for task in tasks):
            return
    if by_cost:
        yield from _by_cost(tasks)


def _one_of_each_kind_first(tasks: list[Task]) -> list[Task]:
    """Workers then compile different kernels at the same time."""
    kinds: dict[tuple[str, str], Task] = {}
    for task in tasks:
        kinds.setdefault((task.cell.job.target.name, task.cell.job.sampler.name), task)
    return list(dict.fromkeys([*reversed(kinds.values()), *tasks]))


def _by_cost(tasks: list[Task]) -> Iterator[Batch]:
    """Rounds in which each cell gets the trials that fit a growing number of seconds."""
    reached, share = dict.fromkeys(tasks, 1), _FIRST_SHARE
    while going := [task for task in tasks if reached[task] < task.wanted and not task.failed]:
        for task in going:
            # A cell whose first trial is still running is among the dearest.
            seconds = task.seconds or max(BATCH_SECONDS, *(t.seconds or 0 for t in tasks[:1000]))
            stop = min(int(share / seconds), task.wanted, reached[task] + 10**6)
            yield from _missing(task, reached[task], stop)
            reached[task] = max(reached[task], stop)
        share = min(share * _GROWTH, 1e30)


def _missing(task: Task, start: int, stop: int) -> Iterator[Batch]:
    """A batch is sized when it is asked for, by the latest timing."""
    numbers = task.cell.share.numbers(start, min(stop, task.wanted))
    missing = np.setdiff1d(numbers, task.stored, assume_unique=True)
    while len(missing) and not task.failed:
        size = task.batch_size()
        yield Batch(task, missing[:size].tolist())
        missing = missing[size:]
