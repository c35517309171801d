"""Breaks a run at random moments, and compares its export with an unbroken run's.

`python -m benchmarks.soak [KILLS]`. The run is killed on local workers, and now and then finds its
kernel cache damaged. It then goes on through the faults of `cluster.py`.
"""

import os
import random
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from ..common import AISBENCH, show
from . import cluster

MODEL = """
import time
def log_density(x):
    time.sleep(0.005)
    return -0.5 * (x**2).sum(axis=1)
"""
CONFIG = """
target: [toy5, {python: "model.py:log_density", dim: 2}]
algorithm: [apis, lr_pmc]
T: [2, 4]
sigma: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
"""
CELLS, PATIENCE = 80, 180  # and the seconds without a new trial that count as a hang


def export(folder: Path) -> bytes:
    return subprocess.check_output([*AISBENCH, "export", folder])


def stored(store: Path) -> int:
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"{store.as_uri()}?mode=ro", uri=True)) as db,
    ):
        return db.execute("SELECT count(*) FROM trials").fetchone()[0]
    return 0


def await_trials(store: Path, run: Any) -> bool:
    """Whether the run stores another trial, rather than ending."""
    before, end = stored(store), time.monotonic() + PATIENCE
    while run.poll() is None and stored(store) <= before:
        if time.monotonic() > end:
            run.kill()
            raise SystemExit("the run hangs")
        time.sleep(0.05)
    return run.poll() is None


def interrupt(command: list[str | Path], store: Path, rng: random.Random) -> str:
    """Start the command and kill it. Returns how."""
    run = psutil.Popen(command, **cluster.QUIET, start_new_session=True)
    if rng.random() < 0.8:  # most kills come while trials are being written
        await_trials(store, run)
    time.sleep(rng.uniform(0, 1))
    if run.poll() is not None:
        raise SystemExit(f"the run ended by itself, with {run.returncode}")
    children = run.children(recursive=True)
    how = rng.choice(["SIGKILL to the driver", "SIGKILL to all its processes", "Ctrl-C"])
    if "driver" in how:
        run.kill()
    else:
        os.killpg(run.pid, signal.SIGINT if how == "Ctrl-C" else signal.SIGKILL)
    run.wait()
    _, alive = psutil.wait_procs(children, timeout=20)
    if alive:
        raise SystemExit(f"{len(alive)} processes outlived {how}")
    return how


def damage(cache: Path, rng: random.Random) -> bool:
    """Cut a cached kernel short, if there is one."""
    if not (files := sorted(cache.rglob("*.nb[ci]"))):
        return False
    file = rng.choice(files)
    file.write_bytes(file.read_bytes()[: rng.randrange(200)])
    return True


def main(folder: Path, kills: int) -> None:
    (folder / "model.py").write_text(MODEL)
    (folder / "soak.yaml").write_text(CONFIG)
    os.environ["NUMBA_CACHE_DIR"] = str(cache := folder / "cache")
    rng, store, hits = random.Random(1), folder / "broken/trials.sqlite", Counter[str]()
    run = [*AISBENCH, "run", folder / "soak.yaml", "--out"]
    endless = [*run, store.parent, "--trials", str(10**6)]
    for number in range(kills):
        hits[interrupt([*endless, "--jobs", "2"], store, rng)] += 1
        if number % 5 == 4 and damage(cache, rng):
            hits["a cached kernel is cut short"] += 1
    hits += cluster.soak(endless, folder, kills // 15 + 1, partial(await_trials, store))
    survived = stored(store)
    with closing(sqlite3.connect(store)) as db:
        [trials] = db.execute("SELECT max(trial) + 1 FROM trials").fetchone()
    for out in ("broken", "unbroken"):
        command = [*run, folder / out, "--trials", str(trials), "--jobs", "2"]
        subprocess.run(command, check=True, capture_output=True)
    show("Faults that hit a live run", ["", "times"], list(map(list, hits.items())))
    if export(folder / "broken") != export(folder / "unbroken"):
        raise SystemExit("the exports differ")
    print(f"the exports of {CELLS * trials} trials are identical; {survived} came from broken runs")


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # or runs may inherit an ignored one
    with tempfile.TemporaryDirectory() as name:
        main(Path(name), int(sys.argv[1]) if len(sys.argv) > 1 else 30)
