"""A checkpoint's file: records of JSON and numbers. runtime/formats.md gives the format."""

import json
import os
import struct
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, NoReturn

from ...errors import InputError, RunError
from ...runtime.files import replacing

_MAGIC = b"aisbench checkpoint\n"
_FRAME = struct.Struct("<III")  # the lengths of the JSON and of the numbers, and their CRC-32


class Record(NamedTuple):
    about: dict[str, Any]
    numbers: bytes = b""

    def framed(self) -> bytes:
        text = json.dumps(self.about).encode()
        body = text + self.numbers
        return _FRAME.pack(len(text), len(self.numbers), zlib.crc32(body)) + body


class RecordFile:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
        self._end = 0  # of the last whole record
        self._file: BinaryIO | None = None

    def refuse(self, reason: str) -> NoReturn:
        raise InputError(f"checkpoint: {self.path} {reason}; delete it, or choose another file")

    def read(self) -> list[Record]:
        """Each whole record. A kill may have cut the last one short."""
        try:
            raw = self.path.read_bytes() if self.path.exists() else b""
        except OSError as error:
            raise InputError(f"checkpoint: {self.path} cannot be read: {error.strerror}") from None
        if not raw and not os.access(self.path.parent, os.W_OK):
            raise InputError(f"checkpoint: cannot write to {self.path.parent}; does it exist?")
        if not _MAGIC.startswith(raw[: len(_MAGIC)]):
            self.refuse("is not an aisbench checkpoint")
        records, at = [], len(_MAGIC)
        while (start := at + _FRAME.size) <= len(raw):
            text, numbers, check = _FRAME.unpack_from(raw, at)
            body = raw[start : start + text + numbers]
            if not text or len(body) < text + numbers or zlib.crc32(body) != check:
                break
            records.append(Record(json.loads(body[:text]), body[text:]))
            self._end = at = start + len(body)
        return records

    def append(self, record: Record) -> None:
        try:
            if self._file is None:
                self._file = self.path.open("ab")
                self._file.truncate(self._end)
            self._file.write(record.framed())
            self._file.flush()
        except OSError as error:
            raise RunError(
                f"cannot write {self.path}: {error.strerror}; what it holds is intact"
            ) from None

    def create(self, records: Iterable[Record], old_to: Path | None = None) -> None:
        """In one step, and in place of the present file, which is moved to `old_to` if given."""
        with replacing(self.path.resolve(), old_to) as file:
            file.write(_MAGIC)
            file.writelines(record.framed() for record in records)
            self._end = file.tell()

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
