"""One entry of a table: from the trials of its cells to a value with its standard error."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ....core.settings import spell
from ....kernels import Array
from ....runtime.recipes import digest_of
from ....toolkit.steps.diagnostics import LEAST_ESS
from ...config.shares import SCORING
from .metrics import METRICS, entry_values, metric_for
from .statistics import Estimate, estimate, of_share, over_data_sets
from .tuning import best_pilot, held_out, over_targets

Data: TypeAlias = dict[str, Any]
_MEASURED_BY = ("metric", "statistic", "reduce", "components", "between", "scale")
_TUNING = ("tuned", "piloted")


def entry_id(measure: Data, keys: list[str]) -> str:
    """The same for two entries that say the same of the same cells, whose `keys` these are."""
    own = [keys[i] for i in measure["cells"]]
    return digest_of([sorted(own), [measure[name] for name in _MEASURED_BY]])[:16]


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

    @cached_property
    def values(self) -> list[Array]:
        """What the trials give, for each cell that has any; nothing until every cell has run."""
        if len(self._run) < len(self.cells) or self.measure["reduce"] in _TUNING:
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
        result = {key: self.measure[key] for key in ("row", "column", "cells")}
        result["metric"] = metric_for(self.measure["metric"], self.cells[0][1])
        result["measure"] = digest_of([self.measure[k] for k in _MEASURED_BY if k != "reduce"])[:6]
        result |= {"value": None, "se": None, "trials": 0, "degenerate": 0, "unreliable": 0}
        if self.measure["reduce"] == "piloted":
            return result | self._piloted()
        stored = [records for records, _ in self._run]
        if len(stored) == len(self.cells):
            result["trials"] = min(map(len, stored))
            result["degenerate"] = sum(int(records["degenerate"].sum()) for records in stored)
            if self.measure["reduce"] == "tuned" and result["trials"] > 1:
                return result | self._tuned()
        if self.by_data_set:
            result["data_sets"] = len(self.by_data_set[0])
        return result | self._estimate() if self.values else result

    @cached_property
    def _by_index(self) -> dict[int, tuple[Any, Data]]:
        return dict(zip(self.measure["cells"], self.cells, strict=True))

    @cached_property
    def grids(self) -> dict[str, list[int]]:
        return grids_among({index: target for index, (_, target) in self._by_index.items()})

    def _candidates(self, name: str) -> tuple[list[Any], Data]:
        """The records of each cell in a grid, and its target."""
        records, targets = zip(*(self._by_index[i] for i in self.grids[name]), strict=True)
        return list(records), targets[0]

    @cached_property
    def winners(self) -> dict[str, int]:
        """Of the `grids` that their pilot trials have decided."""
        places = {name: best_pilot(*self._candidates(name)) for name in self.grids}
        return {name: self.grids[name][at] for name, at in places.items() if at is not None}

    def _piloted(self) -> Data:
        """Nothing, until the winner of every grid has a trial that scores."""
        scored = {}
        for name, index in self.winners.items():
            records, target = self._by_index[index]
            if records is not None and len(own := records[SCORING.holds(records["trial"])]):
                scored[name] = own, target
        if len(scored) < len(self.grids):
            return {}
        return self._over_targets(scored) | {"trials": min(len(own) for own, _ in scored.values())}

    def _tuned(self) -> Data:
        candidates = {name: self._candidates(name) for name in self.grids}
        return self._over_targets(
            {name: (held_out(own, target), target) for name, (own, target) in candidates.items()}
        )

    def _over_targets(self, scored: dict[str, tuple[Array, Data]]) -> Data:
        measure = self.measure | {"reduce": None}
        parts = {name: Entry(measure, [cell]).summary() for name, cell in scored.items()}
        each = [
            Estimate(np.inf, np.nan) if p["value"] is None else Estimate(p["value"], p["se"])
            for p in parts.values()
        ]
        with np.errstate(all="ignore"):
            whole = over_targets(each, self.measure["metric"])
        result = {"value": whole.value, "se": whole.se}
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
    """The share of trials that `sample` would warn of, as far as their records tell."""
    flagged = records["ess"] < LEAST_ESS
    if "distrusted" in (records.dtype.names or ()):
        flagged = flagged | records["distrusted"]
    return float(np.mean(flagged & ~records["degenerate"]))
