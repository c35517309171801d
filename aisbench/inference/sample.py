"""`aisbench.sample`: one run of one sampler, with its samples kept."""

import functools
import logging
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, ParamSpec

from ..bench.config.algorithm import Algorithm
from ..bench.config.entries import as_entry, read_target
from ..bench.config.model import Function, Model, as_section, given_arguments, read_model
from ..bench.config.section import Place, Section
from ..core.settings import Natural, Setting, Settings
from ..core.target import Target
from ..errors import InputError, UnreliableWeightsWarning
from ..kernels.vector.jit import check_enabled
from ..runtime.job import Job
from ..runtime.recipes import SamplerRecipe, TargetRecipe
from ..toolkit.harness.function import users_sampler
from ..toolkit.harness.spec import not_installed
from ..toolkit.steps.options import BUDGET
from ..usercode.source import forget_modules
from .equipment import Equipment
from .result import Result

_MEMORY_LIMIT = 16 * 2**30
_HERE = Place(name="sample")
_YIELDING = (  # arguments that a user's sampler gets instead, if it has a setting of that name
    *("log_likelihood", "hessian", "names", "bounds", "args", "kwargs", "on_error", "max_batch"),
    *("jobs", "client", "progress", "checkpoint"),
)
_CALLER = 4  # the stack level of whoever calls `sample`
_log = logging.getLogger("aisbench")
_Arguments = ParamSpec("_Arguments")


@dataclass(frozen=True)
class _Choice:
    """An algorithm, and the settings of its own that are spelled like arguments of `sample`."""

    algorithm: Any
    settings: Settings = field(default_factory=dict)

    def read(self, others: Settings) -> Algorithm:
        own = others | self.settings
        if not callable(self.algorithm):
            return Algorithm.read({**own, "name": self.algorithm}, _HERE, False)
        sampler, section = users_sampler(self.algorithm), Section.of(own, _HERE, "settings")
        return Algorithm(SamplerRecipe("function"), sampler, "", section, False)


def _yields_to_the_sampler(function: Callable[_Arguments, Result]) -> Callable[_Arguments, Result]:
    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Result:
        algorithm = kwargs.pop("algorithm", "auto")
        sampler = _Choice(algorithm).read({}).sampler
        first = args[0] if args else kwargs.get("log_density")
        given = [name for name in _YIELDING if name in kwargs and sampler.setting(name)]
        named = [name for name in given if name in sampler.accepted()]
        theirs = named if first is None or isinstance(first, Model) else given
        if unnamed := sorted(set(theirs) - set(named)):
            _log.warning(
                f"the sampler has **settings, so it is given {', '.join(unnamed)}, and aisbench "
                "does nothing else with that; name its settings in its signature"
            )
        kwargs["algorithm"] = _Choice(algorithm, {name: kwargs.pop(name) for name in theirs})
        return function(*args, **kwargs)

    return call


@_yields_to_the_sampler
def sample(
    log_density: Function | Model | None = None,
    dim: int | None = None,
    *,
    algorithm: str | Callable[..., Any] = "auto",
    seed: int = 1,
    vectorized: bool = True,
    gradient: Function | None = None,
    prior: Any = None,
    log_likelihood: Function | None = None,
    hessian: Function | None = None,
    names: Sequence[str] | None = None,
    bounds: Any = None,
    args: Sequence[Any] | None = None,
    kwargs: Mapping[str, Any] | None = None,
    on_error: Literal["raise", "reject"] = "raise",
    max_batch: int | None = None,
    jobs: int | None = None,
    client: Any = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Result:
    """Draw weighted samples from an unnormalised density, or from a likelihood times a prior.

    `log_density` maps `(n, dim)` points to `(n,)` values, or one point to one value if not
    `vectorized`. It may also be a `Model`, "file.py:name", or the name of a built-in target. In its
    place, `log_likelihood` is multiplied by `prior`: SciPy distributions or numbers, in a list or
    by name. Beside `log_density`, a prior is only the place to start from.

    The function gets `args` and `kwargs` too, at most `max_batch` points at once, and none outside
    `bounds`. With `on_error="reject"`, a point that raises or gives NaN has zero density. `jobs`
    processes or a Dask `client` share its evaluations, and a `checkpoint` file lets the same call
    go on after an interruption.

    `algorithm` is a name or a function `(target, rng, **settings)`. `settings` are those of a
    config, such as `budget`, `sigma` and `init`; by default the budget is 100,000 evaluations.

    Raises `InputError` for a bad argument and `TargetError` for a NaN or +inf density. Warns with
    `UnreliableWeightsWarning` if the result cannot be trusted.
    """
    check_enabled()
    model = given_arguments(
        log_density=log_density,
        dim=dim,
        vectorized=bool(vectorized),
        gradient=gradient,
        prior=prior,
        log_likelihood=log_likelihood,
        hessian=hessian,
        names=names,
        bounds=bounds,
        args=args,
        kwargs=kwargs,
        on_error=on_error,
        max_batch=max_batch,
    )
    assert isinstance(algorithm, _Choice)
    return _sample(model, algorithm, settings, seed, Equipment(jobs, client, progress, checkpoint))


def _sample(
    model: Settings, choice: _Choice, settings: Settings, seed: int, equipment: Equipment
) -> Result:
    for name in settings.keys() & {"periodic", "prior_transform"}:
        if not choice.read({}).setting(name):
            raise InputError(f"{name} is an argument of aisbench.Model; give sample such a model")
    chosen = choice.read(settings)
    if not chosen.sampler.is_installed:
        raise InputError(not_installed([chosen.recipe.name]))
    forget_modules()
    recipe, target = _target(model)
    complete = _settings(chosen, target)
    # Seeds do not depend on what a function is called.
    seeded = TargetRecipe("function", recipe.settings) if recipe.code else recipe
    seed = Setting("seed", Natural).read(seed)
    sampler = chosen.sampler
    job = Job.of(seeded, chosen.recipe, sampler, complete, seed)
    said: list[str] = []

    def warn_at_once(text: str) -> None:
        said.append(text)
        warnings.warn(text, UnreliableWeightsWarning, stacklevel=1)

    goes_on = functools.partial(sampler.can_go_on, now=complete)
    log = equipment.open_checkpoint(recipe, job, choice.algorithm, warn_at_once, goes_on)
    if log and log.earlier:
        sampler, job = sampler.after(log.earlier), replace(job, chosen=log.earlier[0])
    with equipment.fitted_to(recipe, target, log, sampler.evaluations(complete, target), seed):
        out, values = sampler.trials(
            target, complete, *job.seeds([0]), keep=True, judge=True, audit=True
        )
    result = Result._of(out, {name: value[0] for name, value in values.items()}, target)
    for reason in result.warnings:
        warnings.warn(reason, UnreliableWeightsWarning, stacklevel=_CALLER)
    result.warnings.extend(said)
    return result


def _target(model: Settings) -> tuple[TargetRecipe, Target]:
    name = model.get("log_density")
    if not isinstance(name, str) or ".py:" in name:
        recipe = read_model(as_section(model, _HERE))
        return recipe, recipe.build()
    recipe, dim = read_target(as_entry(name, _HERE, "target")), model.get("dim")
    if others := model.keys() - {"log_density", "dim", "vectorized", "gradient", "prior"}:
        raise InputError(f"{min(others)} goes with a model of your own, not with {recipe.name}")
    if dim is not None and "dim" in recipe.complete_settings:
        recipe = read_target(as_entry({"name": name, "dim": dim}, _HERE, "target"))
    target = recipe.build()
    if dim not in (None, target.dim):
        raise InputError(f"dim: {recipe.name} has {target.dim} coordinates, not {dim}")
    return recipe, target


def _settings(chosen: Algorithm, target: Target) -> Settings:
    sampler, given = chosen.sampler, chosen.given([])
    point = {name: given.read(chosen.setting(name)) for name in given}  # type: ignore[arg-type]
    length = sampler.settings.get("T" if sampler.takes_T_or_budget else "budget")
    if length and length.required and "T" not in point:
        point.setdefault("budget", BUDGET)
    complete = sampler.complete(point, target)
    if 16 * (target.dim + 1) * (sampler.evaluations(complete, target) or 0) > _MEMORY_LIMIT:
        raise InputError(
            f"the samples would need over the limit of {_MEMORY_LIMIT // 2**30} GB; lower the "
            "budget, or use aisbench.run, which keeps none"
        )
    return complete
