"""`auto` on hard problems: how often it is right, and whether it says so when it is not.

    python -m benchmarks.auto.hard FILE.py... [--budget N] [--trials N] [--log RUNS.jsonl]

Each has `PROBLEMS`, as `coupled.py` and `held_out.py` here do. With `--log`, a second call takes
up the work where the first one ended.
"""

import argparse
import json
import runpy
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import aisbench
from aisbench.bench.report.values.metrics import RIGHT

from ..common import show
from .stages import STEPS, without

FAR = 10  # standard errors of log Z
COLUMNS = {
    "problem": "",
    "runs": "",
    "right": "",
    "right, warned": "",
    "wrong, told so": "",
    "wrong, cautioned": "",
    "wrong, far off": "",
    "RMSE log Z": ".2g",
    "worst mean": ".2g",
    "log Z covered": "",
    "seconds": ".1f",
}


class Run(NamedTuple):
    file: str
    name: str
    budget: int
    seed: int
    without: str | None


class Outcome(NamedTuple):
    log_z_error: float  # NaN if the problem has no known Z
    log_z_se: float
    mean_error: float  # of the worst coordinate, in posterior deviations
    warnings: list[str]
    seconds: float
    read: list[str]  # the fields of the tuning, which alone can have changed the run

    @property
    def is_right(self) -> bool:
        return self.mean_error < RIGHT and not abs(self.log_z_error) >= RIGHT

    @property
    def is_told(self) -> bool:
        return any("probably wrong" in text for text in self.warnings)

    def is_beyond(self, standard_errors: float) -> bool:
        return abs(self.log_z_error) > standard_errors * self.log_z_se


@cache
def problems(file: str) -> dict[str, Any]:
    return dict(runpy.run_path(file)["PROBLEMS"])


def attempt(run: Run) -> Outcome:
    problem = problems(run.file)[run.name]
    with (
        without(run.without) as read,
        threadpool_limits(1),
        warnings.catch_warnings(action="ignore"),
    ):
        began = time.process_time()
        result = aisbench.sample(**problem.kwargs, budget=run.budget, seed=run.seed, progress=False)
        rest = list(result.warnings), time.process_time() - began, sorted(read)
    if result.status != "ok":
        return Outcome(np.inf, 0.0, np.inf, *rest)
    kept = result.weights > 0
    mean = result.weights[kept] @ problem.scored(result.samples[kept])
    worst = float(np.abs((mean - problem.mean) / problem.sd).max(initial=0))
    error = np.nan if problem.log_z is None else float(result.log_z - problem.log_z)
    return Outcome(error, float(result.log_z_se), worst, *rest)


def outcomes(runs: list[Run], log: Path | None, jobs: int) -> dict[Run, Outcome]:
    lines = log.read_text().splitlines() if log and log.exists() else []
    known = {Run(*run): Outcome(*outcome) for run, outcome in map(json.loads, lines)}
    missing = [run for run in runs if run not in known]
    with ProcessPoolExecutor(jobs) as pool:
        for run, outcome in zip(missing, pool.map(attempt, missing), strict=True):
            known[run] = outcome
            if log:
                with log.open("a") as file:
                    print(json.dumps([run, outcome]), file=file)
    return {run: known[run] for run in runs}


def row(name: str, found: list[Outcome]) -> list[object]:
    right, wrong = ([each for each in found if each.is_right == side] for side in (True, False))
    errors = np.array([each.log_z_error for each in found])
    return [
        name,
        len(found),
        len(right),
        sum(bool(each.warnings) for each in right),
        sum(each.is_told for each in wrong),
        sum(bool(each.warnings) and not each.is_told for each in wrong),
        sum(each.is_beyond(FAR) for each in wrong),
        np.sqrt(np.mean(errors**2)),
        np.median([each.mean_error for each in found]),
        sum(not each.is_beyond(2) for each in found if not np.isnan(each.log_z_error)),
        np.median([each.seconds for each in found]),
    ]


def parser_of(doc: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=doc.partition("\n")[0])
    parser.add_argument("files", nargs="+")
    parser.add_argument("--budget", type=int, default=100_000)
    parser.add_argument("--trials", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1, help="that of the first trial")
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the problems' names")
    parser.add_argument("--log", type=Path, help="keeps each run's outcome")
    parser.add_argument("--jobs", type=int, default=1)
    return parser


def runs_of(args: argparse.Namespace) -> list[Run]:
    return [
        Run(file, name, args.budget, seed, None)
        for file in args.files
        for name in problems(file)
        if any(part in name for part in args.only)
        for seed in range(args.seed, args.seed + args.trials)
    ]


def main() -> None:
    parser = parser_of(__doc__)
    parser.add_argument("--without", choices=STEPS, help="a step to switch off")
    args = parser.parse_args()
    runs = [run._replace(without=args.without) for run in runs_of(args)]
    found = outcomes(runs, args.log, args.jobs)
    names = dict.fromkeys(run.name for run in runs)
    rows = [row(name, [found[run] for run in runs if run.name == name]) for name in names]
    rows.append(row("all", list(found.values())))
    show(f"Budget {args.budget}", list(COLUMNS), rows, list(COLUMNS.values()))


if __name__ == "__main__":
    main()
