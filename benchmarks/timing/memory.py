"""A worker's peak memory, on Linux: `python -m benchmarks.timing.memory [--bundled]`."""

import sys
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any

from aisbench.bench.request import Request
from aisbench.bench.run.runner import run_experiment
from aisbench.runtime.pools.local import LocalPool
from aisbench.samplers import SAMPLERS

from ..common import quick_configs, show

STATUS = Path("/proc/self/status")  # `getrusage` would include the process that started this one


def peak_megabytes(status: str) -> float:
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def peak(config: Any, trials: int) -> float:
    """Of one worker that runs each algorithm's cell with the largest arrays."""
    with tempfile.TemporaryDirectory() as folder, closing(LocalPool(1)) as pool:
        request = Request.read(config, folder, trials, None, {})
        sized: dict[str, list[tuple[int, int]]] = {}
        for i, cell in enumerate(request.cells):
            dim = request.experiment.targets.by_label[cell.target_label][1].dim
            size = SAMPLERS[cell.job.sampler.name].footprint(cell.job.settings, dim)
            sized.setdefault(cell.job.sampler.name, []).append((size, i))
        cells = [request.cells[max(each)[1]] for each in sized.values()]
        run_experiment(request.experiment, {"largest": lambda _: cells}, request.folder, pool, None)
        # A function of this module would make the worker import all that the driver does.
        return peak_megabytes(pool.submit(STATUS.read_text).result())


if __name__ == "__main__":
    base = {"target": "toy5", "algorithm": ["pis", "apis", "dm_pmc"], "T": 200}
    rows = [
        [T, trials, peak(base | {"T": T}, trials)]
        for T, trials in ((200, 32), (20_000, 32), (200, 3200))
    ]
    show("PIS, APIS and DM-PMC", ["T", "trials", "peak MB"], rows)
    if "--bundled" in sys.argv:
        rows = [[name, peak(name, 1)] for name in quick_configs()]
        show("Bundled configs", ["", "peak MB"], rows)
