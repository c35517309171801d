"""`aisbench.evidence` beside a plain Gaussian bridge, from the same draws of NUTS.

    python -m benchmarks.evidence FILE.py... [--chains N] [--draws N] [--no-gradient]

Each FILE.py is as for `auto.against_nuts`. Times leave out the model's own.
"""

import argparse
import time
import warnings
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import aisbench
from aisbench.model.programs.program import Program

from .auto.against_nuts import problems
from .baselines.nuts import Nuts
from .common import show


class Stopwatch:
    """Of a program's own functions."""

    def __init__(self, program: Program) -> None:
        self.seconds, self._run, program.run = 0.0, program.run, self

    def __call__(self, *arguments: Any) -> Any:
        began = time.process_time()
        values = self._run(*arguments)
        self.seconds += time.process_time() - began
        return values


def row(problem: Any, args: argparse.Namespace) -> list[float]:
    nuts, log_z, found = Nuts(problem.model, problem.args), problem.truth()[0], []
    model = aisbench.Model.from_numpyro(problem.model, *problem.args)
    watch = Stopwatch(model.given["log_density"])
    for seed in range(args.seed, args.seed + args.chains):
        chain = nuts.chain(seed, args.draws)
        plain = nuts.bridge(chain.free, args.draws // 2, seed)
        began = time.process_time() - watch.seconds
        try:
            with warnings.catch_warnings(action="ignore"):
                ours = aisbench.evidence(model, chain.by_name, seed=seed, progress=False)
        except aisbench.InputError as error:
            print(f"seed {seed}: {error}")
            continue
        seconds = time.process_time() - watch.seconds - began
        found.append(
            [ours.log_z - log_z, plain - log_z, ours.log_z_se, bool(ours.warnings), seconds]
        )
    ours, plain, se, warned, seconds = np.transpose(found)
    errors = np.sqrt(np.mean(np.square([ours, plain]), axis=1))
    counts = args.chains - len(found), int(warned.sum()), int((abs(ours) < 2 * se).sum())
    return [*counts, *errors, errors[0] / errors[1], np.median(seconds)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("files", nargs="+")
    parser.add_argument("--chains", type=int, default=40)
    parser.add_argument("--draws", type=int, default=4000)
    parser.add_argument("--seed", type=int, default=1, help="that of the first chain")
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the models' names")
    parser.add_argument("--no-gradient", action="store_true", help="as if the models had none")
    args = parser.parse_args()
    if args.no_gradient:
        Program.has_gradient = False
    chosen = {k: v for k, v in problems(*args.files).items() if any(o in k for o in args.only)}
    with threadpool_limits(1):
        rows = [[name, *row(problem, args)] for name, problem in chosen.items()]
    header = ["model", "refused", "warned", "covered", "RMSE", "plain RMSE", "ratio", "CPU s"]
    show(f"{args.chains} chains of {args.draws} draws", header, rows, ".2g")
    print(f"\nThe ratios' geometric mean is {np.exp(np.mean([np.log(r[-2]) for r in rows])):.2g}")


if __name__ == "__main__":
    main()
