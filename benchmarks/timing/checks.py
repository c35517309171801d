"""What it costs to check that a user's code is unchanged, beside runs of about a minute."""

import tempfile
import time
import warnings
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import aisbench
from aisbench.bench.request import Request
from aisbench.runtime.pools.local import LocalPool

from ..common import show, show_machine
from .clock import seconds


def density(x: Any, pause: float, noise: float = 0) -> Any:
    """It takes `pause` seconds a point."""
    time.sleep(pause * len(x))
    return -0.5 * (x**2).sum(axis=1) + noise * np.random.default_rng().normal(size=len(x))


def sampler(target: Any, rng: Any, K: int, pause: float = 0) -> Any:
    time.sleep(pause)
    x = rng.normal(0, 5, (K, target.dim))
    return x, target.log_density(x) + 0.5 * ((x / 5) ** 2).sum(axis=1)


def model(*args: float) -> dict[str, Any]:
    return {"python": density, "dim": 2, "args": args}


APIS = {"name": "apis", "budget": 10_000}
RUNS = {
    "a cheap model, `auto`": (model(1e-5), "auto", 100),
    "a slow model, `apis`": (model(1.2e-3), APIS, 10),
    "the same with noise of 1": (model(1.2e-3, 1), APIS, 10),
    "a slow model, a user's sampler": (model(1.2e-3), {"python": sampler, "K": 10_000}, 10),
    "a slow sampler, 120 trials": ("toy5", {"python": sampler, "K": 100, "pause": 1}, 120),
    "a slow sampler, 12 trials": ("toy5", {"python": sampler, "K": 100, "pause": 10}, 12),
}


def of_a_run(
    pool: LocalPool, folder: Path, target: Any, algorithm: Any, trials: int
) -> list[float]:
    def checked() -> Request:
        config = {"target": target, "algorithm": algorithm}
        return Request.read(config, folder, trials, 1, {}).checked(pool)

    return [seconds(lambda: checked().execute(pool, None)), seconds(checked)]


def of_a_checkpoint(path: Path) -> list[float]:
    """The whole replay counts as the check."""
    sample = partial(aisbench.sample, density, 2, args=[6e-4], algorithm="apis", checkpoint=path)
    return [seconds(sample), seconds(sample)]


if __name__ == "__main__":
    show_machine()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch, closing(LocalPool(2)) as workers:
        of_a_run(workers, Path(scratch, "warm"), model(0), ["auto", APIS], 4)
        found = {name: of_a_run(workers, Path(scratch, name), *run) for name, run in RUNS.items()}
        found["a checkpoint of a slow model"] = of_a_checkpoint(Path(scratch, "log"))
    rows = [[name, run, check, 100 * check / run] for name, (run, check) in found.items()]
    show("On two workers that have started", ["", "run, s", "its check, s", "%"], rows)
