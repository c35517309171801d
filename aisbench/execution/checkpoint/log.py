"""The evaluations that a checkpoint holds, and whether a run may use them."""

import hashlib
import json
import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError, RunError
from ...kernels import Array
from ...targets.user.calls import Answer
from ...usercode.ownership import describe
from .inputs import Inputs
from .records import Record, RecordFile
from .retry import Evaluate, Finding, retry

FORMAT_VERSION = 2
VERSION_KEY, SETTINGS_KEY = "version of the algorithm", "choice of settings"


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
        """Its values are flat."""
        about, numbers = record.about, np.frombuffer(record.numbers, "<f8")
        points, values = np.split(numbers, [np.prod(about["shape"])])
        points = points.reshape(about["shape"])
        return cls(about["call"], about["start"], about["role"], points, _answer(about, values))


def _answer(about: dict[str, Any], values: Array) -> Answer:
    rejected = {int(i): why for i, why in about.get("rejected", {}).items()}
    return Answer(values.copy(), rejected, about.get("single", False))


class Checkpoint:
    """A file is used only if it has one of the `identities`, of which a new file gets the first.

    Its settings may differ, if `goes_on` says that the run can go on from them. `earlier` are then
    those at which the run has ended before. Nothing is written until there is something new.
    `warn` is told what the user should know.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        identities: Sequence[dict[str, Any]],
        inputs: Inputs,
        warn: Callable[[str], None],
        goes_on: Callable[[dict[str, Any]], bool],
    ) -> None:
        self.inputs, self._warn = inputs, warn
        self._file, self._identity = RecordFile(path), identities[0]
        records, self._old_to = self._file.read(), None
        is_outdated = bool(records) and self._is_of_another_version(records[0].about, identities)
        self.earlier: list[dict[str, Any]] = []
        self._new_settings: dict[str, Any] = {}  # for the next record
        if records:
            self._follow([record.about for record in records], goes_on)
        if is_outdated:
            self._old_to = self._file.free_name(f"version-{records[0].about[VERSION_KEY]}")
            warn(
                f"checkpoint: {self._file.path} is from another version of the sampler, so the run "
                f"starts anew; the old file is kept as {self._old_to.name}"
            )
            records, self.earlier, self._new_settings = [], [], {}
        self._format = records[0].about["format"] if records else None
        self._doubt = None
        if records:
            reason, self._doubt = inputs.compare([record.about for record in records])
            if reason:
                self._file.refuse(reason)
        self._waiting: dict[int, list[Record]] = defaultdict(list)
        for record in records:
            if "call" in record.about:
                self._waiting[record.about["call"]].append(record)
        self._is_retried = not self._waiting
        self._replayed: list[Piece] = []  # as long as the retry or a file of format 1 needs them

    def _is_of_another_version(
        self, head: dict[str, Any], identities: Sequence[dict[str, Any]]
    ) -> bool:
        """Refuses a file that differs in more."""
        if head["format"] > FORMAT_VERSION:
            self._file.refuse("is from a newer aisbench")
        ours = json.loads(json.dumps(identities))
        fixed_keys = [key for key in ours[0] if key not in (VERSION_KEY, SETTINGS_KEY)]
        for key in fixed_keys:
            if head.get(key) not in [each[key] for each in ours]:
                self._file.refuse(f"was written for another {key}")
        return bool(head[VERSION_KEY] != ours[0][VERSION_KEY])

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
            piece.answer.values = piece.answer.values.reshape(-1, *shape)
            pieces.append(piece)
        if self._format == 1 or not self._is_retried:
            self._replayed += pieces
        return pieces

    def _matched(
        self, record: Record, role: str, points: Array, shape: tuple[int, ...]
    ) -> Piece | None:
        about, rest = record.about, points[record.about["start"] :]
        if self._format == 1:
            values = np.frombuffer(record.numbers, "<f8")
            own = rest[: len(values) // int(np.prod(shape))]
            digest = hashlib.sha256(own.astype("<f8").tobytes()).hexdigest()
            is_same = digest.startswith(about["points"])
            piece = Piece(about["call"], about["start"], role, own, _answer(about, values))
        else:
            piece = Piece.of(record)
            is_same = piece.role == role and np.array_equal(piece.points, rest[: len(piece.points)])
        return piece if is_same else None

    def retry_when_due(self, evaluate: Evaluate) -> None:
        """Hold the model against the log, once, as soon as all the logged points are known."""
        if self._is_retried or (self._format == 1 and self._waiting):
            return
        held = (Piece.of(record) for records in self._waiting.values() for record in records)
        pieces = [piece for piece in (*self._replayed, *held) if piece.role == "log_density"]
        if pieces:
            points = np.vstack([piece.points for piece in pieces])
            logged = Answer.joined([piece.answer for piece in pieces])
            try:
                finding = retry(evaluate, points, logged, is_thorough=self._doubt is not None)
            except Exception as error:
                if self._format != 1 or self._doubt:
                    raise
                # The release that wrote it needed no model that works to replay it.
                self._warn(
                    f"checkpoint: {self._file.path} is used unchecked, and is wrong if the data "
                    f"have changed; the model now fails with {describe(error)}"
                )
            else:
                self._judge(finding, len(points))
        self._is_retried = True

    def _judge(self, finding: Finding, count: int) -> None:
        if finding.differs_at is not None:
            cause = f", and {self._doubt} has changed" if self._doubt else ""
            self._file.refuse(
                "was written for another model or other data: the function now gives another value "
                f"at x = {finding.differs_at.tolist()}{cause}"
            )
        if finding.is_noisy:
            self._warn(
                f"checkpoint: the model is noisy, which may hide a change since {self._file.path} "
                "was written; if you changed its data, delete that file"
            )
        if self._doubt and finding.tried < count:
            self._warn(
                f"checkpoint: {self._doubt} has changed since {self._file.path} was written. The "
                f"model gives the same at {finding.tried:,} of its {count:,} points, so the run "
                "goes on; if you changed its data, delete that file"
            )

    def add(self, piece: Piece) -> None:
        if self._format != FORMAT_VERSION:
            head = {"format": FORMAT_VERSION, **self._identity, **self.inputs.everything()}
            earlier = (each.as_record({}) for each in self._replayed)
            self._file.create([Record(head), *earlier], self._old_to)
            self._format, self._replayed = FORMAT_VERSION, []
        self._file.append(piece.as_record(self.inputs.news() | self._new_settings))
        self._new_settings = {}

    def close(self) -> None:
        """A file that was refused stays untouched, and one that is read-only still replays."""
        if self._is_retried and self._format == FORMAT_VERSION:
            with suppress(InputError, RunError):
                if state := self.inputs.parting_state():
                    self._file.append(Record(state))
        self._file.close()
