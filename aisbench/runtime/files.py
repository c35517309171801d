"""Writes a file in one step, so that no reader, and no crash, finds half of it."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..errors import RunError

_log = logging.getLogger("aisbench")


class FileInUseError(RunError):
    """A file cannot be replaced, though its folder can be written to."""


@contextmanager
def replacing(path: Path, old_to: Path | None = None) -> Iterator[BinaryIO]:
    """The present file is moved to `old_to`, if that is given."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            yield file
        try:
            if old_to is not None:
                path.rename(old_to)
            partial.replace(path)
        except OSError as error:
            raise FileInUseError(
                f"cannot replace {path}: {error.strerror}; if another program has it open, close "
                "it there and run the command again"
            ) from None
    except OSError as error:
        raise RunError(
            f"cannot write {path}: {error.strerror}; what was stored is intact"
        ) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_whole(path: Path, content: str | bytes) -> None:
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def write_unless_in_use(path: Path, content: str | bytes) -> bool:
    """For one of several files: on Windows, a spreadsheet or a viewer may hold the old one."""
    try:
        write_whole(path, content)
    except FileInUseError as error:
        _log.warning(str(error))
        return False
    return True


def free_name(path: Path, tags: Iterable[str]) -> Path:
    """Beside the file, with the first of these endings that nothing has yet."""
    return next(name for tag in tags if not (name := path.with_name(f"{path.name}.{tag}")).exists())
