"""Before a run: which of the stored trials the user's code would still give.

Trials belong to an *edition* of their model and of their sampler. Code that behaves as in none of
the stored editions begins a new one, and so new cells. Nothing is deleted.
"""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from ....kernels import Array
from ....runtime.job import Editions, Job
from ....runtime.recipes import TargetRecipe
from ...store import Store
from ..worker import Outcome, repeat_trial, retry_model
from .likeness import is_repeat, likenesses
from .oversight import Oversight
from .recorder import joined
from .records import ModelRecord, SamplerRecord, model_subject, sampler_subject
from .stored import StoredCell, affordable, cheapest, cheapest_of_each_run, stored_cells

_log = logging.getLogger("aisbench")
_FREE_SECONDS = 0.4  # that repeating trials may take in any experiment, however small

# Has a worker with these recipes call the function with these arguments.
Ask = Callable[..., Outcome]


class Review:
    """`jobs` are those of the experiment. What it learns goes to the `oversight`.

    A method that ends in `change` says how the code differs from an edition, if it does.
    """

    def __init__(
        self, jobs: Sequence[Job], store: Store, ask: Ask, oversight: Oversight, workers: int
    ) -> None:
        self._workers = workers
        self._jobs, self._store, self._ask, self._oversight = jobs, store, ask, oversight
        self._targets = {job.target.key: job.target for job in jobs}
        self._pairs = {_pair(job): job for job in jobs if not job.sampler.built_in}
        own = {job.sampler.key: job.sampler for job in self._pairs.values()}.values()
        self._cells = cache(lambda key: stored_cells(store, self._targets[key], own))

    def editions(self) -> list[Editions]:
        """Of each job."""
        models = {key: self._model_edition(recipe) for key, recipe in self._targets.items()}
        samplers = {
            pair: self._sampler_edition(job, models[job.target.key])
            for pair, job in self._pairs.items()
        }
        return [Editions(models[job.target.key], samplers.get(_pair(job), 0)) for job in self._jobs]

    def _model_edition(self, recipe: TargetRecipe) -> int:
        if recipe.built_in:
            return 0
        by_edition, changes = defaultdict[int, list[StoredCell]](list), []
        for editions, cells in self._cells(recipe.key).items():
            by_edition[editions.model] += cells
        signature = self._oversight.signatures[recipe.key]
        for edition in sorted(by_edition, reverse=True):
            raw = self._store.witness(model_subject(recipe, edition))
            if raw or by_edition[edition]:
                record = ModelRecord.of(raw) if raw else ModelRecord(signature.numbers)
                if not (change := self._model_change(recipe, record, by_edition[edition])):
                    self._oversight.adopt(recipe, edition, record)
                    return edition
                changes.append(change)
        return _new_edition(recipe.name, by_edition, changes)

    def _model_change(
        self, recipe: TargetRecipe, record: ModelRecord, cells: list[StoredCell]
    ) -> str | None:
        """A few points tell, while the values that the model reaches are the same.

        If they are not, a change may lie anywhere, and a whole trial must repeat.
        """
        reused = sum(cell.count * int(cell.first["evaluations"]) for cell in cells)
        if change := self._ask([recipe], retry_model, recipe, record.witness, reused).error:
            return change
        signature = self._oversight.signatures[recipe.key]
        if not (signature.noise or signature.matches(record.signature)):
            return "it gives other values, or has another prior"
        if recipe.state in record.states:
            return None
        if not cells:
            return "a value that it reaches differs"
        surest = [cell for cell in cells if cell.job.sampler.built_in] or cells
        for job, old in cheapest(surest) if record.states else cheapest_of_each_run(surest):
            outcome = self._repeat(job, old)
            if outcome.error:
                return outcome.error
            record.witness = joined(record.witness, outcome.witness)
        return None

    def _sampler_edition(self, job: Job, model: int) -> int:
        by_edition = {
            editions.sampler: [cell for cell in cells if cell.job.sampler == job.sampler]
            for editions, cells in self._cells(job.target.key).items()
            if editions.model == model
        }
        changes = []
        for edition in sorted(filter(by_edition.get, by_edition), reverse=True):
            subject = sampler_subject(replace(job, editions=Editions(model, edition)))
            if raw := self._store.witness(subject):
                record = SamplerRecord.of(raw)
                change = self._sampler_change(by_edition[edition], record)
            else:
                record, change = SamplerRecord(), self._unchecked_change(by_edition[edition])
            if not change:
                self._oversight.keep(subject, record)
                return edition
            changes.append(change)
        in_use = filter(by_edition.get, by_edition)
        return _new_edition(f"{job.sampler.name} on {job.target.name}", in_use, changes)

    def _sampler_change(self, cells: list[StoredCell], record: SamplerRecord) -> str | None:
        """One trial must repeat, by its tape if it has one; and those of other cells, if cheap."""
        for cell in (cell for cell in cells if cell.job.key == record.key):
            for old in (old for old in self._records(cell) if old["trial"] == record.trial):
                is_noisy = self._oversight.signatures[cell.job.target.key].noise
                others = [] if is_noisy else self._affordable(cells, [cell.job])
                return self._repeat(cell.job, old, record.tape).error or self._any_change(others)
        return self._any_change(self._affordable(cells, []) or cheapest(cells))

    def _unchecked_change(self, cells: list[StoredCell]) -> str | None:
        """For trials of a format that had no checks."""
        for found in (likenesses(self._records(cell)) for cell in cells):
            if len(set(found)) < len(found):
                return "it gave identical trials"
        needed = cheapest_of_each_run(cells)
        return self._any_change([*needed, *self._affordable(cells, [job for job, _ in needed])])

    def _affordable(self, cells: list[StoredCell], done: list[Job]) -> list[tuple[Job, Any]]:
        trials = affordable(cells, self._workers, _FREE_SECONDS / len(self._pairs))
        return [(job, old) for job, old in trials if job not in done]

    def _any_change(self, trials: Iterable[tuple[Job, Any]]) -> str | None:
        return next(filter(None, (self._repeat(job, old).error for job, old in trials)), None)

    def _repeat(self, job: Job, old: Any, tape: Array | None = None) -> Outcome:
        """Its error says how the trial differs now."""
        trial = int(old["trial"])
        outcome = self._ask([job.target, job.sampler], repeat_trial, job, trial, tape)
        if outcome.records is not None and not is_repeat(old, outcome.records[0]):
            outcome.error = f"trial {trial} of {job.sampler.name} gives other estimates"
        return outcome

    def _records(self, cell: StoredCell) -> Array:
        records = self._store.records(cell.job.key)
        assert records is not None
        return records


def _pair(job: Job) -> tuple[str, str]:
    return job.target.key, job.sampler.key


def _new_edition(name: str, in_use: Iterable[int], changes: list[str]) -> int:
    if changes:
        _log.warning(
            f"{name} has changed since its trials were stored: {changes[0]}. Its cells start anew; "
            "the old trials stay in the store, and return if it behaves as it did"
        )
    return max(in_use, default=-1) + 1
