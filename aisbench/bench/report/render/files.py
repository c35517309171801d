"""The files that stand beside an experiment's store, and the reference results that replace it."""

import json
from pathlib import Path
from typing import Any

from ....errors import InputError
from ....runtime.files import write_unless_in_use, write_whole
from ...store import STORE_NAME
from ..judge.verdicts import VERDICTS, compare
from ..results import SUMMARY_NAME, find_experiments, is_summary
from ..values.entries import Data
from .comparisons import render_comparisons
from .tables import SUFFIXES, render_tables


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
