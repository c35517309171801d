"""Cells that differ from the APIS paper, run again by plain NumPy loops that share no sampler code.

`python -m benchmarks.papers.cross_check` takes about ten minutes.
"""

import numpy as np
from scipy.special import softmax

from aisbench.targets.gaussian import Toy5

from ..baselines.in_numpy import NumpyMixture, tuned_apis
from ..common import show

TOY5 = Toy5().mixture
log_target = NumpyMixture(TOY5)


def pmc(rng: np.random.Generator, N: int, sigma: float, box: float) -> float:
    means, total = rng.uniform(-box, box, (N, 2)), 0.0
    for _ in range(2000):
        z = rng.standard_normal((N, 2))
        x = means + sigma * z
        means = x[rng.choice(N, N, p=softmax(log_target(x) + 0.5 * (z * z).sum(axis=1)))]
        total += means[:, 0].mean()
    return total / 2000


def mis(rng: np.random.Generator, N: int, sigma: float, box: float) -> float:
    z = rng.standard_normal((2000 * N, 2))
    x = np.tile(rng.uniform(-box, box, (N, 2)), (2000, 1)) + sigma * z
    return softmax(log_target(x) + 0.5 * (z * z).sum(axis=1)) @ x[:, 0]


def apis(rng: np.random.Generator, N: int, sigma: float, box: float) -> float:
    return tuned_apis(TOY5, rng.uniform(-box, box, (N, 2)), sigma, T=2000, T_a=2, rng=rng)[0]


# The trials, the sampler, N, sigma and the half-width of the box of first means.
CELLS = {
    "Table III, PMC N=500, sigma=5": (50, pmc, 500, 5, 4),
    "Table III, MIS, sigma=2": (500, mis, 100, 2, 4),
    "Table IV, MIS, sigma=0.5": (500, mis, 100, 0.5, 20),
    "Table III, APIS T_a=2, sigma=1": (2000, apis, 100, 1, 4),
}

if __name__ == "__main__":
    rng, rows = np.random.default_rng(1), []
    for name, (trials, sampler, *settings) in CELLS.items():
        errors = np.array([(sampler(rng, *settings) - 1.6) ** 2 for _ in range(trials)])
        rows.append([name, trials, errors.mean(), errors.std(ddof=1) / trials**0.5])
    show("Plain NumPy", ["", "trials", "MSE", "standard error"], rows)
