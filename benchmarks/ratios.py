"""How often the 95% interval of `versus` holds the true ratio, beside a bootstrap's.

`python -m benchmarks.ratios`

Each pool of squared errors stands for a cell's whole distribution, so its average is the truth.
Every pair of pools is tried with trials drawn from them.
"""

from itertools import combinations_with_replacement

import numpy as np

import aisbench
from aisbench.bench.report.values.ratios import interval, plausible_averages
from aisbench.kernels import Array
from aisbench.targets import TARGETS

from .common import show

POOL, REPEATS, SIZES = 10_000, 200, (10, 40, 200)
SAMPLERS = {
    "target": "toy5",
    "budget": 1e4,
    "algorithm": [{"name": "lr_pmc", "sigma": [3, 10]}, {"name": "pis", "sigma": [4, 6]}],
}


def pools(rng: np.random.Generator) -> dict[str, list[Array]]:
    trials = aisbench.load(aisbench.run(SAMPLERS, "results/ratios", trials=POOL))
    errors = ((trials[["mean_0", "mean_1"]] - TARGETS["toy5"]().truth()[0]) ** 2).mean(axis=1)
    size = 100 * POOL
    normal = rng.normal(size=size) ** 2
    return {
        "LR-PMC and PIS on toy5": [
            e.values for _, e in errors.groupby([trials.label, trials.sigma])
        ],
        "normal, Student-t(3) and log-normal errors": [
            normal,
            rng.standard_t(3, size) ** 2,
            rng.lognormal(0, 2, size),
        ],
        "one trial in 100 has an error 30 times as large": [
            normal,
            normal * np.where(rng.random(size) < 0.01, 900, 1),
        ],
    }


def coverages(own: list[Array], size: int, rng: np.random.Generator) -> Array:
    """For each pair of pools: of our interval, and of a percentile bootstrap's."""
    pairs = list(combinations_with_replacement(range(len(own)), 2))
    hits = np.zeros((len(pairs), 2))
    for _ in range(REPEATS):
        trials = [[rng.choice(pool, size) / pool.mean() for pool in own] for _ in "ab"]
        ours = [[plausible_averages(each, rng) for each in side] for side in trials]
        plain = [[rng.choice(each, (1000, size)).mean(axis=1) for each in side] for side in trials]
        for row, (a, b) in zip(hits, pairs, strict=True):
            bounds = (
                interval(ours[0][a], ours[1][b]),
                np.quantile(plain[0][a] / plain[1][b], [0.025, 0.975]),
            )
            row += [low <= 1 <= high for low, high in bounds]
    return 100 * hits / REPEATS


if __name__ == "__main__":
    rng, rows = np.random.default_rng(1), []
    for name, own in pools(rng).items():
        for size in SIZES:
            ours, plain = coverages(own, size, rng).T
            rows.append([name, size, ours.mean(), ours.min(), plain.mean(), plain.min()])
    header = ["errors", "trials", "covered, %", "worst pair", "by a bootstrap", "worst pair"]
    show("The 95% interval of a ratio", header, rows, ".0f")
