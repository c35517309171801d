"""Our trials beside other implementations. Arguments name the `PARTS` to run; by default all."""

import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
from pypmc.mix_adapt.pmc import gaussian_pmc
from threadpoolctl import threadpool_limits

from aisbench.bench.run.trials import prepare_process
from aisbench.kernels.samplers.mixture import Mixture
from aisbench.kernels.samplers.moments import labelled_moments
from aisbench.kernels.vector.streams import Streams
from aisbench.runtime.pools.local import LocalPool
from aisbench.runtime.pools.pool import Pool
from aisbench.targets.gaussian import ApisMixture, GaussianMixture, Toy5, WideMixture
from aisbench.toolkit.steps.proposals import refit
from aisbench.toolkit.steps.weights import weigh

from ..baselines import in_numpy, later_in_numpy, on_pypmc
from ..common import show, show_machine
from .clock import in_turn, seconds, through_runner

APIS = {"target": "toy5", "algorithm": "apis", "N": 100, "T": 2000, "T_a": 20, "sigma": 5}
RNG = np.random.default_rng(1)


def baseline(function: Any, target: GaussianMixture, size: int, *args: Any) -> Callable[[], float]:
    means = RNG.uniform(-4, 4, (size, target.dim))
    return lambda: seconds(lambda: function(target.mixture, means, *args, RNG))


def against_first(title: str, times: dict[str, float]) -> None:
    first = next(iter(times.values()))
    show(title, ["", "ms a trial", "ratio"], [[k, 1e3 * v, v / first] for k, v in times.items()])


def apis(pool: Pool) -> None:
    def rival(function: Any) -> Callable[[], float]:
        return baseline(function, Toy5(), 100, 5, 2000, 20)

    small_steps = {k: v for k, v in APIS.items() if k != "T_a"} | {"algorithm": "dm_pmc"}
    measures = {
        "aisbench": through_runner(pool, APIS, 256),
        "tuned NumPy": rival(in_numpy.tuned_apis),
        "plain NumPy": rival(in_numpy.plain_apis),
        "on pypmc's densities": rival(on_pypmc.pypmc_apis),
        "aisbench, T_a=2": through_runner(pool, APIS | {"T_a": 2}, 256),
        "aisbench, dm_pmc": through_runner(pool, small_steps, 256),
    }
    against_first("APIS on toy5, N=100, T=2000, T_a=20, sigma=5, one core", in_turn(measures))


def dimensions(pool: Pool) -> None:
    for dim in (10, 30):
        config = APIS | {"target": {"name": "apis_mixture", "dim": dim}}
        measures = {
            "aisbench": through_runner(pool, config, 32),
            "tuned NumPy": baseline(in_numpy.tuned_apis, ApisMixture(dim=dim), 100, 5, 2000, 20),
        }
        against_first(f"The same APIS trial in {dim}-D", in_turn(measures))


def amis(pool: Pool) -> None:
    """The target in 30-D is one on which the rivals need no fallback for a collapse."""
    wide = {"name": "wide_mixture", "dim": 30}
    for name, target, K, T in ("toy5", Toy5(), 1000, 200), (wide, WideMixture(dim=30), 2000, 50):
        config = {"target": name, "algorithm": "amis", "K": K, "T": T, "sigma": 10}
        measures = {
            "aisbench": through_runner(pool, config, 32 if target.dim == 2 else 4),
            "tuned NumPy": baseline(in_numpy.tuned_amis, target, 1, 10, K, T),
            "on pypmc's densities": baseline(on_pypmc.pypmc_amis, target, 1, 10, K, T),
        }
        against_first(f"AMIS in {target.dim}-D, K={K}, T={T}", in_turn(measures))


def later(pool: Pool) -> None:
    """The settings of the bundled `gramis`, and CAIS's defaults for as many samples."""

    def plain(name: str, dim: int, N: int, K: int, T: int) -> float:
        means = RNG.uniform(-4, 4, (N, dim))
        return seconds(lambda: getattr(later_in_numpy, name)(means, K, T, RNG))

    rows, sizes = [], {"N": 50, "K": 20, "T": 20}
    entries = {
        "gramis": sizes | {"repulsion": 0},
        "o_pmc": sizes,
        "cais": {"N": 10, "K": 200, "T": 10},
    }
    for name, own in entries.items():
        for dim in (5, 20):
            config = {"target": {"name": "banana", "dim": dim}, "algorithm": name, **own}
            config |= {"sigma": 1, "estimator": "last_half"}
            trials = 512 if name == "cais" else 64  # a few seconds of each
            rival = partial(plain, name, dim, own["N"], own["K"], own["T"])
            ours, theirs = in_turn(
                {"ours": through_runner(pool, config, trials), "plain": rival}
            ).values()
            rows.append([name, dim, 1e3 * ours, 1e3 * theirs, theirs / ours])
    show("On the banana", ["", "D", "ms a trial", "plain NumPy", "ratio"], rows)


def mixture(pool: Pool) -> None:
    target, rng = WideMixture(dim=10), Streams([np.random.SeedSequence(1)])
    config = {
        "target": "wide_mixture",
        "algorithm": "mixture_pmc",
        "K": 10_000,
        "T": 20,
        "sigma": 10,
    }
    measures = {
        "aisbench": through_runner(pool, config, 8),
        "pypmc": baseline(on_pypmc.pypmc_mixture_pmc, target, 10, 10, 10_000, 20),
    }
    against_first("Mixture PMC in 10-D, 10 components, K=10000, T=20", in_turn(measures))

    q = Mixture.diagonal(np.full((1, 10), 0.1), 4 * rng.normal(10, 10), np.full((1, 10, 10), 10))
    labels = q.choose(rng, 10_000)
    x = q.draw_from(rng, labels)
    log_q = q.log_density(x)
    weights, rows = weigh(target.log_density(x), log_q), []
    for name, known in (("Rao-Blackwellised", None), ("plain", labels)):
        if known is None:
            moments = q.shared_moments(x, weights.scaled, log_q, True)
        else:
            moments = labelled_moments(x, weights.scaled, known, 10, True)
        ours = on_pypmc.as_pypmc(refit(q, *moments)[0])
        arguments = x[0].T.copy(), on_pypmc.as_pypmc(q), weights.scaled[0], labels[0]
        theirs = gaussian_pmc(*arguments, rb=known is None)
        a, b = (
            np.hstack([m.weights, *(np.r_[c.mu, c.sigma.flat] for c in m.components)])
            for m in (ours, theirs)
        )
        np.testing.assert_allclose(a, b, rtol=1e-9, atol=1e-9)
        rows.append([name, np.abs(a - b).max()])
    show("One update beside pypmc's, on the same samples", ["", "largest difference"], rows)


def growth(pool: Pool) -> None:
    amis = {"target": "toy5", "algorithm": "amis", "K": 1000, "T": 30, "sigma": 10}
    pairs = {
        "apis, T=2000 to 20000": (APIS, {"T": 20_000}, 64),
        "amis, T=30 to 300": (amis, {"T": 300}, 64),
    }
    for dim, T, trials in ((3, 2000, 64), (10, 2000, 32), (100, 200, 16)):
        small, large = ({"target": {"name": "wide_mixture", "dim": d}} for d in (dim, 10 * dim))
        pairs[f"apis, {dim}-D to {10 * dim}-D"] = (APIS | small | {"T": T}, large, trials)
    rows = []
    for name, (config, larger, trials) in pairs.items():
        first = through_runner(pool, config, trials)
        times = in_turn(
            {"small": first, "large": through_runner(pool, config | larger, trials // 8)}
        )
        rows.append([name, times["large"] / times["small"]])
    show("Ten times the size", ["", "times the cost"], rows)


def workers(pool: Pool) -> None:
    with (
        closing(LocalPool(2)) as both,
        closing(LocalPool(1)) as other,
        ThreadPoolExecutor() as threads,
    ):
        alone = [through_runner(each, APIS, 512) for each in (pool, other)]
        measures = {
            "one worker": alone[0],
            "two workers": through_runner(both, APIS, 1024),
            "two independent runs": lambda: max(threads.map(lambda run: run(), alone)) / 2,
        }
        times = in_turn(measures)
    show("Workers", ["", "speed-up"], [[k, times["one worker"] / v] for k, v in times.items()])


def start_up(pool: Pool) -> None:
    def command(*args: str) -> Callable[[], float]:
        return lambda: seconds(lambda: subprocess.check_output([sys.executable, *args]))

    times = in_turn(
        {"aisbench --help": command("-m", "aisbench", "--help"), "python": command("-c", "")}, 9
    )
    show("Start-up", ["", "seconds"], [list(pair) for pair in times.items()])


PARTS = {
    part.__name__: part
    for part in (apis, dimensions, amis, later, mixture, growth, workers, start_up)
}

if __name__ == "__main__":
    show_machine()
    prepare_process()  # the baselines get the same memory allocator as our workers
    with closing(LocalPool(1)) as one_worker, threadpool_limits(1):
        for part in sys.argv[1:] or PARTS:
            PARTS[part](one_worker)
