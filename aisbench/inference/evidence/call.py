"""The function itself, which turns its arguments into a run."""

import os
from collections.abc import Mapping
from typing import Any

from ...core.settings import Count, Natural, Setting, unknown_name
from ...errors import InputError
from ...kernels.vector.jit import check_enabled
from ...model.model import Function, Model
from ...runtime.job import Job
from ...runtime.recipes import SamplerRecipe, TargetRecipe
from ...toolkit.harness.spec import by_budget
from ...toolkit.steps.options import BUDGET
from ...usercode.source import forget_modules
from ..equipment import Equipment
from ..result import Result
from ..sample import OF_THE_MODEL, check_memory, run_once, target_of, warn_of
from .bridging import bridged, thinned
from .checks import free_points
from .reading import read_draws


def evidence(
    model: Model | Function | None,
    draws: Mapping[str, Any] | os.PathLike[str] | Any,
    *,
    budget: float = BUDGET,
    seed: int = 1,
    jobs: int | None = None,
    client: Any = None,
    progress: bool | None = None,
    **others: Any,
) -> Result:
    """The model's log evidence, by bridge sampling from its posterior `draws`.

    They are on the model's own scale: an InferenceData or DataTree, a NumPyro `MCMC`, a mapping or
    DataFrame by name, an array, or the path of a NetCDF or CSV file. The other arguments are those
    of `sample`. Raises `InputError` for draws that cannot be this model's posterior.
    """
    check_enabled()
    forget_modules()
    for name in others.keys() - OF_THE_MODEL:
        raise InputError(unknown_name("argument", name, ["budget", "seed", *sorted(OF_THE_MODEL)]))
    settings = {"budget": Setting("budget", Count).read(budget)}
    seed = Setting("seed", Natural).read(seed)
    recipe, target = target_of({"log_density": model, "dim": None, **others})
    check_memory(settings["budget"], target)
    points = free_points(target, thinned(read_draws(draws, target), settings["budget"]))
    sampler = by_budget("", bridged, version=1, fixed={"points": points}, moves_seams=True)
    job = Job.of(TargetRecipe("function", {}), SamplerRecipe("evidence"), sampler, settings, seed)
    equipment = Equipment(jobs, client, progress, None)
    with equipment.fitted_to(recipe, target, None, settings["budget"], seed):
        result = run_once(sampler, target, settings, job)
    warn_of(result)
    return result
