"""Finds experiments on disk, as stores or as the summaries that stand in for them."""

import json
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ...core.settings import resolve_name, unknown_name
from ...errors import InputError
from ...runtime import migrations
from ..config.experiment import bundled
from ..store import STORE_NAME, Store
from .judge.reruns import rerun_interval
from .values.entries import Data
from .values.summary import SUMMARY_FORMAT, summarise

SUMMARY_NAME = "summary.json"
_NUMERALS = {"iii": 3, "iv": 4, "v": 5, "vi": 6, "vii": 7}


@dataclass(frozen=True)
class Found:
    """An experiment's folder, and what to call it."""

    folder: Path
    name: str

    @property
    def has_store(self) -> bool:
        return (self.folder / STORE_NAME).exists()

    def summary(self, intervals: bool = False, curves: bool = False) -> Data:
        """Verdicts need `intervals` and figures need `curves`; both take time."""
        if self.has_store:
            with Store.reading(self.folder) as store:
                summary = summarise(store, curves, rerun_interval if intervals else None)
            return summary | {"name": self.name}
        path = self.folder / SUMMARY_NAME
        try:
            summary = json.loads(path.read_text("utf-8"))
            version = summary["aisbench_summary"]
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f"{path} is not an aisbench summary; move it away") from None
        if version > SUMMARY_FORMAT:
            raise InputError(f"{path} is from a newer aisbench; upgrade to read it")
        return migrations.summary(summary) | {"name": self.name}


def reference_folder() -> Path:
    """Of the reference results: inside the package, or beside it in a checkout."""
    package = Path(__file__).parents[2]
    inside = package / "reference"
    return inside if inside.is_dir() else package.parent / "results" / "reference"


def reference_of(name: str) -> Data:
    """The summary of a bundled config's reference run."""
    return Found(reference_folder() / name, name).summary()


def is_summary(path: Path) -> bool:
    """Other tools write a `summary.json` too."""
    try:
        with path.open("rb") as file:
            return b'"aisbench_summary"' in file.read(64)
    except OSError:
        return False


def find_experiments(path: str | os.PathLike[str]) -> list[Found]:
    """Every experiment at or under `path`: the user's own by name, then the papers' in order.

    Where there is no such path, a bundled config's name, or `reference`, gives reference results.
    """
    root = Path(path)
    if is_bundled(root):
        root = reference_folder() / (resolve_name(str(root), bundled()) or "")
    if root.suffix in (".yaml", ".yml") and root.is_file():
        root = _results_of(root)
    if root.is_file():
        if root.name not in (STORE_NAME, SUMMARY_NAME):
            raise InputError(f"{root} is not an aisbench store; give the folder of a run")
        root = root.parent
    folders = {each.parent for each in root.rglob(STORE_NAME)}
    folders |= {each.parent for each in root.rglob(SUMMARY_NAME) if is_summary(each)}
    if not folders:
        raise InputError(f"no results under {root}; `aisbench run CONFIG` makes some")
    names = {
        f: root.resolve().name if f == root else f.relative_to(root).as_posix() for f in folders
    }
    places = {name: place for place, name in enumerate(bundled())}

    def order(found: Found) -> tuple[bool, int, Path]:
        place = places.get(found.folder.name, -1)
        return place >= 0 and not found.has_store, place, found.folder

    return sorted((Found(folder, names[folder]) for folder in folders), key=order)


def _results_of(config: Path) -> Path:
    """Another config of the same name may have run into its folder."""
    folder = Path("results", config.stem)
    if (folder / STORE_NAME).exists():
        with Store.reading(folder) as store:
            ran = store.plan().get("command", {}).get("config")
        if ran and bundled().get(ran, folder / ran).resolve() != config.resolve():
            raise InputError(f"{folder} holds the results of another config; run {config} first")
    return folder


def is_bundled(path: Path) -> bool:
    return not path.exists() and resolve_name(str(path), [*bundled(), "reference"]) is not None


def with_table(summaries: list[Data], wanted: str) -> list[Data]:
    """The summaries with just the table of that title, printed name, APIS numeral or number."""
    word = wanted.strip().casefold()
    printed = f"apis-table-{_NUMERALS.get(word, word)}"
    inside = re.compile(rf"(?<!\w){re.escape(word)}(?!\w)")
    tests: list[Callable[[Data], object]] = [
        lambda t: word in (t["title"].casefold(), t["published"]),
        lambda t: t["published"] == printed,
        lambda t: word == str(t["number"]),
        lambda t: inside.search(t["title"].casefold()),
    ]
    numbered = [[t | {"number": n} for n, t in enumerate(s["tables"], 1)] for s in summaries]
    for test in tests:
        chosen = [list(filter(test, tables)) for tables in numbered]
        if any(chosen):
            return [s | {"tables": own} for s, own in zip(summaries, chosen, strict=True) if own]
    titles = [t["published"] or t["title"] or str(t["number"]) for own in numbered for t in own]
    raise InputError(f"--table: {unknown_name('table', wanted, dict.fromkeys(titles))}")
