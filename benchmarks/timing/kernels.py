"""How near the hot kernels come to the CPU's limit.

The limit is a loop of nothing but vector multiply-adds. A kernel is credited only with the
multiply-adds that its formula needs, and with none of its loads, additions or comparisons.
"""

from collections.abc import Callable
from functools import partial

import numba
import numpy as np

from aisbench.kernels import Array
from aisbench.kernels.samplers.mixture import Mixture
from aisbench.kernels.vector.simd import LANES, ROOMY, fma, lane_sum, splat
from aisbench.targets.gaussian import Toy5
from aisbench.toolkit.steps.history import History
from aisbench.toolkit.steps.proposals import DiagonalPopulation

from ..common import show, show_machine
from .clock import in_turn, seconds

RNG = np.random.default_rng(1)
EXP_SINGLE, EXP_DOUBLE = 5, 16  # multiply-adds in an exponential
ROUNDS, CHAINS = 10**7, 12 if ROOMY else 6
Work = tuple[Callable[[], object], int, float]  # a job, its terms, and the multiply-adds of each


@numba.njit
def multiply_adds(k: float) -> float:
    """As many independent chains as the registers hold."""
    x = splat(np.float32(k))
    a, b, c, d, e, f = x + 1.0, x + 2.0, x + 3.0, x + 4.0, x + 5.0, x + 6.0
    g, h, i, j, m, n = x + 7.0, x + 8.0, x + 9.0, x + 10.0, x + 11.0, x + 12.0
    for _ in range(ROUNDS):
        a, b, c = fma(a, x, x), fma(b, x, x), fma(c, x, x)
        d, e, f = fma(d, x, x), fma(e, x, x), fma(f, x, x)
        if ROOMY:
            g, h, i = fma(g, x, x), fma(h, x, x), fma(i, x, x)
            j, m, n = fma(j, x, x), fma(m, x, x), fma(n, x, x)
    return lane_sum(a + b + c + d + e + f + g + h + i + j + m + n)


def repeated(function: Callable[[Array], Array], x: Array) -> Callable[[], object]:
    return lambda: [function(x)[0, 0] for _ in range(100)]


def denominator(dim: int) -> Work:
    q = DiagonalPopulation(RNG.uniform(-4, 4, (1, dim, 512)), np.full((1, dim, 512), 5.0))
    return repeated(q.log_density, RNG.normal(0, 3, (1, dim, 2048))), 100 * 512 * 2048, dim + 5


class _WholeHistory(History):
    sets_aside = False


def history(dim: int, K: int = 1000, T: int = 100) -> Work:
    """Every sample stays live. Half of the terms come with that sample's moments."""
    q = Mixture.full(np.ones((1, 1)), np.zeros((1, 1, dim)), np.eye(dim)[None, None])
    batches = [(x, q.log_density(x)) for x in RNG.standard_normal((T, 1, dim, K))]

    def run() -> None:
        held = _WholeHistory(q, K, T)
        for x, log_pi in batches:
            held.extend(x, log_pi, q)

    return run, K * T * T, dim * (dim + 3) / 2 + EXP_SINGLE + (dim + 1) * (dim + 2) / 4


def target() -> Work:
    """In float64, whose multiply-adds count double."""
    job = repeated(Toy5().log_density, RNG.normal(0, 10, (1, 2, 8192)))
    return job, 100 * 8192 * 5, 2 * (5 + EXP_DOUBLE)


if __name__ == "__main__":
    show_machine()
    works: dict[str, Work] = {
        "limit": (partial(multiply_adds, 0.5), ROUNDS * CHAINS * LANES, 1),
        **{f"DM denominator, {dim}-D": denominator(dim) for dim in (2, 30)},
        **{f"AMIS history, {dim}-D": history(dim) for dim in (2, 30)},
        "toy5's density": target(),
    }
    times = in_turn({name: partial(seconds, work[0]) for name, work in works.items()}, 7)
    each = {name: 1e9 * times[name] / terms for name, (_, terms, _) in works.items()}
    rows = [[k, each[k], 100 * each["limit"] * work[2] / each[k]] for k, work in works.items()]
    show("For one sample and one Gaussian", ["", "ns", "percent of the limit"], rows)
