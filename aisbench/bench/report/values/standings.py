"""Which entries of a table compete with each other, which wins, and what each cost."""

import math
from collections.abc import Iterable

from .entries import Data
from .metrics import METRICS

_APART = 2  # standard errors of a difference
_STORED_DIGITS = 1e-6  # a borrowed value has seven, and may equal one that has all
_UNEQUAL = 1.05
_OFTEN = 0.1  # the share of unreliable trials at which an entry is flagged


def samplers_are_columns(summary: Data, table: Data) -> bool:
    labels: list[set[str]] = [set() for _ in table["columns"]]
    for entry in table["entries"]:
        labels[entry["column"]] |= {summary["cells"][i]["label"] for i in entry["cells"]}
    return max(map(len, labels)) == 1 and len(set().union(*labels)) > 1


def contests(summary: Data, table: Data) -> list[list[Data]]:
    """Entries of one column that measure the same on the same targets.

    Where each column is a sampler, they are those of one row.
    """
    line = "row" if samplers_are_columns(summary, table) else "column"
    groups: dict[tuple[object, ...], list[Data]] = {}
    for entry in table["entries"]:
        if entry["value"] is not None:
            targets = frozenset(summary["cells"][i]["target"] for i in entry["cells"])
            key = entry[line], entry["metric"], entry.get("measure"), targets
            groups.setdefault(key, []).append(entry)
    return [group for group in groups.values() if len(group) > 1]


def leaders(entries: list[Data], higher_is_better: bool = False) -> list[Data]:
    """The best entry, and then those that cannot be told from it.

    Positive values must be near in their logs too. One failed trial gives an MSE a standard error
    as large as itself, which would otherwise tie it with anything smaller.
    """
    best = (max if higher_is_better else min)(entries, key=lambda entry: entry["value"])

    def is_near(entry: Data) -> bool:
        (a, da), (b, db) = ((each["value"], each["se"] or 0) for each in (entry, best))
        if a > 0 and b > 0 and abs(math.log(a) - math.log(b)) > _APART * math.hypot(da / a, db / b):
            return False
        return bool(abs(a - b) <= _APART * math.hypot(da, db))

    return [best, *(entry for entry in entries if entry is not best and is_near(entry))]


def standings(summary: Data, table: Data) -> dict[tuple[int, int], str]:
    """`best` or `tied`, by row and column."""
    found = {}
    is_share = any(text.startswith("percentage of trials, by") for text in table["measures"])
    for group in () if is_share else contests(summary, table):
        metric = METRICS[group[0]["metric"]]
        if metric.is_merit and len({entry["value"] for entry in group}) > 1:
            first = leaders(group, metric.higher_is_better)
            for entry in first:
                is_best = math.isclose(entry["value"], first[0]["value"], rel_tol=_STORED_DIGITS)
                found[entry["row"], entry["column"]] = "best" if is_best else "tied"
    return found


def is_unreliable(entry: Data) -> bool:
    is_affected = METRICS[entry["metric"]].needs_good_weights and entry["value"] is not None
    return is_affected and entry["unreliable"] > _OFTEN


def cells_behind(summary: Data, entry: Data) -> list[Data]:
    """Those whose trials an entry scores: if pilot trials chose some, those alone."""
    cells = [summary["cells"][i] for i in entry["cells"]]
    return [c for c in cells if c["key"] in entry["chosen"]] if "chosen" in entry else cells


def costs(summary: Data, entries: Iterable[Data], name: str) -> list[float]:
    """The average `evaluations` or `gradient_evaluations` of each cell behind these entries."""
    cells = (cell for entry in entries for cell in cells_behind(summary, entry))
    return [cell.get(name, 0) for cell in cells if cell["trials"]]


def cost_is_unequal(summary: Data, table: Data, name: str) -> bool:
    for group in contests(summary, table):
        most = [max(costs(summary, [entry], name), default=0) for entry in group]
        if METRICS[group[0]["metric"]].is_merit and max(most) > _UNEQUAL * min(most):
            return True
    return False
