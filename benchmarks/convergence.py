"""How often a sampler's warning that it has not converged is a false alarm.

Every sampler written here, and emcee, runs at its defaults on the targets of both leagues. A run is
right if log Z is within 0.1 and every mean within 0.1 deviations, and far off beyond 1.
"""

import argparse
import warnings
from collections import Counter, defaultdict
from itertools import product

import numpy as np

import aisbench
from aisbench.bench.config.experiment import load_config
from aisbench.core.target import Target
from aisbench.samplers import SAMPLERS
from aisbench.toolkit.harness.trials import run_trials
from aisbench.toolkit.steps.convergence import NOT_CONVERGED

from .common import show

WRONG, FAR_OFF = 0.1, 1.0
LEFT_OUT = ("auto", "exact", "quadrature", "nautilus", "dynesty")
HEADER = [
    "",
    "runs",
    "right",
    "right, but alarmed",
    "alarms",
    "far off",
    "far off, with no warning",
]


def targets() -> list[Target]:
    leagues = (load_config(name).targets.by_label.values() for name in ("suite", "hard"))
    return [target for league in leagues for _, target in league]


def outcome(name: str, target: Target, budget: int, seed: int) -> list[bool]:
    """What counts under each column of `HEADER`."""
    sampler, seeds = SAMPLERS[name], [np.random.SeedSequence([seed, budget])]
    settings = sampler.complete({"budget": budget}, target)
    out, found = run_trials(sampler, target, settings, seeds, seeds, judge=True)
    (mean, log_z), deviations = target.truth(), target.deviations()
    with np.errstate(all="ignore"):
        errors = np.nan_to_num(np.abs(found["mean"][0] - mean) / deviations, nan=np.inf)
    error = np.nanmax([*errors, abs(found["log_z"][0] - log_z)])
    is_alarmed = any(NOT_CONVERGED in text for text in out.doubts[0])
    is_right, is_far_off = error < WRONG, error > FAR_OFF
    is_silent = is_far_off and not out.doubts[0]
    return [True, is_right, is_right and is_alarmed, is_alarmed, is_far_off, is_silent]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("samplers", nargs="*")
    parser.add_argument("--trials", type=int, default=5)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    counts: dict[str, Counter[int]] = defaultdict(Counter)
    names = args.samplers or [name for name in SAMPLERS if name not in LEFT_OUT]
    seeds = range(args.seed, args.seed + args.trials)
    for name, target, budget, seed in product(names, targets(), (10**4, 10**5), seeds):
        try:
            found = np.flatnonzero(outcome(name, target, budget, seed)).tolist()
        except aisbench.InputError:  # the budget does not pay for one iteration
            continue
        counts[name].update(found)
    counts["all"] = sum(counts.values(), Counter())
    rows = [[name, *(own[c] for c in range(len(HEADER) - 1))] for name, own in counts.items()]
    show("Warnings that a sampler has not converged", HEADER, rows)
