"""The CPU time of a trial. As a script it is one side of `against.py`.

It then reads configs of one cell from its input, and answers each with a line.
"""

import json
import os
import sys
import time
from typing import Any

import aisbench
from aisbench.bench.config.cell import Cell
from aisbench.bench.config.experiment import load_config
from aisbench.bench.run.worker import run_batch


def measure(cell: Cell, batch: int) -> dict[str, Any]:
    """The `seconds` of one of at most `batch` trials that advance together, and its bits."""
    count = min(cell.together, batch)
    run_batch(cell.job.shrunk(), [0], False)  # compiles or loads its kernels
    start = time.process_time()
    outcome = run_batch(cell.job, list(range(count)), False)
    seconds = (time.process_time() - start) / count
    if outcome.error:
        sys.exit(outcome.error)
    first = b"".join(outcome.records[name][0].tobytes() for name in ("mean", "variance", "log_z"))
    return {"seconds": seconds, "first": first.hex()}


if __name__ == "__main__":
    if not aisbench.__file__.startswith(os.environ["PYTHONPATH"]):
        sys.exit(f"another aisbench was imported: {aisbench.__file__}")
    for request in map(json.loads, sys.stdin):
        [only] = load_config(request["config"]).cells
        print(json.dumps(measure(only, request["batch"])), flush=True)
