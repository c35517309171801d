"""Our trials beside the same samplers in JAX, on one core, in 2 to 300 dimensions.

    taskset -c 0 python -m benchmarks.timing.peers [SAMPLER ...] [--dims D ...]

JAX gets the fastest of its generators and of several `vmap`s over trials, and its compiling is left
out. Ours go through the runner. The MSEs show that both sides do the same work.
"""

import argparse
import os
from collections.abc import Callable
from contextlib import closing
from functools import partial
from itertools import product
from typing import Any

os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"

import jax
import numpy as np

from aisbench.bench.run.trials import prepare_process
from aisbench.runtime.pools.local import LocalPool
from aisbench.runtime.pools.pool import Pool
from aisbench.samplers import SAMPLERS
from aisbench.targets import TARGETS
from aisbench.toolkit.harness.trials import run_trials

from ..baselines import in_jax
from ..common import show, show_machine
from .clock import in_turn, seconds, through_runner

DEVIATION = 2.0  # of the target's three Gaussians
GENERATORS, BATCHES = ("threefry2x32", "unsafe_rbg"), (1, 8)
LONG = 0.5  # seconds. A longer trial has no overhead that a batch could spare
TIMED = 2.0  # seconds of our trials in a round, beside which the runner's start is small


def problem(name: str, dim: int) -> tuple[float, float, dict[str, Any]]:
    """Half the width of the box of the target's means and of the start's, and the settings.

    A fitted covariance needs some D²/2 samples and a target near its start. Without those it
    collapses, and our shortcuts would have next to nothing to do.
    """
    if name in ("apis", "lr_pmc"):
        own = {"T": 2000, "T_a": 20} if name == "apis" else {"K": 5, "T": 400}
        return 5, 4, {"N": 100, **own, "sigma": 5}
    K, half = max(2000, dim**2 // 2 if dim > 100 else dim**2), 3 / np.sqrt(dim)
    own = {"K": K, "T": 100_000 // K}
    if name == "mixture_pmc":
        own = {"components": 3, "K": 3 * K, "T": max(own["T"] // 2, 2)}
    return half, half, {**own, "sigma": DEVIATION * (1 + 1 / np.sqrt(dim))}


def fastest(trial: Callable[[Any], Any]) -> tuple[Callable[[], float], np.ndarray]:
    """The seconds of a trial in JAX's best form, and some of its estimates."""
    timed: list[tuple[float, Callable[[], float], Any]] = []
    for batch, generator in product(BATCHES, GENERATORS):
        if batch > 1 and min(each[0] for each in timed) > LONG:
            break
        keys = jax.random.split(jax.random.key(1, impl=generator), batch)
        run = (
            partial(jax.jit(jax.vmap(trial)), keys)
            if batch > 1
            else partial(jax.jit(trial), keys[0])
        )
        estimates = np.asarray(run())

        def measure(run: Callable[[], Any] = run, batch: int = batch) -> float:
            return seconds(lambda: run().block_until_ready()) / batch

        timed.append((measure(), measure, estimates))
    return min(timed, key=lambda each: each[0])[1], np.vstack([each[2] for each in timed])


def row(pool: Pool, name: str, dim: int) -> list[Any]:
    spread, half, settings = problem(name, dim)
    centres = np.random.default_rng(0).uniform(-spread, spread, (3, dim))
    density = partial(in_jax.log_spheres, centres=centres.T.astype(np.float32), sigma=DEVIATION)
    peer = partial(getattr(in_jax, name), target=density, dim=dim, half=half, **settings)
    theirs, estimates = fastest(peer)

    own = {"weights": [1] * 3, "means": centres.tolist(), "covariances": [DEVIATION**2] * 3}
    settings |= {"init": {"uniform": [-half, half]}}
    target, sampler = TARGETS["gaussian_mixture"](**own), SAMPLERS[name]
    seeds = np.random.SeedSequence(1).spawn(min(len(estimates), 16))
    ours = run_trials(sampler, target, sampler.complete(settings, target), seeds, seeds)[1]["mean"]
    config = {"target": {"name": "gaussian_mixture", **own}, "algorithm": name, **settings}
    trials = int(np.clip(TIMED / (through_runner(pool, config, 2)() / 3), 1, 512))
    times = in_turn({"JAX": theirs, "ours": through_runner(pool, config, trials)})
    errors = (np.mean((each - centres.mean(axis=0)) ** 2) for each in (estimates, ours))
    return [name, dim, *(1e3 * t for t in times.values()), times["JAX"] / times["ours"], *errors]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("samplers", nargs="*", default=["apis", "lr_pmc", "amis", "mixture_pmc"])
    parser.add_argument("--dims", type=int, nargs="+", default=[2, 10, 30, 100, 300])
    args = parser.parse_args()
    show_machine()
    prepare_process()
    header = ["", "D", "JAX, ms a trial", "ours", "times as fast", "JAX's MSE", "ours"]
    with closing(LocalPool(1)) as one_worker:
        for name in args.samplers:
            show(name, header, [row(one_worker, name, dim) for dim in args.dims])
