"""One entry of a table: from the trials of its cells to a value with its standard error."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ....core.settings import spell
from ....kernels import Array
from ....runtime.recipes import digest_of
from ....toolkit.steps.diagnostics import LEAST_ESS
from ...config.layout import TUNING
from .metrics import METRICS, entry_values, metric_for, seen_as, why_no_value
from .statistics import Estimate, estimate, of_share, of_squared_bias, over_data_sets
from .tuning import joined, over_targets, scored

Data: TypeAlias = dict[str, Any]
_MEASURED_BY = ("metric", "statistic", "reduce", "components", "between", "scale")


def entry_id(measure: Data, keys: list[str]) -> str:
    """The same for two entries that say the same of the same cells, whose `keys` these are."""
    own = [keys[i] for i in measure["cells"]]
    return digest_of([sorted(own), _measured_by(measure, _MEASURED_BY)])[:16]


def _measured_by(measure: Data, names: Iterable[str]) -> list[Any]:
    return [*(measure[name] for name in names), *filter(None, [measure.get("of")])]


def grids_among(targets: dict[int, Data]) -> dict[str, list[int]]:
    """For each target, the cells among which a setting is chosen. Cells go by their index."""
    grids: dict[str, list[int]] = {}
    for index, target in targets.items():
        name = " ".join([target["name"], spell(target["settings"])]).removesuffix(" {}")
        grids.setdefault(name, []).append(index)
    return grids


@dataclass(frozen=True)
class Entry:
    """`measure` is the entry as the plan has it. Each cell has its records, and its target."""

    measure: Data
    cells: list[tuple[Array | None, Data]]

    @classmethod
    def of(cls, measure: Data, cells: Iterable[tuple[Array | None, Data]]) -> "Entry":
        return cls(measure, [seen_as(measure.get("of"), *cell) for cell in cells])

    @cached_property
    def values(self) -> list[Array]:
        """What the trials give, for each cell that has any; nothing until every cell has run."""
        if len(self._run) < len(self.cells) or self.measure["reduce"] in TUNING:
            return []
        return [own for cell in self._run if len(own := entry_values(self.measure, *cell))]

    @cached_property
    def by_data_set(self) -> list[list[Array]]:
        """For each cell, the `values` of each data set that all have any for; or nothing."""
        count = len(self.cells[0][1].get("data_sets", ()))
        if not self.values or any(len(t.get("data_sets", ())) != count for _, t in self.cells):
            return []
        sets = [
            [entry_values(self.measure, r[r["trial"] % count == n], t) for r, t in self._run]
            for n in range(count)
        ]
        return [list(own) for own in zip(*(s for s in sets if all(map(len, s))), strict=True)]

    @property
    def _run(self) -> list[tuple[Array, Data]]:
        return [(records, target) for records, target in self.cells if records is not None]

    @property
    def takes_lowest(self) -> bool:
        """Whether its best or worst cell is that of the lowest value."""
        metric = METRICS[self.measure["metric"]]
        return (self.measure["reduce"] == "worst") == metric.higher_is_better

    def reduce(self, by_cell: Any) -> Array:
        """The best, worst or average over the first axis."""
        if self.measure["reduce"] == "average":
            return np.mean(by_cell, axis=0)
        return (np.min if self.takes_lowest else np.max)(by_cell, axis=0)

    def summary(self) -> Data:
        """If the truth is from draws, what its error does to the value adds to the `se`."""
        result = self._summary()
        if result["value"] is not None and any(target.get("mean_se") for _, target in self.cells):
            others = (
                replace(self, cells=self._shifted(side))._summary()["value"] for side in (-1, 1)
            )
            result["se"] = np.hypot(
                result["se"], max(abs(each - result["value"]) for each in others)
            )
        return result

    def _shifted(self, side: int) -> list[tuple[Array | None, Data]]:
        return [
            (r, t | {"mean": t["mean"] + side * np.array(t["mean_se"] or 0)}) for r, t in self.cells
        ]

    def _summary(self) -> Data:
        result = {key: self.measure[key] for key in ("row", "column", "cells")}
        result["metric"] = metric_for(self.measure["metric"], self.cells[0][1])
        result["measure"] = digest_of(
            _measured_by(self.measure, (k for k in _MEASURED_BY if k != "reduce"))
        )[:6]
        result |= {"value": None, "se": None, "trials": 0, "degenerate": 0, "unreliable": 0}
        stored = [records for records, _ in self._run]
        if len(stored) == len(self.cells) and self.measure["reduce"] != "piloted":
            result["trials"] = min(map(len, stored))
            result["degenerate"] = sum(int(records["degenerate"].sum()) for records in stored)
        if self.parts:
            return result | self._over_targets(result["trials"])
        if self.by_data_set:
            result["data_sets"] = len(self.by_data_set[0])
        if self.values and (
            why := next(filter(None, (why_no_value(self.measure, *c) for c in self._run)), None)
        ):
            return result | {"why": why}
        return result | self._estimate() if self.values else result

    @cached_property
    def _choices(self) -> dict[str, tuple[Data, list[tuple[int, Array]]]]:
        """For each target, its trials that score, with the index of their cell."""
        by_index, found = dict(zip(self.measure["cells"], self.cells, strict=True)), {}
        for name, grid in grids_among({i: target for i, (_, target) in by_index.items()}).items():
            target = by_index[grid[0]][1]
            parts = scored([by_index[i][0] for i in grid], target, self.measure["reduce"])
            found[name] = target, [(grid[place], records) for place, records in parts]
        return found

    @cached_property
    def parts(self) -> dict[str, "Entry"]:
        """If it chooses a setting: an entry for each target, once all have trials that score."""
        if self.measure["reduce"] not in TUNING or not all(
            own for _, own in self._choices.values()
        ):
            return {}
        measure = self.measure | {"reduce": None}
        return {
            name: Entry(measure, [(joined(own), t)]) for name, (t, own) in self._choices.items()
        }

    @property
    def chosen(self) -> list[int]:
        """The indices of the cells whose trials are in its `parts`."""
        return list(dict.fromkeys(i for _, own in self._choices.values() for i, _ in own))

    def _over_targets(self, trials: int) -> Data:
        parts = {name: part._summary() for name, part in self.parts.items()}
        each = [
            Estimate(np.inf, np.nan) if p["value"] is None else Estimate(p["value"], p["se"])
            for p in parts.values()
        ]
        with np.errstate(all="ignore"):
            whole = over_targets(each, self.measure["metric"], self.measure["statistic"])
        why = next(({"value": None, "why": p["why"]} for p in parts.values() if "why" in p), {})
        result = {"value": whole.value, "se": whole.se} | why
        result["trials"] = trials or min(part["trials"] for part in parts.values())
        result["degenerate"] = sum(part["degenerate"] for part in parts.values())
        result["unreliable"] = float(np.mean([part["unreliable"] for part in parts.values()]))
        ranked = {"by_target": {name: e.value for name, e in zip(parts, each, strict=True)}}
        return result | ranked if self.measure["metric"] == "rank" else result

    def _estimates(self) -> list[Estimate]:
        statistic = self.measure["statistic"]
        if self.by_data_set:
            return [over_data_sets(own, statistic) for own in self.by_data_set]
        if METRICS[self.measure["metric"]].is_share and statistic == "mean":
            return [of_share(own, 100 * self.measure["scale"]) for own in self.values]
        if self.measure["metric"] == "squared_bias" and statistic == "mean":
            spreads = replace(self, measure=self.measure | {"metric": "variance"}).values
            return list(map(of_squared_bias, self.values, spreads))
        is_spread = metric_for(self.measure["metric"], self.cells[0][1]) == "variance"
        return [estimate(own, statistic, is_spread) for own in self.values]

    def _estimate(self) -> Data:
        shares = [_unreliable(r) for r, t in self._run if len(entry_values(self.measure, r, t))]
        with np.errstate(all="ignore"):
            means, errors = np.array([[e.value, e.se] for e in self._estimates()]).T
            if self.measure["reduce"] == "average":
                se = np.sqrt((errors**2).sum()) / len(errors)
                return {"value": means.mean(), "se": se, "unreliable": np.mean(shares)}
        chosen = means.argmin() if self.takes_lowest else means.argmax()
        return {"value": means[chosen], "se": errors[chosen], "unreliable": shares[chosen]}


def _unreliable(records: Array) -> float:
    """The share of trials that were cut short, or that `sample` would warn of, by their records."""
    flagged = records["ess"] < LEAST_ESS
    for name in {"distrusted", "out_of_time"}.intersection(records.dtype.names or ()):
        flagged = flagged | records[name]
    return float(np.mean(flagged & ~records["degenerate"]))
