"""`auto` beside NUTS with bridge sampling, at equal evaluations and gradients.

    python -m benchmarks.auto.against_nuts FILE.py... [--trials N] [--log RUNS.jsonl]

Each FILE.py has `PROBLEMS`, as `multilevel.py` here does. Times include compiling.
"""

import argparse
import json
import multiprocessing
import runpy
import time
import warnings
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import aisbench
from aisbench.bench.report.values.metrics import RIGHT

from ..baselines.nuts import Nuts
from ..common import show

BUDGET = 100_000
PROPOSED = 30_000  # of it, for the bridge. As many as there are draws would double its error


@cache
def problems(*files: str) -> dict[str, Any]:
    return {name: each for file in files for name, each in runpy.run_path(file)["PROBLEMS"].items()}


def by_auto(problem: Any, seed: int) -> tuple[float, float, dict[str, float], bool]:
    model = aisbench.Model.from_numpyro(problem.model, *problem.args)
    with warnings.catch_warnings(action="ignore"):
        result = aisbench.sample(model, budget=BUDGET, seed=seed, progress=False)
    means = dict(zip(result.names, result.mean, strict=True))
    return result.log_z, result.log_z_se, means, bool(result.warnings)


def by_nuts(problem: Any, seed: int) -> tuple[float, float, dict[str, float], bool]:
    nuts = Nuts(problem.model, problem.args)
    chain, means = nuts.chain(seed, gradients=BUDGET - PROPOSED), {}
    for name, draws in chain.by_name.items():
        mean = draws.mean(axis=0)
        means |= {f"{name}[{i}]": m for i, m in enumerate(mean)} if mean.ndim else {name: mean}
    return nuts.bridge(chain.free, PROPOSED, seed), np.nan, means, False


METHODS = {"auto": by_auto, "NUTS": by_nuts}


def attempt(run: tuple[str, str, int, list[str]]) -> list[Any]:
    name, method, seed, files = run
    problem, began = problems(*files)[name], time.process_time()
    with threadpool_limits(1):
        log_z, se, means, warned = METHODS[method](problem, seed)
    seconds, (true_log_z, moments) = time.process_time() - began, problem.truth()
    worst = max(abs(means[key] - mean) / sd for key, (mean, sd) in moments.items())
    return [name, method, seed, log_z - true_log_z, se, float(worst), warned, seconds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("files", nargs="+")
    parser.add_argument("--trials", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1, help="that of the first trial")
    parser.add_argument("--methods", nargs="+", default=list(METHODS))
    parser.add_argument("--log", type=Path, default=Path("results/against-nuts.jsonl"))
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    args.log.touch()
    known = {tuple(own[:3]): own[3:] for own in map(json.loads, args.log.read_text().splitlines())}
    cells = list(product(problems(*args.files), args.methods))
    seeds = range(args.seed, args.seed + args.trials)
    runs = [(*cell, s, args.files) for s in seeds for cell in cells if (*cell, s) not in known]
    with multiprocessing.get_context("spawn").Pool(args.jobs) as pool, args.log.open("a") as log:
        for own in pool.imap_unordered(attempt, runs):
            known[tuple(own[:3])] = own[3:]
            print(json.dumps(own), file=log, flush=True)
    rows = []
    for cell in cells:
        error, se, worst, warned, seconds = np.array([known[*cell, seed] for seed in seeds]).T
        counts = np.maximum(abs(error), worst) < RIGHT, abs(error) < 2 * se, warned
        rest = np.sqrt(np.mean(error**2)), np.median(worst), np.median(seconds)
        rows.append([*cell, *(int(each.sum()) for each in counts), *rest])
    header = ["model", "method", "right", "covered", "warned", "RMSE log Z", "worst mean", "CPU s"]
    show(f"{args.trials} runs each", header, rows, ".2g")


if __name__ == "__main__":
    main()
