"""What runs on a worker: a batch of one cell's trials."""

import platform
import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite.binding import get_host_cpu_name
from threadpoolctl import threadpool_limits

from ..config.cell import Job
from ..config.recipes import SamplerRecipe, TargetRecipe, digest_of
from ..errors import InputError, TargetError
from ..kernels import Array
from ..samplers import SAMPLERS
from ..samplers.harness import function
from ..samplers.harness.spec import Sampler
from ..targets import TARGETS
from ..targets.base import Target
from ..targets.user.function import FunctionTarget
from ..usercode.ownership import describe
from ..usercode.watch import is_system_file, opened_files, users_files
from ..version import __version__

_OF_RIVALS = ("nautilus-sampler", "scikit-learn", "dynesty", "emcee")
_BUILT: dict[str, Any] = {}
_OPENED: dict[str, set[str]] = {}  # by the code of each fingerprint, so far
_WARM: set[tuple[str, str]] = set()


@dataclass
class Outcome:
    """The trials that finished, and why the rest did not."""

    records: Array | None
    error: str | None = None
    warnings: dict[str, str] = field(default_factory=dict)  # by kind; each is shown once a run


def numerics() -> int:
    """One number that grows whenever any sampler's or target's version does."""
    versions = [each.version for each in SAMPLERS.values()] + [function.VERSION]
    versions += [each.version for each in TARGETS.values()] + [FunctionTarget.version]
    revisions = sum(each.revisions for each in SAMPLERS.values())
    return 1 + sum(versions) - len(versions) + revisions


def environment() -> dict[str, Any]:
    """What a trial's bits depend on, besides its cell."""
    packages = {name: version(name) for name in ("numpy", "scipy", "numba", "llvmlite")}
    for name in _OF_RIVALS:
        with suppress(PackageNotFoundError):
            packages[name] = version(name)
    return {
        "aisbench": __version__,
        "numerics": numerics(),
        "python": platform.python_version(),
        **packages,
        "platform": f"{platform.system()} {platform.machine()}",
        "cpu": _cpu_name(),
    }


def _cpu_name() -> str:
    """Linux names no ARM CPU, and Python says just "arm" on a Mac. LLVM knows both."""
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        return next(line for line in lines if line.startswith("model name")).partition(": ")[2]
    return f"{platform.processor() or platform.machine()} ({get_host_cpu_name()})"


@cache
def prepare_process() -> None:
    # Once glibc has freed a block this large, it stops handing every temporary array back to the
    # system and faulting its pages in again.
    np.empty(30 * 2**20, np.uint8)


def built(recipe: TargetRecipe | SamplerRecipe, remote: bool) -> Any:
    key = digest_of([recipe.name, recipe.fingerprint, getattr(recipe, "settings", None)])
    if key not in _BUILT:
        with opened_files(bool(recipe.code)) as opened:
            _BUILT[key] = recipe.build(remote)
        _OPENED[recipe.fingerprint] = opened.read
        threadpool_limits(1)  # now that the user's libraries are loaded; bits vary with threads
    return _BUILT[key]


def _undeclared(recipes: list[Any], opened: set[str], remote: bool) -> dict[str, str]:
    """Warnings of the files that a user's code has read, and whose edits would go unnoticed."""
    own = [recipe for recipe in recipes if recipe.code]
    for recipe in own[:1]:
        _OPENED.setdefault(recipe.fingerprint, set()).update(opened)
    seen = users_files(name for recipe in own for name in _OPENED.get(recipe.fingerprint, ()))
    codes = [code for recipe in own for code in recipe.code.values()]
    declared = {path for code in codes for path in code.paths(remote)}
    remedy = "list it under data" if declared else "read it beforehand and pass it in args"
    unseen = [path for path in sorted(seen - declared) if not is_system_file(path)]
    if not declared:  # a function's own modules are in its fingerprint
        unseen = [path for path in unseen if path.suffix != ".py"]
    fault = f"which is not declared, so stored trials are reused even after it is edited; {remedy}"
    return {str(path): f"{own[0].name} reads {path}, {fault}" for path in unseen}


def _named(recipe: TargetRecipe, remarks: dict[str, str]) -> dict[str, str]:
    return {f"{recipe.name} {kind}": f"{recipe.name}: {text}" for kind, text in remarks.items()}


def check_target(recipe: TargetRecipe, remote: bool) -> Outcome:
    """Its error says why a user's target cannot be run, if trying it shows a reason."""
    outcome = Outcome(None)
    try:
        target = built(recipe, remote).for_trials((), ())
        with opened_files() as opened:
            target.check_shapes()
            target.audit()
        outcome.warnings = _undeclared([recipe], opened.read, remote)
        outcome.warnings |= _named(recipe, target.remarks())
    except InputError as error:
        outcome.error = str(error)
    except SystemExit:  # left to the trials, which report it
        pass
    return outcome


def release(job: Job) -> str:
    """The code that this process would run the job with."""
    versions = f"{job.sampler_version}.{job.target.version}"
    return f"aisbench {__version__} (numerics {versions})"


def run_batch(job: Job, trials: list[int], remote: bool, driver: str | None = None) -> Outcome:
    """`driver` is what `release` gives in the process that sent the job."""
    if driver not in (None, own := release(job)):
        return Outcome(None, f"a worker has {own}, not {driver}")
    prepare_process()
    parts: list[Array] = []
    outcome, recipes = Outcome(None), [job.target, job.sampler]
    try:
        target, sampler = built(job.target, remote), built(job.sampler, remote)
        _warm_up(job, target, sampler)
        together = sampler.together(job.settings, target.dim)
        with opened_files(bool(job.target.code or job.sampler.code)) as opened:
            for group in np.array_split(trials, -(-len(trials) // together)):
                records, remarks = _run_together(job, target, sampler, group.tolist())
                parts.append(records)
                outcome.warnings |= _named(job.target, remarks)
        outcome.warnings |= _undeclared(recipes, opened.read, remote)
    except BaseException as caught:  # a user's code may raise anything, SystemExit too
        is_ours = isinstance(caught, InputError | TargetError)
        outcome.error = str(caught) if is_ours else describe(caught)
    try:
        for code in () if remote else (*job.target.code.values(), *job.sampler.code.values()):
            code.check_data()
    except (InputError, OSError) as caught:
        return Outcome(None, str(caught))
    outcome.records = np.concatenate(parts) if parts else None
    return outcome


def _warm_up(job: Job, target: Target, sampler: Sampler) -> None:
    """Load the kernels on a tiny trial, so that no real trial's time includes that."""
    pair = job.target.name, job.sampler.name
    if job.target.built_in and job.sampler.built_in and pair not in _WARM:
        _WARM.add(pair)
        _run_together(job.shrunk(), target, sampler, [0])


def _run_together(
    job: Job, target: Target, sampler: Sampler, trials: list[int]
) -> tuple[Array, dict[str, str]]:
    """The records, and what the target has to say of them, by kind."""
    start, cpu_start = time.perf_counter(), time.process_time()
    seeds, data = job.seeds(trials)
    target = target.with_data(data) if job.data_sets else target
    # Following the weights' tail would slow the papers' samplers on the built-in targets.
    judge = not (job.target.built_in and job.sampler.built_in and sampler.estimator)
    out, results = sampler.trials(target, job.settings, seeds, data, trace=job.trace, judge=judge)
    seconds = (time.perf_counter() - start) / len(trials)
    cpu_seconds = (time.process_time() - cpu_start) / len(trials)
    columns = {
        "trial": np.array(trials),
        "degenerate": ~np.isfinite(results["mean"]).all(axis=1),
        "seconds": np.full(len(trials), seconds),
        "cpu_seconds": np.full(len(trials), cpu_seconds),
        **results,
    }
    fields = [(name, v.dtype.newbyteorder("<"), v.shape[1:]) for name, v in columns.items()]
    records = np.empty(len(trials), fields)
    for name, values in columns.items():
        records[name] = values
    return records, out.remarks
