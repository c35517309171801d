"""The checks before a run writes anything. A user's code is tried on a worker: it may crash."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor, wait
from dataclasses import dataclass
from typing import Any

from ...errors import InputError, RunError
from ...runtime.environment import RIVAL_PACKAGES
from ...runtime.job import Editions
from ...runtime.loading import new_name
from ...runtime.pools.pool import Pool
from ...runtime.recipes import Recipe, TargetRecipe, cargo_of
from ...runtime.signature import NoiseStreams
from ..config.cell import Cell
from ..config.experiment import Experiment
from ..store import Store
from .behaviour.oversight import Oversight
from .behaviour.review import Review
from .progress import Overtime
from .worker import DIED, Brief, Outcome, check_target


@dataclass
class Preflight:
    """`deadline` is that of `--time`, or infinite."""

    pool: Pool
    deadline: float
    oversight: Oversight

    def editions(self, experiment: Experiment, store: Store | None) -> list[Editions]:
        """Of each cell. Refuses a model that cannot be run."""
        models = {
            label: r for label, (r, _) in experiment.targets.by_label.items() if not r.built_in
        }
        for label, recipe in models.items():
            with experiment.targets.places[label].blamed(f"target {label}: "):
                self._check_model(recipe)
        jobs = [cell.job for cell in experiment.cells]
        editions = [Editions()] * len(jobs)
        if store is not None:
            editions = Review(jobs, store, self._ask, self.oversight, self.pool.width()).editions()
        for job, own in zip(jobs, editions, strict=True):
            if not job.target.built_in:
                self.oversight.adopt(job.target, own.model)
        return editions

    def _check_model(self, recipe: TargetRecipe) -> None:
        outcome = self._ask([recipe], check_target, recipe)
        if outcome.refused:  # any other fault is left to the trials
            raise InputError(outcome.error)
        self.oversight.signatures[recipe.key] = outcome.signature
        if outcome.signature.noise:
            streams, again = (
                NoiseStreams(),
                self._ask([recipe], check_target, recipe, run=new_name()),
            )
            for each in outcome, again:
                streams.admit(recipe.name, each.signature)

    def _ask(
        self,
        recipes: Iterable[Recipe],
        function: Callable[..., Outcome],
        *arguments: Any,
        run: str | None = None,
    ) -> Outcome:
        """A worker that dies may have been killed from outside, so another tries again."""
        own = [recipe for recipe in recipes if not recipe.built_in]
        remote, overtime = self.pool.remote, Overtime(self.deadline)
        brief, cargo = (
            Brief(run or self.oversight.run, workers=self.pool.width()),
            cargo_of(own, remote),
        )
        waited_for = [f"the check of {' and '.join(recipe.name for recipe in own)}"]
        for _ in range(2):
            future = self.pool.submit(function, *arguments, remote, brief, cargo=cargo)
            while not wait([future], timeout=0.5).done:
                if self.pool.is_stalled() and time.monotonic() > self.deadline:
                    raise RunError(f"out of time, with no worker for {waited_for[0]}")
                overtime.note(waited_for)
            if not isinstance(future.exception(), BrokenExecutor):
                return future.result()
        return Outcome(error=DIED)


def refuse_mixed_packages(cells: list[Cell], store: Store, environment: dict[str, Any]) -> None:
    """A rival's numbers depend on its package's version, so the trials of a cell have one."""
    runs = store.runs()
    for cell in (cell for cell in cells if cell.job.sampler.built_in):
        package = RIVAL_PACKAGES.get(cell.job.sampler.name)
        if package in environment and 0 < len(store.stored(cell.job.key)) < cell.trials:
            then = {runs.get(run, {}).get(package) for run in store.first_records(cell.job.key)}
            for version in then - {environment[package], None}:
                raise InputError(
                    f"{store.path} has trials of {package} {version}, which those of "
                    f"{environment[package]} would be mixed with; install it, or use --out"
                )
