"""`auto` beside nautilus and dynesty, at the number of evaluations that each of them chose.

    python -m benchmarks.auto.rivals [--posteriors FILE.py] [--light] [--only NAME ...]

A rival gets a uniform prior on a box that holds the mass. `auto` then gets the rival's count of
evaluations as its budget, and the same box as its `init`. `real.py` describes FILE.py.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import dynesty
import nautilus
import numpy as np
from scipy.special import softmax
from threadpoolctl import threadpool_limits

import aisbench
from aisbench.kernels import Array
from aisbench.targets import TARGETS

from ..common import show
from .real import posteriors

Outcome = tuple[Array, float, int]  # the mean, log Z and the evaluations
WALK_FROM = 8  # dimensions; dynesty's default takes ten times as many on the lynx and hare
BELOW, ABOVE = 8, 12  # deviations from a posterior's mean to the sides of its box


@dataclass
class Case:
    name: str
    log_density: Callable[[Array], Array]
    mean: Array
    sd: Array
    low: Array
    width: Array

    def from_cube(self, u: Array) -> Array:
        return self.low + self.width * u

    @property
    def log_volume(self) -> float:
        return float(np.log(self.width).sum())


def cases(file: str | None, parts: list[str]) -> Iterator[Case]:
    if file:
        for name, density, mean, sd in posteriors(file, parts):
            yield Case(name, density, mean, sd, mean - BELOW * sd, (BELOW + ABOVE) * sd)
        return
    toy, side = TARGETS["toy5"](), np.full(2, 60.0)

    def density(x: Array) -> Array:
        return toy.log_density(x.T.copy()[None])[0]

    yield Case("toy5", density, toy.truth()[0], toy.deviations(), -side / 2, side)


def with_nautilus(case: Case, seed: int, light: bool) -> Outcome:
    sizes = {"n_live": 500, "n_networks": 2} if light else {}
    sampler = nautilus.Sampler(
        case.from_cube, case.log_density, n_dim=len(case.mean), vectorized=True, seed=seed, **sizes
    )
    sampler.run(discard_exploration=True)  # which makes its estimates unbiased
    points, log_w, _ = sampler.posterior()
    return softmax(log_w) @ points, sampler.log_z + case.log_volume, sampler.n_like


def with_dynesty(case: Case, seed: int, light: bool) -> Outcome:
    sampler = dynesty.NestedSampler(
        lambda x: case.log_density(x[None])[0],
        case.from_cube,
        len(case.mean),
        nlive=250 if light else 500,
        sample="rwalk" if len(case.mean) >= WALK_FROM else "auto",
        rstate=np.random.default_rng(seed),
    )
    sampler.run_nested(print_progress=False)
    found = sampler.results
    return softmax(found.logwt) @ found.samples, found.logz[-1] + case.log_volume, sampler.ncall


def with_auto(case: Case, seed: int, budget: int) -> Outcome:
    init = {"uniform": np.c_[case.low, case.low + case.width].tolist()}
    result = aisbench.sample(case.log_density, len(case.mean), budget=budget, init=init, seed=seed)
    return result.mean, result.log_z, result.evaluations


RIVALS = {"nautilus": with_nautilus, "dynesty": with_dynesty}


def compare(case: Case, rival: str, seeds: range, light: bool) -> list[float]:
    with_auto(case, 0, 5000)  # loads the kernels
    rows = []
    for seed in seeds:
        began = time.process_time()
        theirs = RIVALS[rival](case, seed, light)
        between = time.process_time()
        ours = with_auto(case, seed, int(theirs[2]))
        times = between - began, time.process_time() - between
        errors = [np.abs((each[0] - case.mean) / case.sd).max() for each in (theirs, ours)]
        rows.append([theirs[2], *errors, theirs[1], ours[1], *times])
        print(case.name, rival, seed, *(f"{v:.7g}" for v in rows[-1]), file=sys.stderr)
    average, spread = np.mean(rows, axis=0), np.std(rows, axis=0, ddof=1)
    return [*average[:3], *spread[3:5], average[3] - average[4], average[5] / average[6]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--posteriors", metavar="FILE.py", help="by default, toy5")
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the posteriors' names")
    parser.add_argument("--trials", type=int, default=5)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rivals", nargs="+", choices=RIVALS, default=list(RIVALS))
    parser.add_argument("--light", action="store_true", help="fewer live points than the defaults")
    args = parser.parse_args()
    seeds = range(args.seed, args.seed + args.trials)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        rows = [
            [case.name, rival, *compare(case, rival, seeds, args.light)]
            for case in cases(args.posteriors, args.only)
            for rival in args.rivals
        ]
    header = ["", "rival", "evaluations", "its error", "auto's", "its sd of log Z", "auto's"]
    title = "The worst coordinate's error, in posterior deviations"
    show(title, [*header, "its log Z - auto's", "its time / auto's"], rows)


if __name__ == "__main__":
    main()
