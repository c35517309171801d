"""What the driver of a run asks of a worker: a batch of trials, or a check of a user's code."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import InputError, TargetError
from ...kernels import Array
from ...runtime.environment import release
from ...runtime.job import Job, as_stored, fullest
from ...runtime.loading import Loaded, load
from ...runtime.recipes import Recipe, TargetRecipe
from ...runtime.signature import UNSIGNED, Signature, sign
from ...runtime.witness import Retrial, Witness
from ...usercode.folder import ONE_AT_A_TIME
from ...usercode.generators import reseed
from ...usercode.imports import noting_imports
from ...usercode.ownership import describe
from .behaviour.likeness import is_repeat
from .behaviour.recorder import Recorder, played
from .paths import Sketch, sketch_of
from .trials import Trials

DIED = "its worker died repeatedly: a crash, an exit or lack of memory"


@dataclass(frozen=True)
class Brief:
    """What the driver says beside the work itself."""

    run: str = ""  # for each, a user's code is loaded anew
    release: str | None = None  # what `release` gives there
    signature: Signature = UNSIGNED  # that a user's model must have
    wants_witness: bool = False  # of that model, from the first trial
    repeats: bool = False  # whether a user's sampler must show that this trial repeats
    workers: int = 1  # that share the run


NO_BRIEF = Brief()


@dataclass
class Outcome:
    """The trials that finished, and why the rest did not."""

    records: Array | None = None
    error: str | None = None
    refused: str | None = None  # the key of the recipe whose code the error refuses, in any cell
    warnings: dict[str, str] = field(default_factory=dict)  # by kind; each is shown once a run
    signature: Signature = UNSIGNED
    witness: Witness = field(default_factory=Witness)
    tape: Array | None = None
    path: Sketch | None = None

    @contextmanager
    def catching(self, *recipes: Recipe) -> Iterator["Outcome"]:
        """A user's code runs by itself in the process, and may raise anything, SystemExit too."""
        with ExitStack() as stack:
            if not all(recipe.built_in for recipe in recipes):
                stack.enter_context(ONE_AT_A_TIME)
                stack.enter_context(noting_imports())
                stack.callback(reseed, (), None)  # the process may be the user's own
            try:
                yield self
            except BaseException as caught:
                is_ours = isinstance(caught, InputError | TargetError)
                self.error = str(caught) if is_ours else describe(caught)

    @contextmanager
    def judging(self, recipe: Recipe) -> Iterator[None]:
        try:
            yield
        except InputError:
            self.refused = recipe.key
            raise


def check_target(recipe: TargetRecipe, remote: bool, brief: Brief) -> Outcome:
    with Outcome().catching(recipe) as outcome, outcome.judging(recipe):
        model = load(recipe, brief.run, remote)
        model.value.check_shapes()
        outcome.signature = sign(model, model.value.probes, UNSIGNED)
    return outcome


def retry_model(
    recipe: TargetRecipe, witness: Witness, reused: int, remote: bool, brief: Brief
) -> Outcome:
    """Its error says how the model differs from the witness."""
    with Outcome().catching(recipe) as outcome:
        functions = _model(recipe, remote, brief).value.functions

        def evaluate(role: str, points: Array, singly: bool) -> Array:
            function = replace(functions[role], max_batch=1) if singly else functions[role]
            return function(points).values

        outcome.error = Retrial(witness, evaluate).in_part(reused, brief.workers)
    return outcome


def repeat_trial(job: Job, trial: int, tape: Array | None, remote: bool, brief: Brief) -> Outcome:
    """A stored trial again; with a `tape` of its model's values, without that model."""
    if tape is None:
        return run_batch(job, [trial], remote, replace(brief, wants_witness=True))
    with Outcome().catching(*job.recipes) as outcome:
        outcome.records = _again(_trials_of(job, remote, brief), trial, tape)
    return outcome


def run_batch(job: Job, numbers: list[int], remote: bool, brief: Brief = NO_BRIEF) -> Outcome:
    """The trials before one that fails are kept, unless a user's code is refused."""
    if brief.release not in (None, own := release(job)):
        return Outcome(error=f"a worker has {own}, not {brief.release}")
    with Outcome().catching(*job.recipes) as outcome:
        trials = _trials_of(job, remote, brief)
        if job.target.built_in:
            records = _finished(trials, numbers, outcome)
        else:
            records = _finished_on_model(trials, numbers, outcome, remote, brief)
        with outcome.judging(job.sampler):
            for recipe in job.recipes[1:]:
                _check_data(recipe, remote)
            if brief.repeats and records is not None:
                _check_repeat(trials, records[0], outcome.tape)
        outcome.records = records
    return outcome


def _finished(
    trials: Trials, numbers: list[int], outcome: Outcome, recorder: Recorder | None = None
) -> Array | None:
    parts = []
    with outcome.catching():
        for records, out in trials.run(numbers):
            parts.append(records)
            outcome.warnings |= _named(trials.job.target, out.remarks)
            outcome.path = outcome.path or sketch_of(out.path)
            if recorder:
                recorder.is_on = False
    if not parts:
        return None
    kind = fullest(*(part.dtype for part in parts))
    return np.concatenate([as_stored(part, kind) for part in parts])


def _finished_on_model(
    trials: Trials, numbers: list[int], outcome: Outcome, remote: bool, brief: Brief
) -> Array | None:
    """Afterwards, the model must still be the same, and must not depend on its batch."""
    recipe = trials.job.target
    model = load(recipe, brief.run, remote)
    recorder = Recorder(model.value, brief.wants_witness, brief.repeats)
    records = _finished(replace(trials, target=recorder.target), numbers, outcome, recorder)
    if records is not None:
        with outcome.judging(recipe):
            _check_data(recipe, remote)
            recorder.target.audit()
            outcome.signature = sign(model, model.value.probes, brief.signature)
        outcome.witness, outcome.tape = recorder.witness(), recorder.tape()
    return records


def _model(recipe: TargetRecipe, remote: bool, brief: Brief) -> Loaded:
    """A user's model signs before anything else is asked of it."""
    model = load(recipe, brief.run, remote)
    if model.is_new and not recipe.built_in:
        sign(model, model.value.probes, brief.signature)
    return model


def _trials_of(job: Job, remote: bool, brief: Brief) -> Trials:
    model, sampler = _model(job.target, remote, brief), load(job.sampler, brief.run, remote)
    others = [load(each, brief.run, remote) for each in job.integrands if each.code]
    generators = [own for each in (model, sampler, *others) for own in each.generators]
    return Trials(job, model.value, sampler.value, generators, [each.value for each in others])


def _again(trials: Trials, number: int, tape: Array | None) -> Array:
    target = trials.target if tape is None else played(trials.target, tape)
    [(records, _)] = replace(trials, target=target).run([number])
    return records


def _check_repeat(trials: Trials, record: Array, tape: Array | None) -> None:
    """Only then is each trial a function of its own seed, and so independent of the others."""
    number = int(record["trial"])
    alone = _again(trials, number, tape)[0]
    if trials.together > 1 and is_repeat(alone, _again(trials, number, tape)[0]):
        [(pair, _)] = trials.run([number + 1, number])
        if not is_repeat(alone, pair[1]):
            raise InputError(
                f"{trials.job.sampler.name} gives a trial another result beside other trials; keep "
                "them apart along the first axis, and draw from rng, or remove batched=True"
            )
    if not is_repeat(record, alone):
        raise InputError(
            f"{trials.job.sampler.name} gives another result when it is run again with the same "
            "rng; draw from rng, or seed other generators from it, and keep nothing between calls"
        )


def _check_data(recipe: Recipe, remote: bool) -> None:
    for code in () if remote else recipe.code.values():
        code.check_data()


def _named(recipe: TargetRecipe, remarks: dict[str, str]) -> dict[str, str]:
    return {f"{recipe.name} {kind}": f"{recipe.name}: {text}" for kind, text in remarks.items()}
