"""Both error rates of `compare`, from our own trials alone.

`python -m benchmarks.papers.verdict_rates FOLDER [OURS THEIRS]`

Each entry's trials are split in two, by default in halves. One part stands for us, and the other
for a paper. A cell is light-tailed if its errors have a kurtosis under 4; a Gaussian's is 3.
Where there are several data sets, each in turn stands for the paper's, and the others for ours.
"""

import sys
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from aisbench.bench.report.judge.reruns import interval_for
from aisbench.bench.report.judge.verdicts import VERDICTS, judge
from aisbench.bench.report.values.entries import Data, Entry
from aisbench.bench.report.values.metrics import entry_values
from aisbench.bench.store import Store
from aisbench.kernels import Array

from ..common import show


def over_data_sets(
    entry: Data, records: list[Array], target: Data, counts: dict[str, Counter[str]]
) -> None:
    sets = len(target["data_sets"])
    size = min(map(len, records)) // sets
    for left_out in range(sets):
        ours = Entry(entry, [(r[r["trial"] % sets != left_out], target) for r in records])
        theirs = Entry(entry, [(r[r["trial"] % sets == left_out], target) for r in records])
        mine, value = ours.summary() | interval_for(ours, size), theirs.summary()["value"]
        counts["faithful"][judge(mine, value, 0, size)] += 1
        for factor in (3, 10, 100):
            for wrong in (value * factor, value / factor):
                counts[f"off by a factor of {factor}"][judge(mine, wrong, 0, size)] += 1


def rates(folder: Path, sizes: list[int]) -> dict[str, Counter[str]]:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    with Store.reading(folder) as store:
        plan = store.plan()
        printed = [table for table in plan["tables"] if table["published"]]
        for stem, entry in ((t["published"], e) for t in printed for e in t["entries"]):
            cells = [plan["cells"][i] for i in entry["cells"]]
            target, records = (
                plan["targets"][cells[0]["target"]],
                [store.records(c["key"]) for c in cells],
            )
            if "data_sets" in target:
                over_data_sets(entry, records, target, counts)
                continue
            count = min(0 if each is None else len(each) for each in records)
            ours, theirs = sizes or (count // 2, count // 2)
            if not 0 < ours + theirs <= count:
                continue
            first = Entry(entry, [(each[:ours], target) for each in records])
            mine = first.summary() | interval_for(first, theirs)
            other = [(each[ours : ours + theirs], target) for each in records]
            value = Entry(entry, other).summary()["value"]
            counts[f"faithful, {stem}"][judge(mine, value, 0, theirs)] += 1
            squares = [entry_values(entry, each, target) for each in records]
            if all(np.mean(each**2) < 4 * np.mean(each) ** 2 for each in squares):
                for factor in (2, 0.5):  # either side may be the one that is doubled
                    counts["light-tailed, doubled"][judge(mine, factor * value, 0, theirs)] += 1
    return counts


if __name__ == "__main__":
    found = rates(Path(sys.argv[1]), list(map(int, sys.argv[2:])))
    names = [name for name in VERDICTS if any(name in each for each in found.values())]
    rows = [
        [case, own.total(), *(100 * own[name] / max(own.total(), 1) for name in names)]
        for case, own in found.items()
    ]
    show("Verdicts, in percent", ["", "comparisons", *names], rows)
