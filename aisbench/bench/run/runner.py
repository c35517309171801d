"""Runs the trials that a store lacks."""

import json
import logging
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from ...runtime.job import Job
from ...runtime.pools.pool import Pool
from ...runtime.recipes import cargo_of, digest_of
from ..config.cell import Cell
from ..config.experiment import Experiment
from ..store import Store
from . import paths
from .behaviour.oversight import Oversight
from .progress import Overtime, Progress
from .schedule import Batch, Task, batches
from .worker import DIED, Outcome, run_batch

_log = logging.getLogger("aisbench")

Stage = Callable[[Store], list[Cell]]  # the cells to run next, given what is stored by then


def tasks_for(cells: list[Cell], store: Store | None) -> list[Task]:
    """A task for each distinct cell."""
    tasks, distinct = [], {cell.job.key: cell for cell in cells}
    distinct |= {cell.job.key: cell for cell in sorted(cells, key=lambda cell: cell.trials)}
    for cell in distinct.values():
        key = cell.job.key
        stored = store.stored(key) if store else np.zeros(0, np.int64)
        latest = store.records(key, limit=1) if store else None
        seconds = None if latest is None else float(latest["seconds"][0])
        are_wanted = cell.share.holds(stored) & (stored < cell.share.number(cell.trials))
        left = cell.trials - int(are_wanted.sum())
        tasks.append(
            Task(cell, stored, cell.trials, left, seconds, is_timed_on_first=len(stored) == 1)
        )
    return tasks


def run_experiment(
    experiment: Experiment,
    stages: Mapping[str, Stage],
    folder: Path,
    pool: Pool,
    seconds: float | None,
    oversight: Oversight,
) -> tuple[list[str], bool]:
    """Run the missing trials of the named `stages` in turn, for about `seconds` at most.

    Each has an equal share of the time that is left, and they take turns again while any is.
    Returns the errors, and whether the time ran out.
    """
    deadline = time.monotonic() + (np.inf if seconds is None else seconds)
    with Store.writing(folder, experiment.plan()) as store:
        store.add([], oversight.news(), pool.environment())
        run = _Run(pool, store, oversight, Overtime(deadline))
        while True:
            is_unfinished = False
            for done, (name, stage) in enumerate(stages.items()):
                tasks = [task for task in tasks_for(stage(store), store) if task.left]
                now = time.monotonic()
                run.work_on(name, tasks, now + (deadline - now) / (len(stages) - done))
                is_unfinished |= any(task.left for task in tasks if not task.failed)
            if run.errors or not is_unfinished or time.monotonic() >= deadline:
                return run.errors, is_unfinished


def _announce_revisions(tasks: list[Task], store: Store) -> None:
    """Say why cells that the folder has trials for start again from none."""

    def without(keys: tuple[str, ...], identity: dict[str, Any]) -> str:
        return digest_of({k: v for k, v in identity.items() if k not in (*keys, "editions")})

    stored = store.identities()
    current, of_any_version = (
        {without(keys, each) for each in stored} for keys in ((), ("versions",))
    )
    fresh = [t.cell for t in tasks if stored and without((), t.cell.job.identity) not in current]
    if revised := [c for c in fresh if without(("versions",), c.job.identity) in of_any_version]:
        labels = ", ".join(dict.fromkeys(cell.label for cell in revised))
        _log.warning(
            f"{len(revised)} cell(s) of {labels} start anew, because their stored trials are of "
            "another numerics version; those stay in the store, and are no longer shown"
        )


def _until(source: Iterator[Batch], deadline: float) -> Iterator[Batch]:
    """Past the deadline, only the batches that a whole table needs."""
    for batch in source:
        if time.monotonic() > deadline and not batch.is_first:
            return
        yield batch


class _Run:
    """Keeps a bounded window of batches in flight, and stores each as it returns."""

    def __init__(self, pool: Pool, store: Store, oversight: Oversight, overtime: Overtime) -> None:
        self._pool, self._store, self._oversight, self._overtime = pool, store, oversight, overtime
        self._flying: dict[Future[Any], Batch] = {}
        self._retries: deque[Batch] = deque()
        self._refused: set[str] = set()  # the keys of recipes
        self._paths: dict[str, bytes] = {}  # that the store lacks
        self.errors: list[str] = []

    def work_on(self, name: str, tasks: list[Task], deadline: float) -> None:
        if not tasks:
            return
        _announce_revisions(tasks, self._store)
        self._source = _until(batches(tasks, deadline < np.inf), deadline)
        progress = Progress(name, tasks, self._pool.width, deadline)
        with closing(progress.bar):
            self._fill()
            while self._flying:
                if not self._advance() and self._pool.is_stalled() and time.monotonic() > deadline:
                    self._flying.clear()
                self._overtime.note(str(batch.task.cell) for batch in self._flying.values())
                progress.update()

    def _fill(self) -> None:
        while len(self._flying) < self._pool.width():
            batch = self._retries.popleft() if self._retries else next(self._source, None)
            if batch is None:
                return
            job, remote = batch.task.cell.job, self._pool.remote
            batch.task.failed |= self._is_refused(job)
            if not batch.task.failed:
                arguments = job, batch.trials, remote, self._oversight.brief(batch)
                cargo = cargo_of(job.recipes, remote)
                self._flying[self._pool.submit(run_batch, *arguments, cargo=cargo)] = batch

    def _is_refused(self, job: Job) -> bool:
        return bool(self._refused & {job.target.key, job.sampler.key})

    def _advance(self) -> bool:
        """Wait a moment for batches, and store them. Returns whether any came."""
        done = wait(self._flying, timeout=0.5, return_when=FIRST_COMPLETED).done
        finished = []
        try:
            for future in done:
                batch = self._flying.pop(future)
                if (records := self._collect(batch, future)) is not None:
                    finished.append((batch.task.cell.job, records))
            self._fill()  # the workers go on while the disk is busy
        finally:
            if finished:
                news, self._paths = self._oversight.news() | self._paths, {}
                self._store.add(finished, news, self._pool.environment())
        return bool(done)

    def _collect(self, batch: Batch, future: Future[Outcome]) -> Any:
        task = batch.task
        task.failed |= self._is_refused(task.cell.job)
        try:
            outcome = future.result()
        except BrokenExecutor:
            batch.crashes += 1
            if batch.crashes == 1:
                self._retries.append(batch)  # the worker may have been killed from outside
                return None
            outcome = Outcome(error=DIED)
        if self._is_refused(task.cell.job):
            return None
        outcome = self._oversight.admitted(batch, outcome, self._store)
        count = 0 if outcome.records is None else len(outcome.records)
        if outcome.records is not None:
            task.left -= count
            task.seconds = float(outcome.records["seconds"].mean())
            task.is_timed_on_first = batch.is_first
        if outcome.path and count:
            self._paths[paths.subject(task.cell.job.key)] = json.dumps(outcome.path).encode()
        if outcome.refused:
            self._refused.add(outcome.refused)
        if outcome.error and not task.failed:
            task.failed = True
            first = batch.trials[min(count, len(batch.trials) - 1)]
            self.errors.append(f"{task.cell}, from trial {first}: {outcome.error}")
            _log.error(self.errors[-1])
        return outcome.records
