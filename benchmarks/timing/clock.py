"""Times trials through the real runner, and anything else beside them."""

import statistics
import tempfile
import time
from collections.abc import Callable
from typing import Any

from aisbench.bench.request import Request
from aisbench.runtime.pools.pool import Pool


def seconds(job: Callable[[], Any]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def through_runner(pool: Pool, config: dict[str, Any], trials: int) -> Callable[[], float]:
    """The wall time of a trial: config, workers, store and tables, on workers already started."""

    def measure(count: int = trials) -> float:
        with tempfile.TemporaryDirectory() as folder:
            return (
                seconds(lambda: Request.read(config, folder, count, 1, {}).execute(pool, None))
                / count
            )

    measure(pool.width())
    return measure


def in_turn(measures: dict[str, Callable[[], float]], repeats: int = 3) -> dict[str, float]:
    """The median of each measure. They take turns, so that a drifting machine is fair to all."""
    rounds = [{name: measure() for name, measure in measures.items()} for _ in range(repeats)]
    return {name: statistics.median(each[name] for each in rounds) for name in measures}
