"""One experiment's trials as a data frame, and as CSV."""

import os
from collections.abc import Iterator
from itertools import chain
from typing import Any, TextIO

import numpy as np
import pandas as pd

from ....core.integrands import field_of
from ....core.settings import spell
from ....errors import InputError
from ....kernels import Array
from ...store import Store
from ..results import find_experiments
from .formats import csv_field

_FIRST = ("log_z", "ess", "evaluations", "gradient_evaluations")
_LATER = ("seconds", "cpu_seconds", "ness", "max_weight", "collapses", "distrusted", "log_z_se")
_OF_A_STEP = ("iteration", "evaluations", "cpu_seconds", "ness", "ness_plain", "kl")


def _frames(path: str | os.PathLike[str], traces: bool) -> Iterator[pd.DataFrame]:
    """An empty frame with all the columns, and then a frame for each cell that has trials."""
    found = [each for each in find_experiments(path) if each.has_store]
    if len(found) != 1:
        names = ", ".join(str(each.folder) for each in found)
        raise InputError(
            f"{path} holds several experiments; choose one of {names}"
            if found
            else f"{path} holds summaries only, no trials; run the experiment to get them"
        )
    with Store.reading(found[0].folder) as store:
        plan = store.plan()
        settings = list(dict.fromkeys(name for cell in plan["cells"] for name in cell["settings"]))
        vectors = _vectors(list(plan["targets"].values()))
        means, variances, errors, *integrands = vectors.values()
        results = [*means, *_FIRST, *variances, *_LATER, *errors]
        results = [*_OF_A_STEP, *means, *variances] if traces else results
        called = {name: name + "_" * (name in settings) for name in (*results, *chain(*integrands))}
        columns = ["algorithm", "label", "target", *settings, "trial", "status", *called.values()]
        samples = (store.records(cell["key"], limit=1) for cell in plan["cells"])
        stored = {name for one in samples if one is not None for name in one.dtype.names or ()}
        if traces and "trace_iteration" not in stored:
            raise InputError(f"{path} holds no traces; add trace: true to its config, and rerun it")
        yield pd.DataFrame(columns=columns)
        for cell in plan["cells"]:
            if (records := store.records(cell["key"])) is not None:
                fields = {name: records[name] for name in records.dtype.names or ()}
                fields = _steps(fields) if traces else fields
                for name in vectors.keys() & fields.keys():
                    fields |= dict(zip(vectors[name], fields[name].T, strict=False))
                own: dict[str, Any] = {key: cell[key] for key in ("algorithm", "label", "target")}
                own |= {name: _setting(value) for name, value in cell["settings"].items()}
                own["trial"] = fields["trial"]
                own["status"] = np.where(fields["degenerate"], "degenerate", "ok")
                own |= {column: fields[name] for name, column in called.items() if name in fields}
                yield pd.DataFrame(own).reindex(columns=columns)


def _vectors(targets: list[dict[str, Any]]) -> dict[str, list[str]]:
    """The columns of each field that may have several."""
    dim = max(each["dim"] for each in targets)
    found = {name: [f"{name}_{d}" for d in range(dim)] for name in ("mean", "variance", "mean_se")}
    for name in targets[0].get("integrands", ()):
        size = max(each["integrands"][name]["size"] for each in targets)
        found[field_of(name)] = [name] if size == 1 else [f"{name}_{d}" for d in range(size)]
    return found


def _steps(records: dict[str, Array]) -> dict[str, Array]:
    """The fields of the traces, with a row for each step of each trial."""
    iterations = records["trace_iteration"]
    trial, step = np.nonzero(np.diff(iterations, prepend=0))  # the last may have been repeated
    traced = (name for name in records if name.startswith("trace_"))
    fields = {name.removeprefix("trace_"): records[name][trial, step] for name in traced}
    fields["iteration"] = fields["iteration"].astype(int)
    return fields | {name: records[name][trial] for name in ("trial", "degenerate")}


def _setting(value: Any) -> Any:
    return spell(value) if isinstance(value, dict | list) else value


def load_trials(path: str | os.PathLike[str], traces: bool) -> pd.DataFrame:
    empty, *frames = _frames(path, traces)
    if not frames:
        return empty
    filled = [frame.dropna(axis=1, how="all") for frame in frames]
    return (
        pd.concat(filled, ignore_index=True).reindex(columns=empty.columns).copy()
    )  # in one block


def export_trials(path: str | os.PathLike[str], file: TextIO, traces: bool) -> None:
    """A cell at a time, so that memory does not grow with the experiment."""
    for number, frame in enumerate(_frames(path, traces)):
        for name in frame.columns[: frame.columns.get_loc("trial")] if len(frame) else ():
            frame[name] = csv_field(frame[name].iloc[0])
        header = [csv_field(name) for name in frame.columns] if number == 0 else False
        frame.to_csv(file, header=header, index=False, lineterminator="\n")
