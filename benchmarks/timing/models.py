"""What slow likelihoods gain from jobs, and what large data cost."""

import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from distributed import Client

import aisbench

from ..common import LOCAL_CLUSTER, show, show_machine
from .clock import in_turn, seconds

EVALUATIONS = 2500
MODEL = "def f(x):\n    return -0.5 * (x**2).sum(axis=1)\n"


def slow(point: Any) -> float:
    """It keeps a core busy for 20 ms."""
    end = time.process_time() + 0.02
    while time.process_time() < end:
        pass
    return -0.5 * float(point @ point)


def jobs() -> None:
    """The workers' start is included. Two bare processes show what the machine can give."""
    sample = partial(aisbench.sample, slow, 3, vectorized=False, budget=EVALUATIONS)
    aisbench.sample(lambda x: -0.5 * (x**2).sum(axis=1), 3, budget=2000)  # loads the kernels
    with ProcessPoolExecutor(2) as pool:
        bare = 5 * seconds(
            lambda: list(pool.map(slow, np.zeros((EVALUATIONS // 5, 1)), chunksize=50))
        )
    times = {
        "one job": seconds(sample),
        "two jobs": seconds(partial(sample, jobs=2)),
        "two bare processes": bare,
    }
    rows = [[name, spent, times["one job"] / spent] for name, spent in times.items()]
    show(f"auto, {EVALUATIONS} evaluations of 20 ms", ["", "seconds", "speed-up"], rows)


def data(folder: Path, where: str, **workers: Any) -> list[Any]:
    """Each run has data that its workers have not seen."""

    def measure(megabytes: int) -> float:
        with tempfile.TemporaryDirectory(dir=folder) as name:
            (model := Path(name, "model.py")).write_text(MODEL)
            (file := Path(name, "data.bin")).write_bytes(np.random.bytes(megabytes * 10**6))
            target = {"python": f"{model}:f", "dim": 2, "data": [str(file)] * bool(megabytes)}
            config = {"target": target, "algorithm": "apis", "T": 2000, "sigma": [1, 2, 3, 4]}
            return seconds(lambda: aisbench.run(config, Path(name, "out"), trials=100, **workers))

    times = in_turn({"none": partial(measure, 0), "large": partial(measure, 200)})
    return [where, *times.values(), times["large"] / times["none"]]


if __name__ == "__main__":
    show_machine()
    warnings.simplefilter("ignore", aisbench.UnreliableWeightsWarning)
    jobs()
    with tempfile.TemporaryDirectory() as scratch:
        found = [data(Path(scratch), "two local workers", jobs=2)]
        with Client(n_workers=2, **LOCAL_CLUSTER) as client:
            found.append(data(Path(scratch), "two Dask workers", client=client))
    show("400 APIS trials", ["", "seconds with no data", "with 200 MB", "ratio"], found)
