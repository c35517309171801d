"""Expands a config's targets, algorithms and lists of settings into cells."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from ...core.settings import spell
from ...core.target import Prices, Target
from ...errors import InputError
from ...kernels import Array
from ...runtime.job import Job
from ...runtime.recipes import TargetRecipe, cargo_of
from .algorithm import Algorithm, check_taken
from .cell import Cell
from .counts import Counts
from .entries import LABEL, as_entry, read_target
from .integrands import OnTarget, read_integrands
from .section import Place, Section, is_list

MAX_CELLS = 100_000


@dataclass(frozen=True)
class Common:
    """What a config says of all its cells."""

    seed: int
    trace: bool
    data_sets: int | None
    counts: Counts
    cost: dict[str, float] | None
    is_free: bool  # whether every sampler runs in a model's free coordinates
    cpu_limit: float | None
    top: Section  # with its `integrands`


class Targets:
    """The distinct targets of a config, built once each, by a label that is theirs alone."""

    def __init__(self) -> None:
        self.by_label: dict[str, tuple[TargetRecipe, Target]] = {}
        self.places: dict[str, Place] = {}
        self.integrands: dict[str, dict[str, OnTarget]] = {}
        self._truths: dict[str, tuple[Array | None, float | None]] = {}

    def truth(self, label: str) -> tuple[Array | None, float | None]:
        if label not in self._truths:
            self._truths[label] = self.by_label[label][1].truth()
        return self._truths[label]

    def read(self, value: Any, place: Place) -> list[str]:
        """The labels of an entry's targets. A list for `dim` is an axis."""
        entry = as_entry(value, place, "target").respelled(["dim"])
        if not is_list(entry.get("dim")):
            return [self._read(entry, False)]
        return [self._read(entry.changed("dim", dim), True) for dim in entry.listed("dim")]

    def _read(self, entry: Section, is_on_axis: bool) -> str:
        recipe = read_target(entry)
        with entry.place.blamed("target: "):
            cargo_of([recipe], False)  # refuses what cannot reach a worker
        own = {} if recipe.code or entry.read(LABEL) else recipe.settings
        own = own | ({"dim": recipe.complete_settings["dim"]} if is_on_axis else {})
        short = (f"{k}={spell(v)}" for k, v in own.items() if not isinstance(v, list))
        base = " ".join([entry.read(LABEL) or recipe.name, *short])
        label, number = base, 1
        while label in self.by_label and self.by_label[label][0] != recipe:
            number += 1
            label = f"{base} #{number}"
        if label not in self.by_label:
            with entry.place.blamed("target: "):
                self.by_label[label], self.places[label] = (recipe, recipe.build()), entry.place
        return label


def expand(
    shared: Section,
    algorithms: list[Algorithm],
    cases: list[Section],
    common: Common,
    other_keys: list[str],
) -> tuple[list[Cell], Targets]:
    """`shared` and each of the `cases` hold settings, and may hold a `target`."""
    for level in [shared, *cases]:
        check_taken(level.without(["target"]), algorithms, other_keys)
    literal = {name for algorithm in algorithms for name in algorithm.sampler.accepted()}
    targets, blocks, count = Targets(), [], 0
    for case in cases:
        source = case if "target" in case else shared
        if "target" not in source:
            source.place.fail("target is missing; add a line such as target: toy5")
        labels = [
            label
            for value in source.listed("target")
            for label in targets.read(value, source.at("target"))
        ]
        for algorithm in algorithms:
            given = algorithm.given([shared, case], literal)
            axes = algorithm.axes(given)
            count += len(labels) * math.prod(map(len, axes.values()))
            if count > MAX_CELLS:
                shared.place.fail(f"the grid is over the limit of {MAX_CELLS:,} cells; split it")
            blocks += [(algorithm, label, given, axes) for label in labels]
    targets.integrands = read_integrands(common.top, targets.by_label, literal)
    cells: dict[tuple[str, str, str, int | None], Cell] = {}
    for algorithm, label, given, axes in sorted(blocks, key=lambda b: algorithms.index(b[0])):
        for cell in _cells(algorithm, label, targets, given, axes, common):
            name = cell.job.key, cell.label, label, cell.budget
            first = cells.setdefault(name, cell)
            cells[name] = (
                first if first.trials >= cell.trials else replace(first, trials=cell.trials)
            )
    return list(cells.values()), targets


def _cells(
    algorithm: Algorithm,
    label: str,
    targets: Targets,
    given: Section,
    axes: dict[str, list[Any]],
    common: Common,
) -> Iterator[Cell]:
    (recipe, target), sampler = targets.by_label[label], algorithm.sampler
    sets = common.data_sets if target.simulated else None
    trials = common.counts.of(algorithm.counts)
    integrands = tuple(each.recipe for _, each in sorted(targets.integrands[label].items()))
    if common.cost and "budget" in axes and sampler.uses_derivatives:
        target = target.priced(_prices(common.cost, target))
    # Where that moves no sampler, the cell stays the same, and so do its stored trials.
    is_moved = common.is_free and sampler.view(target) is target and target.free() is not target
    target = target.only_free() if is_moved else target
    others = {
        "trace": common.trace,
        "data_sets": sets,
        "integrands": integrands,
        "prices": target.prices,
        "is_free": is_moved,
        "cpu_limit": common.cpu_limit,
    }
    for values in itertools.product(*axes.values()):
        point = dict(zip(axes, values, strict=True))
        try:
            settings = sampler.complete(point, target)
        except InputError as error:  # its message starts with the setting at fault, if there is one
            given.at(str(error).partition(":")[0]).fail(f"{error} (for {algorithm.label})")
        job = Job.of(recipe, algorithm.recipe, sampler, settings, common.seed, **others)
        evaluations = sampler.evaluations(settings, target)
        # A user's target is called trial by trial, so little is shared.
        together = sampler.together(settings, target.dim) if recipe.built_in else 1
        budget = point.get("budget")
        yield Cell(
            job, algorithm.label, label, budget, evaluations, together, algorithm.added, trials
        )


def _prices(cost: dict[str, float], target: Target) -> Prices:
    """Of the derivatives that it has. A Hessian without a price costs `dim` gradients."""
    gradient = cost.get("gradient", 0)
    hessian = cost.get("hessian", target.dim * gradient)
    return Prices(gradient * target.has_gradient, hessian * target.has_hessian)
