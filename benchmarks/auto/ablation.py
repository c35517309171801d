"""What each stage of `auto` earns: the errors with it and without, on a problem that needs it.

    python -m benchmarks.auto.ablation FILE.py [--trials N] [--log RUNS.jsonl]

FILE.py has the field's standard problems, as for `benchmarks.auto.hard`.
"""

import argparse
from pathlib import Path

import numpy as np

from ..common import show
from .hard import Outcome, Run, outcomes, problems

OURS = ["benchmarks/auto/coupled.py", "benchmarks/auto/special.py"]
# A stage, a problem and a budget.
CASES = [
    ("more_search", "gmm40_50", 100_000),
    ("own_coordinates", "ridge_in_a_box_20", 5_000),
    ("plateaus", "weak_signal_8", 10_000),
    ("gradients", "with_a_gradient_100", 10_000),
    ("axes", "turned_wells_20", 100_000),
    ("split", "skewed_islands_15", 100_000),
    ("random_walk", "schools_centred_10", 10_000),
    ("funnel", "schools_centred_10", 100_000),
    ("tempering", "rastrigin_10", 100_000),
    ("adapting", "bananas_10", 10_000),
    ("regression", "bananas_10", 10_000),
    ("as written", "sine_chain_8", 30_000),
    ("drivers first", "drivers_last_12", 30_000),
    ("copula", "many_well_32", 50_000),
    ("rotated", "turned_kinks_10", 30_000),
]


def _score(found: list[Outcome]) -> list[object]:
    """The runs that are right, and the median of a run's largest error, in log Z or a mean."""
    errors = [np.fmax(abs(each.log_z_error), each.mean_error) for each in found]
    return [sum(each.is_right for each in found), np.median(errors)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("file")
    parser.add_argument("--trials", type=int, default=5)
    parser.add_argument("--seed", type=int, default=1, help="that of the first trial")
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the stages' names")
    parser.add_argument("--log", type=Path, help="keeps each run's outcome")
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    files = {name: file for file in [args.file, *OURS] for name in problems(file)}
    seeds = range(args.seed, args.seed + args.trials)
    cases = [case for case in CASES if any(part in case[0] for part in args.only)]

    def runs(stage: str | None, name: str, budget: int) -> list[Run]:
        return [Run(files[name], name, budget, seed, stage) for seed in seeds]

    every = [run for stage, *case in cases for off in (None, stage) for run in runs(off, *case)]
    found = outcomes(list(dict.fromkeys(every)), args.log, args.jobs)
    rows = []
    for stage, *case in cases:
        whole, lacking = (_score([found[run] for run in runs(off, *case)]) for off in (None, stage))
        rows.append([stage, *case, *whole, *lacking])
    header = ["stage", "problem", "budget", "right", "error", "right without", "error without"]
    show(f"{args.trials} runs each", header, rows, ".2g")


if __name__ == "__main__":
    main()
