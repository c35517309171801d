"""`auto` on real posteriors: how often it is within 0.2 deviations, and whether it warns if not.

    python -m benchmarks.auto.real FILE.py [--budget N] [--trials N]

FILE.py has a function `posteriors()` that yields each one's name, log density, mean and deviation.
The manual's figures are for seven of posteriordb (Magnusson et al.), which aisbench does not ship.
"""

import argparse
import runpy
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import aisbench

from ..common import show
from .stages import STAGES, without

NEAR = 0.2


def posteriors(file: str, parts: list[str]) -> Iterator[tuple[Any, ...]]:
    cases = runpy.run_path(file)["posteriors"]()
    return (case for case in cases if any(part in case[0] for part in parts))


def measure(density: Any, mean: Any, sd: Any, budget: int, seeds: range) -> list[Any]:
    with warnings.catch_warnings(action="ignore"):
        results = [aisbench.sample(density, len(mean), budget=budget, seed=s) for s in seeds]
    errors = np.nan_to_num([np.abs((r.mean - mean) / sd).max() for r in results], nan=np.inf)
    near, warned = errors <= NEAR, np.array([bool(r.warnings) for r in results])
    ess = np.median([result.ess for result in results])
    return [len(seeds), near.sum(), (~near & ~warned).sum(), warned.sum(), np.median(errors), ess]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("file")
    parser.add_argument("--budget", type=int, default=100_000)
    parser.add_argument("--trials", type=int, default=40)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the posteriors' names")
    parser.add_argument("--without", choices=STAGES, help="a stage to switch off")
    args = parser.parse_args()
    own = range(args.seed, args.seed + args.trials)
    with threadpool_limits(1), without(args.without):
        rows = [
            [name, *measure(*case, args.budget, own)]
            for name, *case in posteriors(args.file, args.only)
        ]
    header = ["", "trials", "near", "neither near nor warned", "warned", "median error", "ESS"]
    show(f"Budget {args.budget}", header, rows)
