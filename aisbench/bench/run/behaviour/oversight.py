"""What a run asks of its workers about a user's code, and what it makes of their answers."""

import logging
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

from ....errors import InputError
from ....runtime.environment import release
from ....runtime.job import Job
from ....runtime.loading import new_name
from ....runtime.recipes import TargetRecipe
from ....runtime.signature import UNSIGNED, Signature
from ...config.cell import Cell
from ...store import Store
from ..schedule import Batch
from ..worker import Brief, Outcome
from .likeness import likenesses
from .recorder import joined
from .records import ModelRecord, SamplerRecord, model_subject, sampler_subject

_log = logging.getLogger("aisbench")
_LONGEST_TAPE = 2**20  # values; without a tape, the model takes part when a trial is repeated


@dataclass
class Oversight:
    """`signatures` are by a model's key, and `records` by their subject."""

    run: str = field(default_factory=new_name)
    signatures: dict[str, Signature] = field(default_factory=dict)
    records: dict[str, ModelRecord | SamplerRecord] = field(default_factory=dict)
    _unwritten: set[str] = field(default_factory=set)
    _to_repeat: set[str] = field(default_factory=set)
    _seen: dict[str, set[Hashable]] = field(default_factory=dict)
    _said: set[str] = field(default_factory=set)

    def _say(self, outcome: Outcome) -> None:
        """Each kind of warning once."""
        for kind in [kind for kind in outcome.warnings if kind not in self._said]:
            _log.warning(outcome.warnings[kind])
            self._said.add(kind)

    def adopt(self, recipe: TargetRecipe, edition: int, record: ModelRecord | None = None) -> None:
        """The model is of this edition, which is new if it has no record."""
        subject, signature = model_subject(recipe, edition), self.signatures[recipe.key]
        if subject not in self.records:
            record = record or ModelRecord(signature.numbers)
            record.states = [
                *(each for each in record.states if each != recipe.state),
                recipe.state,
            ]
            record.streams.admit(recipe.name, signature)
            self.keep(subject, record)

    def keep(self, subject: str, record: ModelRecord | SamplerRecord) -> None:
        self.records[subject] = record
        self._unwritten.add(subject)

    def news(self) -> dict[str, bytes]:
        """The records that the store lacks."""
        subjects, self._unwritten = self._unwritten, set()
        return {subject: self.records[subject].as_bytes() for subject in subjects}

    def plan(self, cells: Iterable[Cell]) -> None:
        """On each target, a user's sampler repeats the first trial of its cheapest cell."""
        own = [cell for cell in cells if not cell.job.sampler.built_in]
        dearest_first = sorted(own, key=lambda cell: cell.evaluations or 0)[::-1]
        self._to_repeat = {*{sampler_subject(c.job): c.job.key for c in dearest_first}.values()}

    def brief(self, batch: Batch) -> Brief:
        job = batch.task.cell.job
        repeats = batch.is_first and job.key in self._to_repeat
        signature = self.signatures.get(job.target.key, UNSIGNED)
        return Brief(self.run, release(job), signature, batch.is_first, repeats)

    def admitted(self, batch: Batch, outcome: Outcome, store: Store) -> Outcome:
        """Without its trials, if they are not independent of the others."""
        self._say(outcome)
        try:
            self._admit(batch, outcome, store)
        except InputError as error:
            return Outcome(error=str(error))
        return outcome

    def _admit(self, batch: Batch, outcome: Outcome, store: Store) -> None:
        job = batch.task.cell.job
        model = self.records.get(subject := model_subject(job.target, job.editions.model))
        if isinstance(model, ModelRecord):
            if outcome.signature.noise:
                model.streams.admit(job.target.name, outcome.signature)
                self.keep(subject, model)
            if outcome.witness.groups:
                model.witness = joined(model.witness, outcome.witness)
                self.keep(subject, model)
        if not job.sampler.built_in and outcome.records is not None:
            self._refuse_twins(job, outcome, store)
            subject = sampler_subject(job)
            if outcome.tape is not None and len(outcome.tape) <= _LONGEST_TAPE:
                self.keep(subject, SamplerRecord(job.key, batch.trials[0], outcome.tape))
            elif subject not in self.records:
                self.keep(subject, SamplerRecord())

    def _refuse_twins(self, job: Job, outcome: Outcome, store: Store) -> None:
        assert outcome.records is not None
        if job.key not in self._seen:
            stored = store.records(job.key)
            self._seen[job.key] = set(() if stored is None else likenesses(stored))
        seen, new = self._seen[job.key], likenesses(outcome.records)
        if len(set(new) - seen) < len(new):
            raise InputError(
                f"{job.sampler.name} gave identical trials, which have no standard error; draw "
                "from rng and set no seed, or give a sampler without chance trials: 1"
            )
        seen.update(new)
