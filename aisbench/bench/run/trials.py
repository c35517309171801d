"""Runs trials of one cell in this process, and packs their records."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...core.integrands import Integrand
from ...core.target import Target
from ...kernels import Array
from ...kernels.vector.streams import child_seed
from ...runtime.job import Job
from ...toolkit.harness.spec import Sampler
from ...toolkit.harness.trials import run_trials
from ...toolkit.steps.estimate import Estimate
from ...usercode.generators import Generator, reseed
from .paths import has_paths

_GENERATORS_BRANCH = 11
_WARM: set[tuple[str, str]] = set()


@cache
def prepare_process() -> None:
    # Once glibc has freed a block this large, it stops handing every temporary array back to the
    # system and faulting its pages in again.
    np.empty(30 * 2**20, np.uint8)


@dataclass(frozen=True)
class Trials:
    """`generators` are those that a user's model and sampler hold."""

    job: Job
    target: Target
    sampler: Sampler
    generators: list[Generator]
    integrands: list[Integrand]

    @property
    def together(self) -> int:
        """Where both the model and the sampler are a user's, each trial is watched by itself."""
        if not (self.job.target.built_in or self.job.sampler.built_in):
            return 1
        return self.sampler.together(self.job.settings, self.target.dim)

    def run(self, numbers: list[int]) -> Iterator[tuple[Array, Estimate]]:
        """For each group that advances together, its records and its estimate."""
        prepare_process()
        job, pair = self.job, (self.job.target.name, self.job.sampler.key)
        if job.target.built_in and self.sampler.uses_kernels and pair not in _WARM:
            _WARM.add(pair)  # so that no real trial's time includes loading
            with suppress(Exception):  # a sampler may need more than so few samples
                self._together(job.shrunk(), [0])
        for group in np.array_split(numbers, -(-len(numbers) // self.together)):
            yield self._together(job, group.tolist())

    def _together(self, job: Job, numbers: list[int]) -> tuple[Array, Estimate]:
        start, cpu_start = time.perf_counter(), time.process_time()
        seeds, data = job.seeds(numbers)
        if not job.is_built_in:
            reseed(self.generators, child_seed(seeds[0], _GENERATORS_BRANCH))
        target = self.target.with_data(data) if job.data_sets else self.target
        target = target.only_free() if job.is_free else target
        # Following the weights' tail would slow the papers' samplers on the built-in targets.
        pools_many = self.sampler.estimator and job.settings["estimator"] != "last"
        judge = not (job.target.built_in and pools_many)
        # A figure may replay our own samplers, but it runs no user's code.
        path = (
            numbers[0] == 0
            and has_paths(job.target.built_in, target.dim)
            and not (job.sampler.built_in or job.is_free)
        )
        out, results = run_trials(
            self.sampler,
            target.priced(job.prices),
            job.settings,
            seeds,
            data,
            trace=job.trace,
            judge=judge,
            cpu_limit=job.cpu_limit,
            path=path,
            integrands=self.integrands,
        )
        seconds = (time.perf_counter() - start) / len(numbers)
        cpu_seconds = (time.process_time() - cpu_start) / len(numbers)
        columns = {
            "trial": np.array(numbers),
            "degenerate": ~np.isfinite(results["mean"]).all(axis=1),
            "seconds": np.full(len(numbers), seconds),
            "cpu_seconds": np.full(len(numbers), cpu_seconds),
            **results,
        }
        fields = [(name, v.dtype.newbyteorder("<"), v.shape[1:]) for name, v in columns.items()]
        records = np.empty(len(numbers), fields)
        for name, values in columns.items():
            records[name] = values
        return records, out
