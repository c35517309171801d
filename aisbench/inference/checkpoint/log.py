"""The evaluations that a checkpoint holds, and whether a run may use them."""

import json
import math
import os
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, count
from typing import Any

import numpy as np

from ...errors import InputError, RunError
from ...kernels import Array
from ...model.calls import Answer
from ...runtime import migrations
from ...runtime.files import free_name
from ...runtime.recipes import TargetRecipe
from ...runtime.witness import Evaluate, Retrial, Witness
from .records import Record, RecordFile

FORMAT_VERSION = 2
VERSION_KEY, SETTINGS_KEY = "version of the algorithm", "choice of settings"
_ORDERS = {"log_density": 0, "gradient": 1, "hessian": 2}
_PATIENCE_SECONDS = 10  # for trying a model at every logged point


@dataclass
class Piece:
    """Points that follow each other in one call of the function with this `role`."""

    call: int
    start: int
    role: str
    points: Array
    answer: Answer

    def as_record(self, more: dict[str, Any]) -> Record:
        about = {"call": self.call, "start": self.start, "role": self.role}
        about["shape"] = list(self.points.shape)
        if self.answer.is_single:
            about["single"] = True
        if self.answer.rejected:
            about["rejected"] = self.answer.rejected
        numbers = np.r_[self.points.ravel(), self.answer.values.ravel()]
        return Record(about | more, numbers.astype("<f8").tobytes())

    @classmethod
    def of(cls, record: Record) -> "Piece":
        about, numbers = record.about, np.frombuffer(record.numbers, "<f8")
        points, values = np.split(numbers, [np.prod(about["shape"])])
        points = points.reshape(about["shape"])
        values = values.reshape(len(points), *points.shape[1:] * _ORDERS[about["role"]])
        rejected = {int(i): why for i, why in about.get("rejected", {}).items()}
        answer = Answer(values.copy(), rejected, about.get("single", False))
        return cls(about["call"], about["start"], about["role"], points, answer)


class Checkpoint:
    """A file is used only if it has this `identity`, and the model of the `recipe` agrees.

    Its settings may differ, if `goes_on` says that the run can go on from them. `earlier` are then
    those at which the run has ended before. Nothing is written until there is something new.
    `warn` is told what the user should know.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        identity: dict[str, Any],
        recipe: TargetRecipe,
        warn: Callable[[str], None],
        goes_on: Callable[[dict[str, Any]], bool],
    ) -> None:
        self._recipe, self._states = recipe, [recipe.state]
        self._file, self._identity = RecordFile(path), identity
        records, self._old_to = self._file.read(), None
        is_outdated = bool(records) and self._is_of_another_version(records[0].about)
        self.earlier: list[dict[str, Any]] = []
        self._new_settings: dict[str, Any] = {}  # for the next record
        if records:
            self._follow([record.about for record in records], goes_on)
        if is_outdated:
            tag = f"version-{records[0].about[VERSION_KEY]}"
            tags = chain([tag], (f"{tag}-{number}" for number in count(2)))
            self._old_to = free_name(self._file.path.resolve(), tags)
            warn(
                f"checkpoint: {self._file.path} is from another version of the sampler, so the run "
                f"starts anew; the old file is kept as {self._old_to.name}"
            )
            records, self.earlier, self._new_settings = [], [], {}
        self._format = records[0].about["format"] if records else None
        self._reaches_the_same = not records or self._is_of_a_known_state(records)
        self._waiting: dict[int, list[Record]] = defaultdict(list)
        for record in records:
            if "call" in record.about:
                self._waiting[record.about["call"]].append(record)
        self._is_retried = not self._waiting
        self._replayed: list[Piece] = []  # as long as the retry or a file of format 1 needs them

    def _is_of_another_version(self, head: dict[str, Any]) -> bool:
        """Refuses a file that differs in more."""
        if head["format"] > FORMAT_VERSION:
            self._file.refuse("is from a newer aisbench")
        ours = json.loads(json.dumps(self._identity))
        for key in ours:
            if key not in (VERSION_KEY, SETTINGS_KEY) and head.get(key) != ours[key]:
                self._file.refuse(f"was written for another {key}")
        then = head[VERSION_KEY], head["algorithm"][0]
        dim = self._recipe.settings.get("dim", 0)
        return ours[VERSION_KEY] not in migrations.checkpoint_versions(*then, dim)

    def _is_of_a_known_state(self, records: list[Record]) -> bool:
        """Whether the values that the model reaches are as at a start or an end of the log."""
        states = [record.about["state"] for record in records if "state" in record.about]
        if self._format == 1:
            return states == [self._recipe.fingerprint]
        if self._recipe.state["arguments"] not in [state["arguments"] for state in states]:
            self._file.refuse("was written for another model: a value in args or kwargs differs")
        self._states += states
        return self._recipe.state in states

    def _follow(
        self, records: list[dict[str, Any]], goes_on: Callable[[dict[str, Any]], bool]
    ) -> None:
        ours = json.loads(json.dumps(self._identity[SETTINGS_KEY]))
        self.earlier = [about[SETTINGS_KEY] for about in records if SETTINGS_KEY in about]
        if ours in self.earlier:
            del self.earlier[self.earlier.index(ours) :]
        elif goes_on(self.earlier[-1]):
            self._identity = self._identity | {SETTINGS_KEY: self.earlier[0]}
            self._new_settings = {SETTINGS_KEY: ours}
        else:
            self._file.refuse(f"was written for another {SETTINGS_KEY}")

    def replay(self, call: int, role: str, points: Array, shape: tuple[int, ...]) -> list[Piece]:
        """What is known of this call. `shape` is that of the value at one point."""
        pieces = []
        for record in self._waiting.pop(call, []):
            piece = self._matched(record, role, points, shape)
            if piece is None:
                self._file.refuse(
                    "was written for other points, as by another model, CPU or version"
                )
            pieces.append(piece)
        if self._format == 1 or not self._is_retried:
            self._replayed += pieces
        return pieces

    def _matched(
        self, record: Record, role: str, points: Array, shape: tuple[int, ...]
    ) -> Piece | None:
        about, asked = record.about, points[record.about["start"] :]
        if self._format == 1:
            size = math.prod(shape)
            if not (numbers := migrations.logged_points(about, record.numbers, asked, size)):
                return None
            own = asked[: len(record.numbers) // (8 * size)]
            record = Record(about | {"role": role, "shape": own.shape}, numbers)
        piece = Piece.of(record)
        is_same = piece.role == role and np.array_equal(piece.points, asked[: len(piece.points)])
        return piece if is_same else None

    def retry_when_due(self, evaluate: Evaluate) -> None:
        """Hold the model against the log, once, as soon as all the logged points are known."""
        if self._is_retried or (self._format == 1 and self._waiting):
            return
        held = (Piece.of(record) for records in self._waiting.values() for record in records)
        calls = [(each.role, each.points, each.answer) for each in (*self._replayed, *held)]
        reused = sum(len(points) for _, points, _ in calls)
        retrial = Retrial(Witness.of(calls), evaluate)
        if change := retrial.in_part(reused) or self._change_anywhere(retrial):
            self._file.refuse(f"was written for another model or other data: {change}")
        self._is_retried = True

    def _change_anywhere(self, retrial: Retrial) -> str | None:
        """If a value that the model reaches differs, only all the points can clear it."""
        if self._reaches_the_same:
            return None
        if retrial.seconds_in_full() > _PATIENCE_SECONDS:
            return "a value that it reaches has changed, and it is too slow to try at every point"
        change = retrial.in_full()
        if retrial.is_noisy:
            return "a value that it reaches has changed, and its noise may hide the effect"
        return change

    def add(self, piece: Piece) -> None:
        if self._format != FORMAT_VERSION:
            head = {"format": FORMAT_VERSION, **self._identity, "state": self._recipe.state}
            earlier = (each.as_record({}) for each in self._replayed)
            self._file.create([Record(head), *earlier], self._old_to)
            self._format, self._replayed = FORMAT_VERSION, []
        self._file.append(piece.as_record(self._new_settings))
        self._new_settings = {}

    def close(self) -> None:
        """Notes values of its own that the model has changed, such as a counter.

        A file that was refused stays untouched, and one that is read-only still replays.
        """
        if self._is_retried and self._format == FORMAT_VERSION:
            with suppress(InputError, RunError):
                if (state := self._recipe.present_state()) not in self._states:
                    self._file.append(Record({"state": state}))
        self._file.close()
