"""The files that stand beside an experiment's store, and the reference results that replace it."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from ...errors import InputError, RunError
from ...execution.store import STORE_NAME
from ..judge.verdicts import VERDICTS, compare
from ..results import SUMMARY_NAME, find_experiments, is_summary
from ..values.entries import Data
from .comparisons import render_comparisons
from .tables import SUFFIXES, render_tables

_log = logging.getLogger("aisbench")


class FileInUseError(RunError):
    """A file cannot be replaced, though its folder can be written to."""


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Replace a file in one step, so that no reader, and no crash, finds half of it."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            yield file
        try:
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


def write_tables(summary: Data, folder: Path, styles: tuple[str, ...] = tuple(SUFFIXES)) -> None:
    for style in styles:
        write_unless_in_use(folder / f"tables.{SUFFIXES[style]}", render_tables([summary], style))


def refuse_reference(folder: Path) -> None:
    """Keep a run out of a folder of summaries, which its store and tables would hide or replace."""
    if not (folder / STORE_NAME).exists():
        summaries = [folder / SUMMARY_NAME, *folder.glob(f"*/{SUMMARY_NAME}")]
        if any(map(is_summary, summaries)):
            raise InputError(f"{folder} holds reference results; choose another folder with --out")


def write_summaries(source: Path, destination: Path) -> list[Path]:
    """Each experiment under `source`, without its trials, in a folder under `destination`."""
    written = []
    for found in find_experiments(source):
        if found.has_store:
            summary = found.summary(intervals=True, curves=True)
            folder = destination / found.name
            if (folder / STORE_NAME).exists():
                raise InputError(f"{folder} holds a run; choose another folder with --out")
            write_summary(summary, folder)
            written.append(folder)
    return written


def write_summary(summary: Data, folder: Path) -> None:
    write_whole(folder / SUMMARY_NAME, _compact(summary))
    write_tables(summary, folder, ("markdown", "latex"))
    if comparisons := compare(summary):
        write_whole(folder / "verdicts.md", render_comparisons(comparisons, "markdown", VERDICTS))


def _compact(summary: Data) -> str:
    """JSON with a line for each cell and entry, so that a later result shows as a small diff."""

    def shortened(value: Any, keep: bool = False) -> Any:
        if isinstance(value, dict):
            return {k: shortened(v, keep or k in ("settings", "targets")) for k, v in value.items()}
        if isinstance(value, list):
            return [shortened(item, keep) for item in value]
        is_long = isinstance(value, float) and abs(value) < 1e308 and not keep
        return float(f"{value:.7g}") if is_long else value

    text = json.dumps(shortened(summary), allow_nan=False)
    return text.replace('{"key": ', '\n{"key": ').replace('{"row": ', '\n{"row": ') + "\n"
