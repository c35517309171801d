"""`aisbench.run` and `aisbench.load`: whole experiments, as the command runs them."""

import logging
import math
import os
from collections.abc import Mapping
from contextlib import closing, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any, Literal

from ..core.settings import canonical, resolve_name, seconds_in, show, unknown_name
from ..errors import InputError, RunError
from ..kernels.vector.jit import check_enabled
from ..runtime.pools.pool import Pool, open_pool
from ..toolkit.harness.spec import not_installed
from ..usercode.source import forget_modules
from .config.cell import Cell
from .config.experiment import ConfigLike, Experiment, bundled, load_config, locate
from .config.section import is_list
from .report.judge.published.own import read_printed
from .report.render.files import refuse_reference, write_tables
from .report.render.grid import Grid, Item
from .report.results import Found, reference_of
from .report.values.baselines import borrow, lacking, of_algorithms
from .report.values.entries import Data
from .report.values.pilots import Stages
from .run.behaviour.oversight import Oversight
from .run.preflight import Preflight, refuse_mixed_packages
from .run.runner import run_experiment, tasks_for
from .run.schedule import Task
from .store import STORE_NAME, Store

if TYPE_CHECKING:
    import pandas as pd

_log = logging.getLogger("aisbench")


def run(
    config: ConfigLike,
    out: str | os.PathLike[str] | None = None,
    *,
    trials: int | Literal["paper", "reference"] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    only: Mapping[str, Any] | None = None,
    time: float | str | None = None,
    client: Any = None,
) -> Path:
    """Run the trials that `out` lacks, write its tables there, and return the folder.

    `config` is a path, a bundled name, or a mapping with a config's keys, in which `python` may be
    a function. `only` maps settings to the value, or list of values, to run. `time` is seconds, or
    text like "10m". `client` is a `distributed.Client` or a scheduler's address.

    Raises `InputError` before anything is written, and `RunError` if a trial raised an error; the
    other cells are run and stored all the same.
    """
    request = Request.read(config, out, trials, seed, only or {})
    limit = None if time is None else seconds_in(time)
    deadline = None if limit is None else monotonic() + limit
    with closing(open_pool(jobs, client)) as pool:
        _, errors = request.checked(pool, deadline).execute(
            pool, deadline and deadline - monotonic()
        )
    if errors:
        raise RunError("\n".join(errors))
    return request.folder


def load(path: str | os.PathLike[str], traces: bool = False) -> "pd.DataFrame":
    """One experiment's trials, as `aisbench export` has them: a row each, or one for each step."""
    from .report.render.export import load_trials  # pandas is slow to import

    return load_trials(path, traces)


@dataclass(frozen=True)
class Request:
    """An experiment, the cells of it to run, and where they go. Making one writes nothing."""

    experiment: Experiment
    cells: list[Cell]
    folder: Path
    oversight: Oversight = field(default_factory=Oversight)

    @classmethod
    def read(
        cls,
        config: ConfigLike,
        out: str | os.PathLike[str] | None,
        trials: int | str | None,
        seed: int | None,
        only: Mapping[str, Any],
        *,
        under: str | os.PathLike[str] = "results",
        smoke: bool = False,
    ) -> "Request":
        """Without `out`, the folder is `under` and then the config's name."""
        forget_modules()
        experiment = load_config(config, trials, seed, read_printed)
        experiment = experiment.shrunk() if smoke else experiment
        folder = Path(under, experiment.name) if out is None else Path(out)
        refuse_reference(folder)
        for integrand in (
            each for own in experiment.targets.integrands.values() for each in own.values()
        ):
            integrand.about  # noqa: B018 - its truth may refuse it, before anything is written
        if not isinstance(config, Mapping):
            path = locate(config)
            name = path.stem if path in bundled().values() else relative(path, folder)
            experiment = replace(experiment, command={"config": name, "trials": trials})
        cells = _only(experiment.cells, only)
        if experiment.base and experiment.borrows:
            experiment, cells = _borrowing(experiment, cells, reference_of(experiment.base))
            if unmatched := [cell for cell in cells if not cell.added]:
                _log.warning(
                    f"{len(unmatched)} baseline cell(s), such as {unmatched[0]}, are run here: the "
                    "reference has other settings, seed, versions or tables"
                )
        return cls(*_without_missing_packages(experiment, cells), folder)

    @property
    def has_trials_to_check(self) -> bool:
        has_own_code = not all(
            cell.job.target.built_in and cell.job.sampler.built_in for cell in self.experiment.cells
        )
        return has_own_code and (self.folder / STORE_NAME).exists()

    def checked(self, pool: Pool, deadline: float | None = None) -> "Request":
        """With the cells of the user's code as it behaves now. It writes nothing.

        Refuses an unusable folder or model.
        """
        check_enabled()
        preflight = Preflight(pool, math.inf if deadline is None else deadline, Oversight())
        with Store.available(self.folder) as store:
            editions = preflight.editions(self.experiment, store)
            if store:
                refuse_mixed_packages(self.cells, store, pool.environment())
        now = {
            cell: replace(cell, job=replace(cell.job, editions=own)) if any(own) else cell
            for cell, own in zip(self.experiment.cells, editions, strict=True)
        }
        experiment = replace(self.experiment, cells=list(now.values()))
        cells = [now[cell] for cell in self.cells]
        preflight.oversight.plan(cells)
        return Request(experiment, cells, self.folder, preflight.oversight)

    def execute(self, pool: Pool, seconds: float | None) -> tuple[Data, list[str]]:
        """Returns the summary of all that is stored, and the errors that trials raised."""
        stages = Stages(self.experiment, self.cells)
        errors, is_out_of_time = run_experiment(
            self.experiment, stages.in_turn(), self.folder, pool, seconds, self.oversight
        )
        if is_out_of_time:
            left = sum(task.left for own in self.tasks(stages).values() for task in own)
            _log.warning(f"out of time with {left:,} trials left; run the command again to go on")
        summary = Found(self.folder, self.experiment.name).summary()
        write_tables(summary, self.folder)
        return summary, errors

    def tasks(self, stages: Stages) -> dict[str, list[Task]]:
        """Of the whole run, by a remark on their stage."""
        exists = (self.folder / STORE_NAME).exists()
        with Store.reading(self.folder) if exists else nullcontext() as store:
            return {
                "": tasks_for(stages.plain, store),
                ", as a pilot": tasks_for(stages.pilots, store),
                ", to score": tasks_for(stages.foreseen(store), store),
            }

    def work(self) -> Grid:
        """The cells, and what is left to do for each."""
        stages = Stages(self.experiment, self.cells)
        by_remark = self.tasks(stages)
        tasks = [task for own in by_remark.values() for task in own]
        rows: list[list[Item]] = [
            [f"{t.cell}{remark}", f"{t.cell.evaluations or '?'}", str(len(t.stored)), str(t.left)]
            for remark, own in by_remark.items()
            for t in own
        ]
        cells = {task.cell.job.key for task in tasks}
        evaluations = sum(task.left * (task.cell.evaluations or 0) for task in tasks)
        total = f"{len(cells)} cells, {sum(task.left for task in tasks):,} trials to run"
        total += f", {evaluations:.3g} target evaluations"
        if any(task.cell.evaluations is None for task in tasks):
            total += " and those marked ?"
        if all(task.seconds for task in tasks):
            total += (
                f", about {sum(t.left * (t.seconds or 0) for t in tasks) / 60:.1f} core-minutes"
            )
        notes = [total]
        if stages.pilots:
            notes.append(
                "Until pilots have chosen, a grid's first setting stands in for the winner."
            )
        header = ["cell", "evaluations a trial", "stored", "to run"]
        return Grid(f"{self.experiment.title} (to {self.folder})", header, rows, notes)


def relative(path: Path, folder: Path) -> str:
    """So that the two can move together. On Windows they may be on different drives."""
    path, folder = path.resolve(), folder.resolve()
    return Path(os.path.relpath(path, folder) if path.drive == folder.drive else path).as_posix()


def _borrowing(
    experiment: Experiment, cells: list[Cell], reference: Data
) -> tuple[Experiment, list[Cell]]:
    """The experiment with the reference's entries, and those of the cells that must still run."""
    experiment = borrow(experiment, reference)
    needed = set(lacking(experiment))
    return experiment, [cell for cell in cells if cell in needed]


def _without_missing_packages(
    experiment: Experiment, cells: list[Cell]
) -> tuple[Experiment, list[Cell]]:
    """A bundled config's rivals are left out, and shown from its reference results if they can."""
    recipes = {cell.job.sampler.name: cell.job.sampler for cell in cells}
    missing = [name for name, r in recipes.items() if r.built_in and not r.build().is_installed]
    if not missing:
        return experiment, cells
    skipped = [cell for cell in cells if cell.job.sampler.name in missing]
    if experiment.base is None or any(cell.added for cell in skipped):
        raise InputError(not_installed(missing))
    _log.warning(f"{not_installed(missing)}. Until then, only their reference results show")
    if not experiment.borrows:
        experiment = borrow(experiment, of_algorithms(reference_of(experiment.base), missing))
    return experiment, [cell for cell in cells if cell.job.sampler.name not in missing]


def _only(cells: list[Cell], wanted: Mapping[str, Any]) -> list[Cell]:
    names = dict.fromkeys(name for cell in cells for name in cell.attributes)
    for key, value in wanted.items():
        if (name := resolve_name(key, names)) is None:
            raise InputError(f"only: {unknown_name('setting', key, names)}")
        values = canonical(value if is_list(value) else [value])
        cells = [cell for cell in cells if name in cell.attributes and cell.has(name, values)]
        if not cells:
            raise InputError(f"only: no cell is left with {name} in {show(values)}; see --dry-run")
    return cells
