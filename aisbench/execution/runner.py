"""Runs the trials that a store lacks."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from pathlib import Path
from typing import Any

import numpy as np

from ..config.cell import Cell
from ..config.experiment import Experiment
from ..config.recipes import cargo_of, digest_of
from .pool import Pool
from .progress import Progress
from .schedule import Batch, Task, batches
from .store import Store
from .worker import Outcome, check_target, release, run_batch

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
    said: Iterable[str] = (),
) -> tuple[list[str], bool]:
    """Run the missing trials of the named `stages` in turn, for about `seconds` at most.

    Each has an equal share of the time that is left, and they take turns again while any is.
    `said` are the kinds of warning that have been given already. Returns the errors, and whether
    the time ran out.
    """
    deadline = time.monotonic() + (np.inf if seconds is None else seconds)
    warned = set(said)
    with Store.writing(folder, experiment.plan()) as store:
        while True:
            errors, is_unfinished = _run_stages(stages, store, pool, deadline, warned)
            if errors or not is_unfinished or time.monotonic() >= deadline:
                return errors, is_unfinished


def _run_stages(
    stages: Mapping[str, Stage], store: Store, pool: Pool, deadline: float, said: set[str]
) -> tuple[list[str], bool]:
    """Returns the errors, and whether there are trials that there was no time for."""
    errors, is_unfinished = [], False
    for done, (name, stage) in enumerate(stages.items()):
        tasks = [task for task in tasks_for(stage(store), store) if task.left]
        now = time.monotonic()
        end = now + (deadline - now) / (len(stages) - done)
        errors += _run_tasks(name, tasks, store, pool, end, said)
        is_unfinished |= any(task.left for task in tasks if not task.failed)
    return errors, is_unfinished


def _run_tasks(
    name: str, tasks: list[Task], store: Store, pool: Pool, deadline: float, said: set[str]
) -> list[str]:
    if not tasks:
        return []
    _announce_revisions(tasks, store)
    with Progress(name, tasks, pool.width, deadline) as progress:
        run = _Run(pool, store, _until(batches(tasks, deadline < np.inf), deadline), said)
        while run.advance() and not (run.is_stalled and time.monotonic() > deadline):
            progress.update()
    return run.errors


def _announce_revisions(tasks: list[Task], store: Store) -> None:
    """Say why cells that the folder has trials for start again from none."""

    def unversioned(identity: dict[str, Any]) -> str:
        return digest_of({k: v for k, v in identity.items() if not k.endswith("numerics")})

    known = set(map(unversioned, store.identities()))
    fresh = [task.cell for task in tasks if known and not len(task.stored)]
    if revised := [cell for cell in fresh if unversioned(cell.job.identity) in known]:
        labels = ", ".join(dict.fromkeys(cell.label for cell in revised))
        _log.warning(
            f"{len(revised)} cell(s) of {labels} start anew, because their stored trials are of "
            "another numerics version; those stay in the store, and are no longer shown"
        )


def check_targets(
    experiment: Experiment, folder: Path, pool: Pool, deadline: float | None
) -> set[str]:
    """Try each user's target before anything is written; on a worker, since it may crash.

    Returns the kinds of warning that were given.
    """
    said: set[str] = set()
    for label, (recipe, _) in experiment.targets.by_label.items():
        if recipe.built_in:
            continue
        future = pool.submit(
            check_target, recipe, pool.remote, cargo=cargo_of([recipe], pool.remote)
        )
        while not wait([future], timeout=0.5).done:
            if pool.is_stalled() and deadline and time.monotonic() > deadline:
                return said
        if not isinstance(future.exception(), BrokenExecutor):
            outcome = future.result()
            if outcome.error:
                experiment.targets.places[label].fail(f"target {label}: {outcome.error}")
            _say(outcome, said)
    return said


def _say(outcome: Outcome, said: set[str]) -> None:
    for kind, text in outcome.warnings.items():
        if kind not in said:
            _log.warning(text)
            said.add(kind)


def _until(source: Iterator[Batch], deadline: float) -> Iterator[Batch]:
    """Past the deadline, only the batches that a whole table needs."""
    for batch in source:
        if time.monotonic() > deadline and not batch.is_first:
            return
        yield batch


class _Run:
    """Keeps a bounded window of batches in flight, and stores each as it returns."""

    def __init__(self, pool: Pool, store: Store, source: Iterator[Batch], said: set[str]) -> None:
        self._said, self.is_stalled = said, False
        self._pool, self._store, self._source = pool, store, source
        self._flying: dict[Future[Any], Batch] = {}
        self._retries: deque[Batch] = deque()
        self.errors: list[str] = []
        self._fill()

    def _fill(self) -> None:
        while len(self._flying) < self._pool.width():
            batch = self._retries.popleft() if self._retries else next(self._source, None)
            if batch is None:
                return
            if batch.task.failed:
                continue
            job, remote = batch.task.cell.job, self._pool.remote
            cargo = cargo_of([job.target, job.sampler], remote)
            future = self._pool.submit(
                run_batch, job, batch.trials, remote, release(job), cargo=cargo
            )
            self._flying[future] = batch

    def advance(self) -> bool:
        """Wait a moment for batches, and store them. False when none is left in flight."""
        done = wait(self._flying, timeout=0.5, return_when=FIRST_COMPLETED).done
        self.is_stalled = not done and self._pool.is_stalled()
        finished = []
        try:
            for future in done:
                batch = self._flying.pop(future)
                if (records := self._collect(batch, future)) is not None:
                    finished.append((batch.task.cell.job, records))
            self._fill()  # the workers go on while the disk is busy
        finally:
            if finished:
                self._store.add(finished, {}, self._pool.environment())
        return bool(self._flying)

    def _collect(self, batch: Batch, future: Future[Outcome]) -> Any:
        task = batch.task
        try:
            outcome = future.result()
        except BrokenExecutor:
            batch.crashes += 1
            if batch.crashes == 1:
                self._retries.append(batch)  # the worker may have been killed from outside
                return None
            outcome = Outcome(
                None, "its worker died repeatedly: a crash, an exit or lack of memory"
            )
        _say(outcome, self._said)
        count = 0 if outcome.records is None else len(outcome.records)
        if outcome.records is not None:
            task.left -= count
            task.seconds = float(outcome.records["seconds"].mean())
            task.is_timed_on_first = batch.is_first
        if outcome.error and not task.failed:
            task.failed = True
            first = batch.trials[min(count, len(batch.trials) - 1)]
            self.errors.append(f"{task.cell}, from trial {first}: {outcome.error}")
            _log.error(self.errors[-1])
        return outcome.records
