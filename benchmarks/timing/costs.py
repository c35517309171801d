"""What one trial of every cell costs, and where the time goes. Arguments name bundled configs."""

import sys
from collections import Counter
from typing import Any

from aisbench.bench.config.experiment import load_config

from ..common import quick_configs, show, show_machine
from .cell_timer import measure

BATCH = 16  # trials that advance together, at most; a long run's larger batches are cheaper still


def row(name: str) -> list[Any]:
    cells = {cell.job.key: cell for cell in load_config(name, "reference").cells}
    by_sampler, reference = Counter[str](), 0.0
    for cell in cells.values():
        seconds = measure(cell, BATCH)["seconds"]
        by_sampler[cell.job.sampler.name] += seconds
        reference += seconds * cell.trials
    total = by_sampler.total()
    shares = (f"{sampler} {own / total:.0%}" for sampler, own in by_sampler.most_common(2))
    return [name, total, reference / 3600, ", ".join(shares)]


if __name__ == "__main__":
    show_machine()
    header = ["", "core-seconds", "core-hours at the reference trials", "dearest samplers"]
    show("One trial of every cell", header, [row(name) for name in sys.argv[1:] or quick_configs()])
