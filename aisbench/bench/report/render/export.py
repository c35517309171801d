"""One experiment's trials as a data frame, and as CSV."""

import os
from collections.abc import Iterator
from typing import Any, TextIO

import numpy as np
import pandas as pd

from ....core.settings import spell
from ....errors import InputError
from ...store import Store
from ..results import find_experiments
from .formats import csv_field


def _frames(path: str | os.PathLike[str]) -> Iterator[pd.DataFrame]:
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
        means = [f"mean_{d}" for d in range(max(each["dim"] for each in plan["targets"].values()))]
        results = ["log_z", "ess", "evaluations", "gradient_evaluations"]
        columns = ["algorithm", "label", "target", *settings, "trial", "status", *means, *results]
        yield pd.DataFrame(columns=columns)
        for cell in plan["cells"]:
            if (records := store.records(cell["key"])) is not None:
                own: dict[str, Any] = {key: cell[key] for key in ("algorithm", "label", "target")}
                own |= {name: _setting(value) for name, value in cell["settings"].items()}
                own |= {name: records[name] for name in ("trial", *results)}
                own["status"] = np.where(records["degenerate"], "degenerate", "ok")
                own |= dict(zip(means, records["mean"].T, strict=False))
                yield pd.DataFrame(own).reindex(columns=columns)


def _setting(value: Any) -> Any:
    return spell(value) if isinstance(value, dict | list) else value


def load_trials(path: str | os.PathLike[str]) -> pd.DataFrame:
    empty, *frames = _frames(path)
    if not frames:
        return empty
    filled = [frame.dropna(axis=1, how="all") for frame in frames]
    return pd.concat(filled, ignore_index=True).reindex(columns=empty.columns)


def export_trials(path: str | os.PathLike[str], file: TextIO) -> None:
    """A cell at a time, so that memory does not grow with the experiment."""
    for number, frame in enumerate(_frames(path)):
        for name in frame.columns[: frame.columns.get_loc("trial")] if len(frame) else ():
            frame[name] = csv_field(frame[name].iloc[0])
        header = [csv_field(name) for name in frame.columns] if number == 0 else False
        frame.to_csv(file, header=header, index=False, lineterminator="\n")
