"""A log of a model's values, from which a run replays itself. docs/store.md gives the format."""

import hashlib
import json
import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NoReturn

import numpy as np

from ..errors import InputError, RunError
from ..kernels import Array
from ..targets.user.calls import Answer

FORMAT_VERSION = 1
_MAGIC = b"aisbench checkpoint\n"
_FRAME = struct.Struct("<III")  # the lengths of the JSON and of the numbers, and their CRC-32


def _digest(raw: bytes) -> str:
    return hashlib.sha256(raw).hexdigest()[:16]


def _frames(raw: bytes) -> Iterator[tuple[dict[str, Any], bytes, int]]:
    """Each whole record, with where it ends. A kill may have cut the last one short."""
    at = len(_MAGIC)
    while at + _FRAME.size <= len(raw):
        text, numbers, check = _FRAME.unpack_from(raw, at)
        body = raw[at + _FRAME.size : at + _FRAME.size + text + numbers]
        if not text or len(body) < text + numbers or zlib.crc32(body) != check:
            return
        at += _FRAME.size + len(body)
        yield json.loads(body[:text]), body[text:], at


class Checkpoint:
    """`identity` must be equal for a file to be used. Nothing is written until a value is new.

    `state` is a digest of the values that the model reaches. If only that differs, it may be a
    counter and not the data, so the caller is to try the model against the log.
    """

    def __init__(self, path: str | os.PathLike[str], identity: dict[str, Any], state: str) -> None:
        self.path, self._head = (
            Path(path).absolute(),
            {"format": FORMAT_VERSION, **identity, "state": state},
        )
        self._calls: dict[int, list[tuple[dict[str, Any], bytes]]] = {}
        self._files: dict[str, str] = {}
        self._end, self.is_in_doubt = 0, False
        self._file: BinaryIO | None = None
        try:
            raw = self.path.read_bytes() if self.path.exists() else b""
            if not os.access(
                self.path if raw else self.path.parent, os.W_OK if not raw else os.R_OK
            ):
                raise InputError(f"checkpoint: cannot write to {self.path.parent}; does it exist?")
        except OSError as error:
            raise InputError(f"checkpoint: {path} cannot be read: {error.strerror}") from None
        if not _MAGIC.startswith(raw[: len(_MAGIC)]):
            self.refuse("is not an aisbench checkpoint")
        for number, (record, numbers, self._end) in enumerate(_frames(raw)):  # noqa: B020
            if number == 0:
                self._compare(record)
            else:
                self._calls.setdefault(record["call"], []).append((record, numbers))
                self._files |= record.get("files", {})
        for name, digest in self._files.items():
            if Path(name).exists() and _digest(Path(name).read_bytes()) != digest:
                self.refuse(f"was written before {name}, which the model reads, was edited")

    def _compare(self, head: dict[str, Any]) -> None:
        if head["format"] > FORMAT_VERSION:
            self.refuse("is from a newer aisbench")
        for key, value in json.loads(json.dumps(self._head)).items():
            if head.get(key) != value and key not in ("state", "format"):
                self.refuse(f"was written for another {key}")
        self.is_in_doubt = head["state"] != self._head["state"]

    def refuse(self, reason: str) -> NoReturn:
        raise InputError(f"checkpoint: {self.path} {reason}; delete it, or choose another file")

    def answers(self, call: int, points: Array, shape: tuple[int, ...]) -> dict[int, Answer]:
        """What is known of this call, by the first of the points that each answer is for."""
        found = {}
        for record, numbers in self._calls.pop(call, []):
            values = np.frombuffer(numbers, "<f8").reshape(-1, *shape).copy()
            own = points[record["start"] : record["start"] + len(values)]
            if _digest(own.astype("<f8").tobytes()) != record["points"]:
                self.refuse("was written for other points, as by another model, CPU or version")
            rejected = {int(i): why for i, why in record.get("rejected", {}).items()}
            found[record["start"]] = Answer(values, rejected, record.get("single", False))
        return found

    def add(self, call: int, start: int, points: Array, answer: Answer, files: set[Path]) -> None:
        record: dict[str, Any] = {"call": call, "start": start}
        record["points"] = _digest(points.astype("<f8").tobytes())
        if answer.is_single:
            record["single"] = True
        if answer.rejected:
            record["rejected"] = answer.rejected
        if new := {str(f): _digest(f.read_bytes()) for f in files if str(f) not in self._files}:
            record["files"] = new
            self._files |= new
        try:
            self._write(record, answer.values.astype("<f8").tobytes())
        except OSError as error:
            raise RunError(
                f"cannot write to {self.path}: {error.strerror}; what it holds is intact"
            ) from None

    def _write(self, record: dict[str, Any], numbers: bytes) -> None:
        if self._file is None:
            self._file = self.path.open("ab")
            self._file.truncate(self._end)
            if not self._end:
                self._file.write(_MAGIC)
                self._write(self._head, b"")
        text = json.dumps(record).encode()
        self._file.write(
            _FRAME.pack(len(text), len(numbers), zlib.crc32(text + numbers)) + text + numbers
        )
        self._file.flush()

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
