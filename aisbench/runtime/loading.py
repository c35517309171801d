"""The targets and samplers that a worker has built. A user's are built anew for each run."""

import uuid
from dataclasses import dataclass, field
from typing import Any

from threadpoolctl import threadpool_limits

from ..usercode.folder import ONE_AT_A_TIME
from ..usercode.generators import Generator
from ..usercode.imports import forget_imports, noting_imports
from ..usercode.liveobject import generators_of
from ..usercode.source import forget_modules
from .recipes import Recipe, SamplerRecipe, TargetRecipe

_MOST_RUNS = 4  # whose code a cluster's worker keeps loaded


def new_name() -> str:
    return uuid.uuid4().hex


@dataclass(eq=False)
class Loaded:
    """A target or a sampler, and the random generators that its code holds."""

    value: Any
    generators: list[Generator] = field(default_factory=list)
    name: str = field(default_factory=new_name)
    is_new: bool = True  # until a model has given its first signature
    noise: str | None = None  # of that signature


_BUILT_IN: dict[str, Loaded] = {}
_BY_RUN: dict[str, dict[str, Loaded]] = {}


def load(recipe: Recipe, run: str, remote: bool) -> Loaded:
    """A cluster's worker may have read a model's data long ago, so it does so for each `run`."""
    held = _BUILT_IN if recipe.built_in else _BY_RUN.get(run, {})
    if recipe.key in held:
        return held[recipe.key]
    with ONE_AT_A_TIME:
        held = _BUILT_IN if recipe.built_in else _of_run(run)
        if recipe.key not in held:
            held[recipe.key] = _built(recipe, remote)
        return held[recipe.key]


def _of_run(run: str) -> dict[str, Loaded]:
    if run not in _BY_RUN:
        forget_modules()
        forget_imports()
        _BY_RUN[run] = {}
        for earlier in list(_BY_RUN)[:-_MOST_RUNS]:
            del _BY_RUN[earlier]
    return _BY_RUN[run]


def _built(recipe: Recipe, remote: bool) -> Loaded:
    with noting_imports():
        value: Any = recipe.build(remote)
    threadpool_limits(1)  # now that the user's libraries are loaded; bits vary with threads
    if recipe.built_in:
        return Loaded(value)
    if isinstance(recipe, SamplerRecipe):
        return Loaded(value, generators_of(value.run))
    return Loaded(
        value, generators_of(value.functions if isinstance(recipe, TargetRecipe) else value)
    )
