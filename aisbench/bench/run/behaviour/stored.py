"""The stored cells of a user's code that can be run again, and which trials of them to repeat."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ....runtime.job import Editions, Job
from ....runtime.recipes import SamplerRecipe, TargetRecipe
from ....samplers import SAMPLERS
from ...store import Store

_SHARE = 0.01  # of the time of the stored trials, which repeating some may take


@dataclass(frozen=True, eq=False)
class StoredCell:
    """`firsts` are its first trial from each run that stored any, by the run's number."""

    job: Job
    firsts: dict[int, Any]
    count: int

    @property
    def first(self) -> Any:
        return self.firsts[min(self.firsts)]


def stored_cells(
    store: Store, target: TargetRecipe, own_samplers: Iterable[SamplerRecipe]
) -> dict[Editions, list[StoredCell]]:
    """Whether the experiment has them or not. Editions that only other code has used are empty."""
    built_in = [SamplerRecipe(name) for name, each in SAMPLERS.items() if each.is_installed]
    samplers, found = [*own_samplers, *built_in], dict[Editions, list[StoredCell]]()
    for identity in (each for each in store.identities() if each["target"] == target.name):
        cells = found.setdefault(Editions.of(identity), [])
        for sampler in (each for each in samplers if each.name == identity["algorithm"]):
            job = Job.stored_as(identity, target, sampler)
            if job and (firsts := store.first_records(job.key)):
                cells.append(StoredCell(job, firsts, len(store.stored(job.key))))
    return found


def cheapest(cells: list[StoredCell]) -> list[tuple[Job, Any]]:
    cell = min(cells, key=_seconds)
    return [(cell.job, cell.first)]


def cheapest_of_each_run(cells: list[StoredCell]) -> list[tuple[Job, Any]]:
    """Runs that made no checks may have mixed two editions."""
    dearest_first = sorted(cells, key=_seconds, reverse=True)
    by_run = {run: (c.job, record) for c in dearest_first for run, record in c.firsts.items()}
    return list(by_run.values())


def affordable(
    cells: list[StoredCell], workers: int, free_seconds: float
) -> Iterator[tuple[Job, Any]]:
    """A trial of as many cells as fit in a share of each worker's time, or in the free seconds."""
    left = max(_SHARE * sum(cell.count * _seconds(cell) for cell in cells) / workers, free_seconds)
    for cell in sorted(cells, key=_seconds):
        if (left := left - _seconds(cell)) >= 0:
            yield cell.job, cell.first


def _seconds(cell: StoredCell) -> float:
    return float(cell.first["seconds"])
