"""The curves that a paper shows: each sampler's error at its tuned setting, against one thing.

A study has the `x` and `y` that it is about, the integrand that it is `of`, and `panels`. Each of
those has a curve for each label: its `x`, `y` and `se`, and the keys of the `chosen` cells.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core.settings import spell
from ....kernels import Array
from ....runtime.migrations import evenly
from .entries import Data
from .metrics import Trials, metric_for, per_trial, seen_as
from .statistics import estimate
from .tuning import joined, scored

_POINTS = 40  # of a curve through a run
_OF_A_RUN = (("evaluations", "error"), ("cpu_seconds", "error"), ("evaluations", "ness"))


@dataclass(frozen=True)
class _Cell:
    planned: Data
    records: Array
    target: Data

    @property
    def cost(self) -> float:
        """What the cells that it may be tuned against share."""
        own = self.planned["settings"]
        return own.get("budget") or float(f"{self.records['evaluations'].mean():.2g}")

    def along(self, name: str) -> Any:
        return self.target["dim"] if name == "dim" else self.planned["settings"].get(name)

    def panel(self, x: str) -> tuple[str, str | None]:
        """Its target, or the family of that; and its start, which is never tuned."""
        others = {k: v for k, v in self.target["settings"].items() if k != "dim"}
        family = f"{self.target['name']} {spell(others)}".removesuffix(" {}")
        return family if x == "dim" else self.planned["target"], spell(self.along("init"))


def cost_of(records: Array, name: str) -> Array:
    """The `evaluations` or `cpu_seconds` of each trial, at each step of its trace."""
    if f"trace_{name}" in (records.dtype.names or ()):
        return np.asarray(records[f"trace_{name}"], float)
    return evenly(records["trace_iteration"], Trials(records, {}).field(name))


def studies(plan: Data, records: list[Array | None]) -> list[Data]:
    is_piloted = any(e["reduce"] == "piloted" for t in plan["tables"] for e in t["entries"])
    found = []
    for of in [None, *next(iter(plan["targets"].values())).get("integrands", ())]:
        cells = [
            _Cell(cell, *seen_as(of, own, plan["targets"][cell["target"]]))
            for cell, own in zip(plan["cells"], records, strict=True)
            if own is not None
        ]
        for x, y in (*_OF_A_RUN[: 2 if of else 3], ("sigma", "error"), ("dim", "error")):
            how = "piloted" if is_piloted and x != "sigma" else "tuned"
            if panels := list(_panels(cells, x, y, how)):
                metric = metric_for("mse", cells[0].target)
                found.append(
                    {"of": of, "x": x, "y": metric if y == "error" else y, "panels": panels}
                )
    return found


def _groups(cells: Iterable[_Cell], key: Callable[[_Cell], Hashable]) -> dict[Any, list[_Cell]]:
    groups: dict[Any, list[_Cell]] = {}
    for cell in cells:
        groups.setdefault(key(cell), []).append(cell)
    return groups


def _panels(cells: list[_Cell], x: str, y: str, how: str) -> Iterator[Data]:
    for name, own in _groups(cells, lambda cell: cell.panel(x)[0]).items():
        by_label = _groups(own, lambda cell: cell.planned["label"])
        curves = {}
        for label, same in by_label.items():
            starts = _groups(same, lambda cell: cell.panel(x)[1])
            for start, rivals in starts.items():
                if curve := _curve(rivals, x, y, how):
                    curves[label + f" init={start}" * (len(starts) > 1)] = curve
        if (
            any(len(curve["x"]) > 1 for curve in curves.values())
            or x == "cpu_seconds"
            and len(curves) > 1
        ):
            yield {"title": name, "curves": curves}


def _curve(cells: list[_Cell], x: str, y: str, how: str) -> Data | None:
    """Through the longest run if it is traced, and else with a point for each budget."""
    by_cost, is_of_a_run = _groups(cells, lambda cell: cell.cost), x not in ("sigma", "dim")
    if is_of_a_run and "trace_iteration" in (cells[0].records.dtype.names or ()):
        return _through_a_run(by_cost[max(by_cost)], x, y, how)
    if y != "error":
        return None
    if not is_of_a_run:
        by_value = _groups(
            cells, lambda cell: v if isinstance(v := cell.along(x), int | float) else None
        )
        by_value.pop(None, None)
        dearest = {at: max(cell.cost for cell in own) for at, own in by_value.items()}
        by_cost = {at: [c for c in own if c.cost == dearest[at]] for at, own in by_value.items()}
    points, chosen = [], []
    for at, rivals in sorted(by_cost.items()):
        if parts := _scored(rivals, how):
            records, target = joined(parts), rivals[0].target
            found = estimate(per_trial(metric_for("mse", target), Trials(records, target)), "mean")
            place = Trials(records, target).field(x).mean() if x == "cpu_seconds" else at
            points.append((place, found.value, found.se))
            chosen += [rivals[i].planned["key"] for i, _ in parts]
    return (
        dict(zip(("x", "y", "se"), np.transpose(points), strict=True), chosen=chosen)
        if points
        else None
    )


def _scored(rivals: list[_Cell], how: str) -> list[tuple[int, Array]]:
    """Degenerate trials are left out, as in a table."""
    parts = [(0, rivals[0].records)]
    if len(rivals) > 1:
        parts = scored([cell.records for cell in rivals], rivals[0].target, how)
    return [(i, own) for i, records in parts if len(own := records[~records["degenerate"]])]


def _through_a_run(rivals: list[_Cell], x: str, y: str, how: str) -> Data | None:
    """Each trial is read at the same costs, from where all have an estimate."""
    parts, target = _scored(rivals, how), rivals[0].target
    if not parts or y == "error" and target["mean"] is None:
        return None
    trials: list[tuple[Array, Array]] = []
    for _, records in parts:
        running = Trials(
            {"mean": records["trace_mean"], "trial": records["trial"][:, None]}, target
        )
        values = records["trace_ness"] if y == "ness" else per_trial("mse", running)
        costs = cost_of(records, x)
        costs = costs if x == "evaluations" else np.broadcast_to(costs.mean(axis=0), costs.shape)
        trials += [
            (a[np.isfinite(b)], b[np.isfinite(b)]) for a, b in zip(costs, values, strict=True)
        ]
    if not all(len(costs) and costs[0] > 0 for costs, _ in trials):
        return None
    first, last = (max(costs[end] for costs, _ in trials) for end in (0, -1))
    grid = np.unique(np.geomspace(first, last, _POINTS))
    read = np.array([np.interp(grid, *trial) for trial in trials])
    se = [estimate(column, "mean").se for column in read.T]
    return {
        "x": grid,
        "y": read.mean(axis=0),
        "se": se,
        "chosen": [rivals[i].planned["key"] for i, _ in parts],
    }
