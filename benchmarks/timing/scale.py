"""The driver with many stored trials, and its rate of batches."""

import json
import subprocess
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path
from unittest import mock

import psutil
from distributed import Client

from aisbench.bench.request import Request
from aisbench.bench.run.schedule import Task
from aisbench.runtime.pools.cluster import ClusterPool
from aisbench.runtime.pools.local import LocalPool
from aisbench.runtime.pools.pool import Pool

from ..common import AISBENCH, LOCAL_CLUSTER, show
from .clock import seconds

# A hundred cells of tiny trials, so that the driver's share shows.
CONFIG = {"target": "toy5", "algorithm": "mis", "N": 2, "T": 1, "sigma": list(range(1, 101))}


def command(*args: object) -> tuple[float, float]:
    """Its seconds, and the peak memory of its driver in MB."""
    start, peak = time.perf_counter(), 0
    child = psutil.Popen([*AISBENCH, *map(str, args)], stdout=subprocess.DEVNULL)
    while child.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, child.memory_info().rss)
        time.sleep(0.02)
    if child.returncode:
        raise SystemExit(f"aisbench {args[0]} failed")
    return time.perf_counter() - start, peak / 1e6


def stored_trials(folder: Path) -> None:
    (config := folder / "many.yaml").write_text(json.dumps(CONFIG))
    rows = []
    for total in (10**5, 10**6):
        run = ("run", config, "--out", folder / "many", "--trials", total // 100)
        filling, resuming, table = command(*run), command(*run), command("table", folder / "many")
        size = (folder / "many/trials.sqlite").stat().st_size / 1e6
        rows.append([total, resuming[0], table[0], max(filling[1], resuming[1], table[1]), size])
    show("Stored trials", ["trials", "resume, s", "table, s", "driver MB", "store MB"], rows)


def batch_rate(pool: Pool, folder: Path) -> list[float]:
    """Batches a second of wall time, and a second of the driver's own CPU time."""
    with mock.patch.object(Task, "batch_size", lambda _: 1):
        Request.read(CONFIG, folder, 1, None, {}).execute(pool, None)
        before = time.process_time()
        wall = seconds(lambda: Request.read(CONFIG, folder, 21, None, {}).execute(pool, None))
    return [2000 / wall, 2000 / (time.process_time() - before)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        stored_trials(Path(name))
        with closing(LocalPool(2)) as local:
            rates = [["local", *batch_rate(local, Path(name, "local"))]]
        # The scheduler runs in this process, so its work counts as the driver's.
        with Client(n_workers=2, **LOCAL_CLUSTER) as client:
            rates.append(["Dask", *batch_rate(ClusterPool(client), Path(name, "dask"))])
        show("Batches of one tiny trial", ["", "a second", "a CPU second of the driver"], rates)
