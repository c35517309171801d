"""Entries of a reference summary, standing in for cells that then need not be run."""

from collections.abc import Collection
from dataclasses import replace

from ...config.cell import Cell
from ...config.experiment import Experiment
from .entries import Data, entry_id

_OF_THE_PLAN = {
    "row",
    "column",
    "cells",
    "id",
    "measure",
    "reference",
    "ratio",
    "ratio_low",
    "ratio_high",
}
_OF_A_PLANNED_CELL = {"key", "algorithm", "built_in", "label", "target", "settings", "free"}


def borrow(experiment: Experiment, reference: Data) -> Experiment:
    """The experiment with a `reference` in each entry of the same cells and measure.

    It goes into the store with the plan, so later reference results change no table.
    """
    known = {
        entry["id"]: {k: v for k, v in entry.items() if k not in _OF_THE_PLAN}
        for table in reference["tables"]
        for entry in table["entries"]
        if entry["trials"] and "id" in entry
    }
    keys = [cell.job.key for cell in experiment.cells]

    def with_reference(measure: Data) -> Data:
        found = known.get(entry_id(measure, keys))
        return measure | {"reference": found} if found else measure

    tables = [t | {"entries": list(map(with_reference, t["entries"]))} for t in experiment.tables]
    cells = {
        cell["key"]: {k: v for k, v in cell.items() if k not in _OF_A_PLANNED_CELL}
        for cell in reference["cells"]
        if cell["trials"]
    }
    return replace(experiment, tables=tables, borrowed=cells)


def of_algorithms(reference: Data, names: Collection[str]) -> Data:
    """The part of a summary that is of these algorithms alone."""
    own = {i for i, cell in enumerate(reference["cells"]) if cell["algorithm"] in names}
    entries = [e for table in reference["tables"] for e in table["entries"] if own >= {*e["cells"]}]
    return {"tables": [{"entries": entries}], "cells": [reference["cells"][i] for i in own]}


def lacking(experiment: Experiment, in_full: bool = False) -> list[Cell]:
    """The cells that must be run. With `in_full`, a reference must have their number of trials."""
    cells = experiment.cells
    needed = {i for i, cell in enumerate(cells) if cell.job.key not in experiment.borrowed}
    for entry in (entry for table in experiment.tables for entry in table["entries"]):
        least = min(cells[i].trials for i in entry["cells"]) if in_full else 1
        if entry.get("reference", {}).get("trials", 0) < least:
            needed.update(entry["cells"])
    return [cells[i] for i in sorted(needed)]
