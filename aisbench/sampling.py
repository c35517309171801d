"""`aisbench.sample`: one run of one sampler, with its samples kept."""

import logging
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, Literal

from numpy.typing import ArrayLike

from .config.algorithm import Algorithm
from .config.cell import Job
from .config.entries import as_entry, read_target
from .config.recipes import SamplerRecipe, TargetRecipe, digest_of
from .config.section import Place, Section
from .errors import InputError, RunError, UnreliableWeightsWarning
from .execution.bar import Bar
from .execution.checkpoint import VERSION_KEY, Checkpoint, Inputs
from .execution.evaluations import Evaluations
from .execution.pool import open_pool
from .kernels.vector.jit import check_enabled
from .result import Result
from .samplers.harness.function import FunctionSampler
from .settings import Flag, Natural, Setting, Settings
from .targets.base import Target
from .targets.user.function import FunctionTarget
from .usercode.liveobject import LiveObject
from .usercode.source import forget_modules
from .usercode.watch import opened_files

_DEFAULT_BUDGET = 100_000
_MEMORY_LIMIT = 16 * 2**30
_HERE = Place(name="sample")
_OF_THE_RUN = ("jobs", "client", "progress", "checkpoint")
_log = logging.getLogger("aisbench")
Function = Callable[..., ArrayLike] | str


class _Unset:
    def __repr__(self) -> str:
        return "<not given>"


_UNSET: Any = _Unset()


def sample(
    log_density: Function | None = None,
    dim: int | None = None,
    *,
    algorithm: str | Callable[..., Any] = "auto",
    seed: int = 1,
    vectorized: bool = True,
    gradient: Function | None = None,
    prior: Any = None,
    log_likelihood: Function | None = _UNSET,
    hessian: Function | None = _UNSET,
    names: Sequence[str] | None = _UNSET,
    bounds: Any = _UNSET,
    args: Sequence[Any] = _UNSET,
    kwargs: Mapping[str, Any] = _UNSET,
    on_error: Literal["raise", "reject"] = _UNSET,
    max_batch: int | None = _UNSET,
    jobs: int | None = _UNSET,
    client: Any = _UNSET,
    progress: bool | None = _UNSET,
    checkpoint: str | os.PathLike[str] | None = _UNSET,
    **settings: Any,
) -> Result:
    """Draw weighted samples from an unnormalised density, or from a likelihood times a prior.

    `log_density` maps `(n, dim)` points to `(n,)` values, or one point to one value if not
    `vectorized`. It may also be "file.py:name", or the name of a built-in target. In its place,
    `log_likelihood` is multiplied by `prior`: SciPy distributions in a list or by name. Beside
    `log_density`, a prior is only the place to start from.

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
    named = dict(log_likelihood=log_likelihood, hessian=hessian, names=names, bounds=bounds)  # noqa: C408
    named |= dict(args=args, kwargs=kwargs, on_error=on_error, max_batch=max_batch, jobs=jobs)  # noqa: C408
    named |= dict(client=client, progress=progress, checkpoint=checkpoint)  # noqa: C408
    given = {name: value for name, value in named.items() if value is not _UNSET}
    chosen, ours = _algorithm(algorithm, settings, given, log_density is None)
    model = {"dim": dim, "gradient": gradient, "prior": prior} | ours
    model = {k: v for k, v in model.items() if v is not None and k not in _OF_THE_RUN}
    forget_modules()
    with opened_files(ours.get("checkpoint") is not None) as at_import:
        recipe, target = _target(log_density, model, bool(vectorized))
    complete = _settings(chosen, target)
    # Seeds do not depend on what a function is called.
    seeded = TargetRecipe("function", recipe.settings) if recipe.code else recipe
    job = Job.of(
        seeded, chosen.recipe, chosen.sampler, complete, Setting("seed", Natural).read(seed)
    )
    said: list[str] = []

    def warn(text: str) -> None:
        said.append(text)
        warnings.warn(text, UnreliableWeightsWarning, stacklevel=4)

    with ExitStack() as stack:
        total = chosen.sampler.evaluations(complete, target)
        log = None
        if ours.get("checkpoint") is not None and isinstance(target, FunctionTarget):
            inputs = Inputs(recipe, at_import, Path(ours["checkpoint"]).absolute().parent)
            identities = [_identity(each, job, algorithm) for each in recipe.spellings]
            log = stack.enter_context(
                closing(Checkpoint(ours["checkpoint"], identities, inputs, warn))
            )
        _equip(stack, recipe, target, log, total, ours)
        try:
            if isinstance(target, FunctionTarget) and ours.get("on_error") == "reject":
                with opened_files(log is not None) as opened:
                    target.check_shapes()  # or a function of one point would be rejected everywhere
                if log:
                    log.inputs.note(opened)
            out, values = chosen.sampler.trials(
                target, complete, *job.seeds([0]), keep=True, judge=True, audit=True
            )
        except Exception as error:
            # Only now, so that `evaluations` counts every call.
            if isinstance(target, FunctionTarget) and not isinstance(error, InputError | RunError):
                target.check_shapes()
            raise
    result = Result._of(out, {name: value[0] for name, value in values.items()}, target.names)
    for reason in result.warnings:
        warnings.warn(reason, UnreliableWeightsWarning, stacklevel=2)
    result.warnings.extend(said)
    return result


def _target(log_density: Any, model: Settings, vectorized: bool) -> tuple[TargetRecipe, Target]:
    if isinstance(log_density, str) and ".py:" not in log_density:
        recipe, dim = (
            read_target(as_entry({"name": log_density}, _HERE, "target")),
            model.get("dim"),
        )
        if others := model.keys() - {"dim", "gradient", "prior"}:
            raise InputError(f"{min(others)} goes with a model of your own, not with {recipe.name}")
        if dim is not None and "dim" in recipe.complete_settings:
            recipe = read_target(as_entry({"name": log_density, "dim": dim}, _HERE, "target"))
        target = recipe.build()
        if dim not in (None, target.dim):
            raise InputError(f"dim: {recipe.name} has {target.dim} coordinates, not {dim}")
        return recipe, target
    if log_density is None and "log_likelihood" not in model:
        raise InputError("give log_density, or log_likelihood with a prior")
    model |= {"vectorized": vectorized} | ({} if log_density is None else {"python": log_density})
    recipe = read_target(Section.of(model, _HERE, "target"))
    return recipe, recipe.build()


def _algorithm(
    algorithm: Any, settings: Settings, given: Settings, has_likelihood: bool
) -> tuple[Algorithm, Settings]:
    """The sampler, and those of the `given` arguments that are not settings of a user's own."""

    def read(own: Settings) -> Algorithm:
        if not callable(algorithm):
            return Algorithm.read({**own, "name": algorithm}, _HERE, False)
        section = Section.of(own, _HERE, "settings")
        return Algorithm(
            SamplerRecipe("function"), FunctionSampler.of(algorithm), "", section, False
        )

    bare = read(settings)
    named = bare.sampler.accepted()
    takes = (name for name in given if name in named or (bare.setting(name) and not has_likelihood))
    theirs = {name: given[name] for name in takes}
    if unnamed := theirs.keys() - named.keys():
        _log.warning(
            f"the sampler has **settings, so it is given {', '.join(sorted(unnamed))}, and "
            "aisbench does nothing else with that; name its settings in its signature"
        )
    return read(settings | theirs) if theirs else bare, {
        k: v for k, v in given.items() if k not in theirs
    }


def _settings(chosen: Algorithm, target: Target) -> Settings:
    sampler, given = chosen.sampler, chosen.given([])
    point = {name: given.read(chosen.setting(name)) for name in given}  # type: ignore[arg-type]
    if "budget" in sampler.accepted() and chosen.recipe.built_in and "T" not in point:
        point.setdefault("budget", _DEFAULT_BUDGET)
    complete = sampler.complete(point, target)
    if 16 * (target.dim + 1) * (sampler.evaluations(complete, target) or 0) > _MEMORY_LIMIT:
        raise InputError(
            f"the samples would need over the limit of {_MEMORY_LIMIT // 2**30} GB; lower the "
            "budget, or use aisbench.run, which keeps none"
        )
    return complete


def _identity(recipe: TargetRecipe, job: Job, algorithm: Any) -> Settings:
    """What must be equal for a checkpoint to be used."""
    codes = {k: getattr(code, "code_digest", code.digest) for k, code in recipe.code.items()}
    own = LiveObject(algorithm).code_digest if callable(algorithm) else job.sampler.fingerprint
    return {
        "model": digest_of([recipe.name, recipe.settings, recipe.release, codes]),
        "algorithm": [job.sampler.name, own],
        VERSION_KEY: job.sampler.version(job.settings),
        "choice of settings": job.chosen,
        "seed": job.seed,
    }


def _equip(
    stack: ExitStack,
    recipe: TargetRecipe,
    target: Target,
    log: Checkpoint | None,
    total: int | None,
    options: Settings,
) -> None:
    """Give a user's target its workers, its checkpoint and its bar."""
    jobs, client, progress, path = map(options.get, _OF_THE_RUN)
    if not isinstance(target, FunctionTarget):
        if (jobs, client, path) != (None, None, None):
            raise InputError("jobs, client and checkpoint go with a model of your own")
        return
    wanted = None if progress is None else Setting("progress", Flag).read(progress)
    pool = None
    if jobs is not None or client is not None:
        pool = stack.enter_context(closing(open_pool(jobs, client)))
    bar = stack.enter_context(closing(Bar(total, wanted)))
    target.evaluator = Evaluations(recipe, target.functions, pool, log, bar.advance)
