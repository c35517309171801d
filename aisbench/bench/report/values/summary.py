"""An experiment reduced to what tables, verdicts and figures need: plain data, without trials."""

import json
import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from ....kernels import Array
from ...run import paths
from ...store import Store
from .entries import Data, Entry, entry_id
from .metrics import METRICS, Trials, describe_measure, metric_for, per_trial
from .ratios import add_ratios
from .studies import cost_of, studies
from .tuning import rank

SUMMARY_FORMAT = 4
_SHOWN_TRIALS = 100  # of a cell with traces, for figures of single trials

# More fields for an entry, given the tables up to and including its own.
Annotate: TypeAlias = Callable[[Entry, list[Data]], Data]


def summarise(store: Store, curves: bool, annotate: Annotate | None) -> Data:
    plan = {key: value for key, value in store.plan().items() if key != "command"}
    records = [store.records(cell["key"]) for cell in plan["cells"]]
    targets = [plan["targets"][cell["target"]] for cell in plan["cells"]]
    tables, keys = [], [cell["key"] for cell in plan["cells"]]
    for number, table in enumerate(plan["tables"], 1):
        entries, whole = [], []
        for measure in table["entries"]:
            whole.append(
                entry := Entry.of(measure, ((records[i], targets[i]) for i in measure["cells"]))
            )
            own, borrowed = entry.summary(), measure.get("reference", {"trials": -1})
            if entry.parts:
                own["chosen"] = [keys[i] for i in entry.chosen]
            if borrowed["trials"] > own["trials"]:
                own = {k: own[k] for k in ("row", "column", "cells", "measure")} | borrowed
                own["reference"] = True
            elif annotate:
                own |= annotate(entry, plan["tables"][:number])
            entries.append(own | {"id": entry_id(measure, keys)})
        for column in {entry["column"] for entry in entries if entry["metric"] == "rank"}:
            rank([e for e in entries if (e["column"], e["metric"]) == (column, "rank")])
        if "versus" in table:
            add_ratios(whole, entries, table["versus"])
        tables.append(_sorted(table | {"entries": entries, "measures": _measures(table, targets)}))
    cells = [
        _with_results(cell, _cell(own, target, curves))
        for cell, own, target in zip(plan["cells"], records, targets, strict=True)
    ]
    for cell in cells if curves else ():
        if path := store.witness(paths.subject(cell["key"])):
            cell["path"] = json.loads(path)
    head = {"aisbench_summary": SUMMARY_FORMAT, **plan, "runs": list(store.runs().values())}
    if curves:
        head["studies"] = studies(plan, records)
    return dict(_plain(head | {"tables": tables, "cells": cells}))


def _sorted(table: Data) -> Data:
    """With `sort`, the rows go by their value in that column, the best first."""
    if "sort" not in table:
        return table
    keys = dict.fromkeys(range(len(table["rows"])), math.inf)
    for entry in table["entries"]:
        if entry["column"] == table["sort"] and entry["value"] is not None:
            keys[entry["row"]] = entry["value"] * (
                -1 if METRICS[entry["metric"]].higher_is_better else 1
            )
    order = sorted(keys, key=keys.__getitem__)
    entries = [entry | {"row": order.index(entry["row"])} for entry in table["entries"]]
    entries.sort(key=lambda entry: (entry["row"], entry["column"]))
    table = table | ({"versus": order.index(table["versus"])} if "versus" in table else {})
    return table | {"rows": [table["rows"][r] for r in order], "entries": entries}


def _measures(table: Data, targets: list[Data]) -> list[str]:
    """What the entries hold. If they are of many kinds, the labels tell the coordinates."""

    def described(**changes: Any) -> list[str]:
        texts = (describe_measure(e | changes, targets[e["cells"][0]]) for e in table["entries"])
        return list(dict.fromkeys(texts))

    return described() if len(described()) <= 3 else described(components=None)


def _with_results(planned: Data, own: Data) -> Data:
    cell = dict(planned)
    borrowed = cell.pop("reference", own)
    return cell | (borrowed if borrowed["trials"] > own["trials"] else own)


def _cell(records: Array | None, target: Data, curves: bool) -> Data:
    if records is None:
        return {"trials": 0}
    result = {
        "trials": len(records),
        "degenerate": records["degenerate"].sum(),
        "collapsed": np.count_nonzero(records["collapses"]),
        **{name: records[name].mean() for name in ("evaluations", "seconds", "ess")},
    }
    if gradients := records["gradient_evaluations"].mean():
        result["gradient_evaluations"] = gradients
    ok = records[~records["degenerate"]]
    if len(ok):
        name = metric_for("mse", target)
        result[name] = per_trial(name, Trials(ok, target)).mean()
        if curves and "trace_iteration" in (ok.dtype.names or ()):
            result["curves"] = dict(_curves(ok, target))
    return result


def _curves(ok: Array, target: Data) -> Iterator[tuple[str, Any]]:
    """Averages over trials by iteration, and the end of the first few trials."""
    yield "iteration", ok["trace_iteration"][0]
    yield "evaluations", cost_of(ok, "evaluations").mean(axis=0)
    for name in ("ness", "ness_plain"):
        yield name, ok[f"trace_{name}"].mean(axis=0, dtype=float)
    yield "kl", np.median(ok["trace_kl"], axis=0)
    few = ok[:_SHOWN_TRIALS]
    yield "last", {"mean": few["mean"], "std": few["variance"] ** 0.5, "ness": few["ness"]}
    yield "last_kl", few["trace_kl"][:, -1]
    if target["mean"] is not None:
        traced = {name: ok[f"trace_{name}"] for name in ("mean", "variance")}
        running = Trials(traced | {"trial": ok["trial"][:, None]}, target)
        for name in ("mse", "spread_mse"):
            errors = np.ma.masked_invalid(per_trial(name, running))  # until a weight is finite
            yield name, errors.mean(axis=0).filled(np.nan)


def _plain(value: Any) -> Any:
    """JSON's types. NaN becomes None, and an infinity the largest float."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else math.copysign(np.finfo(float).max, value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
