"""The faults of a cluster, at random moments of one run. `__main__.py` calls this."""

import json
import os
import random
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from distributed import Client, Status

DASK = [sys.executable, "-m", "dask"]
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
# Or else Dask would at once resume a worker that has memory to spare.
SETTINGS = {"DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE": "False"}
OTHER_VERSION = "import aisbench.version as v\nv.__version__ = '0.0.1'"


class Cluster:
    """A scheduler and two workers on 127.0.0.1, each in its own process."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._started, file = folder, [], folder / "scheduler.json"
        file.unlink(missing_ok=True)
        self.scheduler = self._start("scheduler", "--port=0", f"--scheduler-file={file}")
        while not (file.exists() and file.read_text().endswith("}")):
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]
        self.workers = [self.worker(), self.worker()]

    def _start(self, *args: str, **variables: str) -> subprocess.Popen[bytes]:
        env = os.environ | SETTINGS | variables
        self._started.append(subprocess.Popen([*DASK, *args, *LOCAL], env=env, **QUIET))
        return self._started[-1]

    def worker(self, **variables: str) -> subprocess.Popen[bytes]:
        own = "--nthreads=1", "--no-nanny", f"--local-directory={self._folder}"
        return self._start("worker", self.address, *own, **variables)

    def replace(self, count: int) -> None:
        for _ in range(count):
            self.workers.pop(0).kill()
            self.workers.append(self.worker())

    def pause(self) -> None:
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            for status in Status.paused, Status.running:
                client.run(lambda dask_worker, s=status: setattr(dask_worker, "status", s))
                time.sleep(2)

    def visit(self) -> None:
        """A worker of another version joins, and leaves."""
        (site := self._folder / "other").mkdir(exist_ok=True)
        (site / "sitecustomize.py").write_text(OTHER_VERSION)
        visitor = self.worker(PYTHONPATH=str(site))
        time.sleep(5)
        visitor.kill()

    def close(self) -> None:
        for process in self._started:
            process.kill()
            process.wait()


FAULTS: dict[str, Callable[[Cluster], None]] = {
    "a worker is killed and replaced": lambda cluster: cluster.replace(1),
    "every worker is killed and replaced": lambda cluster: cluster.replace(2),
    "every worker is paused": Cluster.pause,
    "a worker of another version joins": Cluster.visit,
    "the scheduler is killed": lambda cluster: cluster.scheduler.kill(),
}


def soak(
    command: list[str | Path], folder: Path, rounds: int, await_trials: Callable[..., bool]
) -> Counter[str]:
    """How many faults of each kind hit the live run. Only the scheduler's death may end it."""
    hits, rng = Counter[str](), random.Random(2)
    for _ in range(rounds):
        with ExitStack() as stack:
            cluster = stack.enter_context(closing(Cluster(folder)))
            run = subprocess.Popen([*command, "--scheduler", cluster.address], **QUIET)
            stack.callback(run.kill)
            *others, last = FAULTS
            for name in [*rng.sample(others, len(others)), last]:
                if not await_trials(run):
                    raise SystemExit(f"the run ended with {run.returncode} before {name}")
                time.sleep(rng.uniform(0, 1))
                FAULTS[name](cluster)
                hits[name] += 1
            if run.wait(120) != 1:
                raise SystemExit(f"the run ended with {run.returncode} when {last}")
    return hits
