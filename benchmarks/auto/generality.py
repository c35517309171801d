"""The errors of `auto`, and how often its 95% intervals cover the truth, on many targets."""

import argparse
import time
import zlib

import numpy as np
from threadpoolctl import threadpool_limits

from aisbench.kernels import Array

from ..common import show
from .stages import STAGES, without
from .targets import HEADLINE, PROBLEMS, run_auto

COLUMNS = {
    "problem": "",
    "trials": "",
    "MSE": ".1e",
    "median": ".1e",
    "RMSE log Z": ".1e",
    "mean covered": ".0%",
    "log Z covered": ".0%",
    "far off": "",
    "unwarned": "",
    "warned": "",
    "worst": ".1g",
    "ESS share": ".2f",
    "seconds": ".2f",
}
FAR = 6  # standard errors, in a coordinate of the mean or in log Z


def measure(name: str, trials: int, seed: int) -> list[object]:
    """One row of the table. A degenerate trial makes the errors NaN, and is not covered."""
    problem, rows = PROBLEMS[name], []
    truths: dict[type, tuple[Array, float]] = {}
    for trial in range(trials):
        for_target, own = np.random.SeedSequence([seed, zlib.crc32(name.encode()), trial]).spawn(2)
        target = problem.make(np.random.default_rng(for_target))
        if name not in HEADLINE or not truths:  # the papers' targets are the same in each trial
            truths[type(target)] = target.truth()
        mean, log_z = truths[type(target)]
        began = time.process_time()
        result = run_auto(target, own, **problem.settings)
        seconds = time.process_time() - began
        errors = np.r_[(result["mean"] - mean)[problem.scored], result["log_z"] - log_z]
        scores = np.abs(errors) / np.r_[result["mean_se"][problem.scored], result["log_z_se"]]
        share = result["ess"] / len(result["log_weights"])
        worst = np.abs(errors[:-1] / np.sqrt(result["variance"][problem.scored])).max()
        rows.append((errors, scores, bool(result["doubts"]), share, seconds, worst))
    errors, scores, warned, share, seconds, worst = map(np.array, zip(*rows, strict=True))
    far = ~(scores[:, :-1].max(axis=1) <= FAR) | (scores[:, -1] > FAR)
    squares = (errors[:, :-1] ** 2).mean(axis=1)
    return [
        *(name, trials, squares.mean(), np.median(squares), np.sqrt((errors[:, -1] ** 2).mean())),
        *((scores[:, :-1] <= 2).mean(), (scores[:, -1] <= 2).mean()),
        *(far.sum(), (far & ~warned).sum(), warned.sum(), worst.max()),
        *(np.median(share), np.median(seconds)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=40)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the problems' names")
    parser.add_argument("--without", choices=STAGES, help="a stage to switch off")
    args = parser.parse_args()
    names = [name for name in PROBLEMS if any(part in name for part in args.only)]
    with threadpool_limits(1), without(args.without):
        rows = [measure(name, args.trials, args.seed) for name in names]
    show(f"Seed {args.seed}", list(COLUMNS), rows, list(COLUMNS.values()))


if __name__ == "__main__":
    main()
