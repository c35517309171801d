"""Our share of dynesty's time on the league's targets, since it asks for one point at a time.

By itself, dynesty gets the same likelihood, and the prior's quantiles as its user would write them.
"""

import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from dynesty import NestedSampler
from scipy.special import ndtri

from aisbench.bench.config.cell import Cell
from aisbench.bench.config.experiment import load_config
from aisbench.bench.run.worker import run_batch

from ..common import show, show_machine
from .clock import in_turn

BUDGET, LIVE = 10_000, 100


def quantiles(name: str, target: Any) -> Callable[[np.ndarray], np.ndarray]:
    if name == "breast_cancer":
        return ndtri
    if name == "eight_schools":
        return lambda u: np.append(
            20 * ndtri(u[:8]), [5 * ndtri(u[8]), 5 * np.tan(u[9] * np.pi / 2)]
        )
    low, high = target.ends
    return lambda u: low + (high - low) * u


def row(cell: Cell) -> list[Any]:
    target: Any = cell.job.target.build()
    prior = quantiles(cell.job.target.name, target)

    def by_itself() -> float:
        start, rng = time.process_time(), np.random.default_rng(1)
        sampler = NestedSampler(
            lambda x: target.log_likelihood(x[None])[0], prior, target.dim, LIVE, rstate=rng
        )
        sampler.run_nested(maxcall=BUDGET, print_progress=False, save_bounds=False)
        return float((time.process_time() - start) / sampler.ncall)

    def through_us() -> float:
        records: Any = run_batch(cell.job, [1], False).records
        return float(records["cpu_seconds"][0] / records["evaluations"][0])

    alone, ours = in_turn({"alone": by_itself, "ours": through_us}).values()
    return [cell.target_label, 1e6 * alone, 1e6 * ours, 100 * (1 - alone / ours)]


if __name__ == "__main__":
    show_machine()
    warnings.simplefilter("ignore")
    config = {"extends": "hard", "algorithm": {"name": "dynesty", "label": "timed", "N": LIVE}}
    cells = [c for c in load_config(config).cells if c.added and c.budget == BUDGET]
    header = ["", "by itself, µs an evaluation", "through aisbench", "our share, %"]
    show("dynesty", header, list(map(row, cells)))
