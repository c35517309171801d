"""`aisbench.sample`: one run of one sampler, with its samples kept."""

import functools
import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..core.settings import Natural, Setting, Settings, settings_of, unknown_name
from ..core.target import Target
from ..errors import InputError, UnreliableWeightsWarning
from ..kernels.vector.jit import check_enabled
from ..model.model import ARGUMENTS, Function, Model, checked
from ..runtime.job import Job
from ..runtime.recipes import SamplerRecipe, TargetRecipe, known_name
from ..targets import TARGETS
from ..toolkit.harness.function import users_sampler
from ..toolkit.harness.spec import Sampler, not_installed
from ..toolkit.harness.trials import run_trials
from ..toolkit.steps.options import BUDGET
from ..usercode.source import forget_modules
from .equipment import Equipment
from .result import Result

_MEMORY_LIMIT = 16 * 2**30
OF_THE_MODEL = set(ARGUMENTS) - {"mean", "log_z"}  # which only a table has a use for


def sample(
    log_density: Function | Model | None = None,
    dim: int | None = None,
    *,
    algorithm: str | Callable[..., Any] = "auto",
    seed: int = 1,
    jobs: int | None = None,
    client: Any = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    **others: Any,
) -> Result:
    """Draw weighted samples from an unnormalised density, or from a likelihood times a prior.

    `log_density` is a function of `(n, dim)` points, a `Model`, "file.py:name", or the name of a
    built-in target. `algorithm` is a name, or a sampler of your own. `jobs` processes or a Dask
    `client` share the evaluations, and a `checkpoint` file lets the same call go on after a kill.

    The `others` are the arguments of `Model`, such as `log_likelihood`, `prior` and `bounds`, and
    the sampler's settings, such as `sigma` and `init`. The default `budget` is 100,000 evaluations.

    Raises `InputError` for a bad argument and `TargetError` for a NaN or +inf density. Warns with
    `UnreliableWeightsWarning` if the result cannot be trusted.
    """
    check_enabled()
    forget_modules()
    equipment, seed = (
        Equipment(jobs, client, progress, checkpoint),
        Setting("seed", Natural).read(seed),
    )
    own, sampler = _sampler(algorithm)
    arguments = {name: others.pop(name) for name in others.keys() & OF_THE_MODEL}
    ours = arguments.keys() | {name for name, value in vars(equipment).items() if value is not None}
    for name in ours & sampler.accepted().keys():
        raise InputError(f"{name} is an argument of sample; rename the sampler's own setting")
    recipe, target = target_of({"log_density": log_density, "dim": dim, **arguments})
    settings = _settings(own, sampler, others, target)
    # Seeds do not depend on what a function is called.
    seeded = TargetRecipe("function", recipe.settings) if recipe.code else recipe
    job = Job.of(seeded, own, sampler, settings, seed)
    said: list[str] = []

    def warn_at_once(text: str) -> None:
        said.append(text)
        warnings.warn(text, UnreliableWeightsWarning, stacklevel=1)

    goes_on = functools.partial(sampler.can_go_on, now=settings)
    log = equipment.open_checkpoint(recipe, job, algorithm, warn_at_once, goes_on)
    if log and log.earlier:
        sampler, job = sampler.after(log.earlier), replace(job, chosen=log.earlier[0])
    with equipment.fitted_to(recipe, target, log, sampler.evaluations(settings, target), seed):
        result = run_once(sampler, target, settings, job)
    warn_of(result)
    result.warnings.extend(said)
    return result


def run_once(sampler: Sampler, target: Target, settings: Settings, job: Job) -> Result:
    out, values = run_trials(
        sampler, target, settings, *job.seeds([0]), keep=True, judge=True, audit=True
    )
    return Result._of(out, {name: value[0] for name, value in values.items()}, target)


def warn_of(result: Result) -> None:
    """At the line that called the public function."""
    for reason in result.warnings:
        warnings.warn(reason, UnreliableWeightsWarning, stacklevel=3)


def _sampler(algorithm: Any) -> tuple[SamplerRecipe, Sampler]:
    if callable(algorithm):
        return SamplerRecipe("function"), users_sampler(algorithm)
    read = SamplerRecipe.of_code if ".py:" in str(algorithm) else SamplerRecipe.of_name
    sampler = (recipe := read(algorithm)).build()
    if not sampler.is_installed:
        raise InputError(not_installed([recipe.name]))
    return recipe, sampler


def target_of(arguments: Settings) -> tuple[TargetRecipe, Target]:
    """From those of a `Model`, in which the density may also be a target's name."""
    name, dim = arguments["log_density"], arguments["dim"]
    if not isinstance(name, str) or ".py:" in name:
        recipe = TargetRecipe.of_model(arguments)
        return recipe, recipe.build()
    name = known_name("targets", name, "target")
    if others := checked(arguments).keys() - {"log_density", "dim"}:
        raise InputError(f"{min(others)} goes with a model of your own, not with {name}")
    settings: Settings = {}
    for key, setting in (settings_of(TARGETS[name]) if name in TARGETS else {}).items():
        if setting.required:
            raise InputError(f"{name} needs the setting {key}, which only a config can give")
        settings |= {key: setting.read(dim)} if key == "dim" and dim is not None else {}
    target = (recipe := TargetRecipe.of_name(name, settings)).build()
    if dim not in (None, target.dim):
        raise InputError(f"dim: {name} has {target.dim} coordinates, not {dim}")
    return recipe, target


def _settings(recipe: SamplerRecipe, sampler: Sampler, given: Settings, target: Target) -> Settings:
    point: Settings = {}
    for key, value in given.items():
        if (setting := recipe.setting(sampler, key)) is None:
            known = [*sampler.accepted(), *sorted(OF_THE_MODEL)]
            raise InputError(unknown_name(f"setting of {recipe.name}", key, known))
        if setting.name in point:
            raise InputError(f"{setting.name} is given twice; keep one")
        point[setting.name] = setting.read(value)
    length = sampler.settings.get("T" if sampler.takes_T_or_budget else "budget")
    if length and length.required and "T" not in point:
        point.setdefault("budget", BUDGET)
    complete = sampler.complete(point, target)
    check_memory(sampler.evaluations(complete, target) or 0, target)
    return complete


def check_memory(samples: int, target: Target) -> None:
    if 16 * (target.dim + 1) * samples > _MEMORY_LIMIT:
        raise InputError(
            f"the samples would need over the limit of {_MEMORY_LIMIT // 2**30} GB; lower the "
            "budget, or use aisbench.run, which keeps none"
        )
