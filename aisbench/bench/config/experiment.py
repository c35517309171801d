"""Reads a config, or the name of a bundled one, into a validated experiment."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from annotated_types import Le

from ...core.settings import (
    Count,
    Expected,
    Flag,
    Natural,
    NonNegative,
    Positive,
    Setting,
    Text,
    canonical,
    resolve_name,
    seconds_in,
    unknown_name,
)
from ...core.target import Prices
from ...errors import InputError
from ...runtime.job import data_seeds
from ...targets import TARGETS
from ...usercode.source import Source
from .algorithm import Algorithm
from .cell import Cell
from .counts import PAPER_TRIALS, REFERENCE_TRIALS, TRIALS, Counts
from .grid import Common, Targets, expand
from .layout import ReadPrinted, read_tables
from .section import Place, Section
from .yamlfile import read_file, text_of

ConfigLike: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

SEED = Setting("seed", Natural, 1)
_TRACE = Setting("trace", Flag, False)
_DATA_SETS = Setting(
    "data_sets", Annotated[Count, Le(1000), Expected("a whole number from 1 to 1000")], None
)
_BASELINES = Setting(
    "baselines", Annotated[Literal["run", "reference"], Expected("run or reference")], "run"
)
_COORDINATES = Setting("coordinates", Literal["own", "free"], "own")
_BIBLIOGRAPHY = Setting("bibliography", Annotated[str, Expected("the path of a BibTeX file")], "")
_OWN_KEYS = ["title", "algorithm", "cases", "tables", "extends", "integrands", "cost"]
_OWN_KEYS += ["cpu_limit", _COORDINATES.name]
_OWN_KEYS += [each.name for each in (TRIALS, PAPER_TRIALS, REFERENCE_TRIALS)]
_OWN_KEYS += [each.name for each in (SEED, _TRACE, _DATA_SETS, _BASELINES, _BIBLIOGRAPHY)]
_MAX_EXTENDS = 10
_BUNDLED = (  # in the order of the papers and their tables
    *("toy5", "apis-high-dim", "apis-sensors", "apis-epochs", "partial-dm", "gapis", "lais"),
    *("survey", "pmc-two-proposals", "pmc-toy5", "pmc-10d", "pmc-dimensions", "pmc-ar4"),
    *("pmc-sensors", "nonlinear-is", "nonlinear-mpmc", "npmc-degeneracy", "npmc-gmm"),
    *("npmc-kinetic", "gramis-ablation", "gramis", "hard", "suite", "auto"),
)


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    seed: int
    cells: list[Cell]
    targets: Targets
    tables: list[dict[str, Any]]
    base: str | None = None  # the bundled config that it is, or rests on
    borrows: bool = False  # whether that one's reference results stand in for runs
    borrowed: Mapping[str, Any] = field(default_factory=dict)  # what those say of cells, by key
    files: tuple[Path, ...] = ()  # the user's own that it was read from, its config first
    bibliography: str = ""
    command: Mapping[str, Any] = field(default_factory=dict)  # how it was run, for a bundle

    def shrunk(self) -> "Experiment":
        """Every cell at a tiny size, and no table tied to a published one."""
        cells = [replace(cell, job=cell.job.shrunk(), evaluations=None) for cell in self.cells]
        tables = [
            table | {"published": None, "title": f"{table['title']} (smoke test)"}
            for table in self.tables
        ]
        return replace(self, cells=cells, tables=tables, borrows=False)

    def plan(self) -> dict[str, Any]:
        """The resolved config, as the store keeps it: all that tables need, and no code."""
        targets = {}
        for label, (recipe, target) in self.targets.by_label.items():
            mean, log_z = self.targets.truth(label)
            targets[label] = {
                "name": recipe.name,
                "built_in": recipe.built_in,
                "settings": recipe.settings,
                "dim": target.dim,
                "mean": canonical(mean),
                "log_z": log_z,
                **({} if (std := target.deviations()) is None else {"std": canonical(std)}),
                **({"names": target.names} if target.names else {}),
                **({"periods": own} if (own := target.layout.as_json()["periods"]) else {}),
                **self._data_sets(label),
                **({"integrands": own} if (own := self._integrands(label)) else {}),
            }
        cells = [
            {
                "key": cell.job.key,
                "algorithm": cell.job.sampler.name,
                "built_in": cell.job.sampler.built_in,
                "label": cell.label,
                "target": cell.target_label,
                "settings": cell.settings,
                **({"free": True} if cell.job.is_free else {}),
                **({"reference": own} if (own := self.borrowed.get(cell.job.key)) else {}),
            }
            for cell in self.cells
        ]
        head = {"name": self.name, "title": self.title, "seed": self.seed}
        head |= {k: v for k in ("bibliography", "command") if (v := getattr(self, k))}
        return head | {"targets": targets, "cells": cells, "tables": self.tables}

    def _integrands(self, label: str) -> dict[str, Any]:
        return {name: each.about for name, each in self.targets.integrands[label].items()}

    def _data_sets(self, label: str) -> dict[str, Any]:
        """The truth of each data set that the target's trials take in turn, if they do."""
        count = next(cell.job.data_sets for cell in self.cells if cell.target_label == label)
        if not count:
            return {}
        target = self.targets.by_label[label][1]
        truths = [target.with_data([seed]).truth() for seed in data_seeds(self.seed, range(count))]
        return {"data_sets": [{"mean": canonical(mean), "log_z": z} for mean, z in truths]}


def bundled() -> dict[str, Path]:
    """The configs that come with aisbench: inside the package, or beside it in a checkout."""
    package = Path(__file__).parents[2]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {name: folder / f"{name}.yaml" for name in _BUNDLED}


def locate(config: str | os.PathLike[str], folder: Path = Path()) -> Path:
    """The file at this path, or else the bundled config of this name."""
    path = folder / config
    if os.path.isfile(path):  # noqa: PTH113 - unlike Path.is_file, it never raises
        return path
    try:
        return locate_bundled(str(config))
    except InputError as error:
        raise InputError(f"no file {path}, and {error}") from None


def locate_bundled(name: str) -> Path:
    if found := resolve_name(name, bundled()):
        return bundled()[found]
    raise InputError(unknown_name("bundled config", name, bundled()))


def _bundled_name(path: Path) -> str | None:
    """Of the bundled config that this file is, or is an unedited copy of."""
    own = bundled().get(path.stem)
    return path.stem if own and own.read_bytes() == path.read_bytes() else None


def load_config(
    config: ConfigLike,
    trials: int | str | None = None,
    seed: int | None = None,
    read_printed: ReadPrinted | None = None,
) -> Experiment:
    """`trials`, which may be "paper" or "reference", and `seed` override the config's own.

    `read_printed` is for the tables that are `published`.
    """
    if isinstance(config, Mapping):
        name, top, itself = "experiment", Section.of(config, Place(), "config"), None
    else:
        path = locate(config)
        name, top, itself = path.stem, read_file(path), _bundled_name(path)
    files = [top.place.file] if top.place.file else []
    top, entries, base = _with_base(top, files)
    if not entries:
        top.place.fail(_missing_algorithm(top))
    algorithms = [Algorithm.read(*entry) for entry in entries]
    cases = [Section(top.place)]
    if "cases" in top:
        cases = [
            Section.of(c, top.at("cases"), "cases").respelled(["target"])
            for c in top.listed("cases")
        ]
    shared, own = top.without(_OWN_KEYS), top.without(top.keys() - set(_OWN_KEYS))
    own_seed = own.read(SEED)
    seed = own_seed if seed is None else SEED.read(seed)
    rules = _cost(own), own.read(_COORDINATES) == "free", _cpu_limit(own)
    common = Common(seed, own.read(_TRACE), own.read(_DATA_SETS), Counts(own, trials), *rules, own)
    cells, targets = expand(shared, algorithms, cases, common, _OWN_KEYS)
    _check_uses(own, cells, base)
    tables = read_tables(top, cells, targets, read_printed)
    title = top.read(Setting("title", Text, "")).strip() or name
    borrows = own.read(_BASELINES) == "reference"
    files += [table.pop("file") for table in tables if "file" in table]
    bibliography = ""
    if given := own.read(_BIBLIOGRAPHY):
        files.append(own.at(_BIBLIOGRAPHY.name).folder / given)
        bibliography = text_of(files[-1], own.at(_BIBLIOGRAPHY.name))
    codes = (code for cell in cells for recipe in cell.job.recipes for code in recipe.code.values())
    sources = {id(code): code for code in codes if isinstance(code, Source)}.values()
    files += [source.root / name for source in sources for name, _ in source.hashes]
    used = dict.fromkeys(path.resolve() for path in files if path not in bundled().values())
    rest: dict[str, Any] = {"borrows": borrows, "files": tuple(used), "bibliography": bibliography}
    return Experiment(name, title, seed, cells, targets, tables, base or itself, **rest)


def _cost(top: Section) -> dict[str, float] | None:
    if "cost" not in top:
        return None
    if not (isinstance(top["cost"], Mapping) and top["cost"]):
        top.at("cost").fail("cost: expected evaluations, as in {gradient: 1, hessian: 2}")
    given = Section.of(top["cost"], top.at("cost"), "cost").only(Prices._fields, "key of cost")
    return {name: given.read(Setting(name, NonNegative)) for name in given}


def _cpu_limit(top: Section) -> float | None:
    if "cpu_limit" not in top:
        return None
    with top.at("cpu_limit").blamed():
        seconds = seconds_in(top["cpu_limit"], "cpu_limit")
        return float(Setting("cpu_limit", Positive).read(seconds))


def _check_uses(own: Section, cells: list[Cell], base: str | None) -> None:
    if "cost" in own and not any(cell.budget for cell in cells):
        own.at("cost").fail("cost is taken from a budget; give budget in place of T")
    place = own.at(_DATA_SETS.name)
    unused = own.read(_DATA_SETS) and not any(cell.job.data_sets for cell in cells)
    if unused and place.file == own.place.file:
        names = ", ".join(name for name, target in TARGETS.items() if target.simulated)
        place.fail(f"data_sets needs a target that simulates its data: {names}")
    if own.read(_BASELINES) == "reference" and base is None:
        own.at(_BASELINES.name).fail(
            "baselines: reference needs a bundled config; add a line such as extends: toy5"
        )


def _missing_algorithm(top: Section) -> str:
    for key in top:
        if "algorithm?" in (message := unknown_name("key", key, ["algorithm"])):
            top.at(key).fail(message)
    return "algorithm is missing; add a line such as algorithm: apis"


def _with_base(
    top: Section, files: list[Path], depth: int = 0
) -> tuple[Section, list[tuple[Any, Place, bool]], str | None]:
    """The config laid over the one it extends, and the algorithms of both, marked if added.

    The last result is the name of the bundled config that it rests on, if there is one. Each
    file that it reads is added to `files`.
    """
    top = top.respelled([*_OWN_KEYS, "target"])
    listed = top.listed("algorithm") if "algorithm" in top else []
    entries = [(value, top.at("algorithm"), "extends" in top) for value in listed]
    if "extends" not in top:
        return top, entries, None
    place = top.at("extends")
    if depth == _MAX_EXTENDS:
        place.fail(f"extends: the configs extend each other, or go over {_MAX_EXTENDS} deep")
    name = top.read(Setting("extends", Text))
    with place.blamed("extends: "):
        files.append(path := locate(name, place.folder))
        base, inherited, deeper = _with_base(read_file(path), files, depth + 1)
    replaced = [*top, "title"]
    if any(resolve_name(key, ["T", "budget"]) for key in top):
        replaced += ["T", "budget"]
    for key, value in base.items():
        if resolve_name(key, replaced) is None:
            top.put(key, value, base.at(key))
    return top, inherited + entries, path.stem if path.stem in bundled() else deeper
