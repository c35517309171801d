"""A sampler that is a generator of weighted samples, whether ours or a user's."""

import copy
import inspect
import json
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, get_type_hints

from ...core import target as base
from ...core.settings import REQUIRED, Setting, Settings
from ...errors import InputError, TargetError
from ...kernels.vector.streams import Streams
from ..parts.random import OfOneTrial, OfTrials
from ..parts.target import Target
from ..steps.counted import BudgetSpent, Counted, OutOfTime
from ..steps.estimate import Estimate
from ..steps.options import USUAL, Estimator, Underflow
from .reporter import Reporter
from .spec import BUDGET, Sampler, samples_per_iteration, step_floats

Function = Callable[..., Iterator[Any]]
_UNKNOWN_SAMPLES = 4096  # taken for an iteration's, if no setting tells how many it has


def sampler(function: Any = None, /, *, batched: bool = False) -> Any:
    """Marks a generator `(target, rng, *, settings)` that yields each iteration's samples.

    If it is `batched`, it advances several trials at once, along the first axis of every array.
    """
    if function is None:
        return partial(sampler, batched=batched)
    if not inspect.isgeneratorfunction(function):
        raise InputError("@sampler marks a function that yields; one that returns needs no mark")
    function.is_batched = batched  # type: ignore[attr-defined]
    return function


@dataclass(frozen=True)
class GeneratorSampler(Sampler):
    function: Any = None

    @classmethod
    def of(cls, summary: str, function: Function, **traits: Any) -> "GeneratorSampler":
        traits.setdefault("run", partial(_drive, function, False))
        traits.setdefault("estimator", "pooled")
        return cls(summary, function=function, batched=_is_batched(function), **traits)

    def _keywords(self) -> dict[str, Setting]:
        own = _settings_of(self.function)
        if not own.keys() & {"T", "budget"}:
            own["budget"] = BUDGET
        if self.estimator:
            own["underflow"] = Setting("underflow", Underflow, "exact")
            own["estimator"] = Setting("estimator", Estimator, self.estimator)
        return own


class UsersGenerator(GeneratorSampler):
    """Its cost is not known, so a budget gives the T that its samples alone would allow."""

    @classmethod
    def around(cls, summary: str, function: Function, version: int) -> Sampler:
        own = cls.of(
            summary,
            function,
            run=partial(_drive, function, True),
            version=version,
            cost=lambda s, _: samples_per_iteration(s) * s.get("T", 1),
            floats=_floats,
            single="if cheap",
            searches=True,
            uses_derivatives=True,
        )
        own.accepted()  # which refuses a signature that will not do
        return own

    def evaluations(self, settings: Settings, target: base.Target) -> int | None:
        return settings.get("budget")


def _floats(s: Settings, dim: int) -> int:
    size = s if s.keys() & {"N", "K"} else {"K": _UNKNOWN_SAMPLES}
    return step_floats(size, dim) * (1 if "K" in s else min(s.get("T", 1), s.get("T_a", 1)))


def _is_batched(function: Any) -> bool:
    marked = inspect.unwrap(function, stop=lambda each: hasattr(each, "is_batched"))
    if isinstance(marked, partial):
        return _is_batched(marked.func)
    return bool(getattr(marked, "is_batched", False))


def _settings_of(function: Function) -> dict[str, Setting]:
    """A keyword whose default is no plain data, such as a function, is no setting."""
    parameters = list(inspect.signature(function).parameters.values())
    if len(parameters) < 2 or any(p.kind in (p.VAR_KEYWORD, p.VAR_POSITIONAL) for p in parameters):
        raise InputError("a sampler takes target, rng and then its settings, each by its name")
    names, settings = {p.name for p in parameters[2:]}, {}
    if taken := names & {"estimator", "underflow"} or "T" in names and names & {"budget"}:
        raise InputError(f"aisbench gives the sampler its {min(taken)}; remove that keyword")
    for p in parameters[2:]:
        usual = USUAL.get(p.name) or Setting(p.name, _annotation(function, p))
        with suppress(TypeError):
            json.dumps(None if p.default is REQUIRED else p.default)
            settings[p.name] = usual if p.default is REQUIRED else replace(usual, default=p.default)
    return settings


def _annotation(function: Function, parameter: inspect.Parameter) -> Any:
    """Alone, since those of the target and the rng may name types that are never imported."""
    if parameter.annotation is parameter.empty:
        return Any
    holder = type("Holder", (), {"__annotations__": {"it": parameter.annotation}})
    names = getattr(inspect.unwrap(function), "__globals__", {})
    return get_type_hints(holder, names, include_extras=True)["it"]


def _drive(
    function: Function,
    is_users: bool,
    counted: Counted,
    rng: Streams,
    out: Estimate,
    /,
    **given: Any,
) -> None:
    settings, is_batched = copy.deepcopy(given), _is_batched(function)
    target = Target(counted, rng, out, is_batched, settings.pop("underflow", "exact"))
    if "budget" in inspect.signature(function).parameters:
        settings["budget"] = int(counted.left)
    per_iteration = settings.get("N") if "T_a" in settings and "K" not in settings else None
    reporter = Reporter(target, per_iteration, notes_sum=is_users)
    steps = function(target, (OfTrials if is_batched else OfOneTrial)(rng), **settings)
    try:
        with closing(steps):  # type: ignore[type-var]
            for step in steps:
                reporter.take(step)
    except OutOfTime:
        if reporter.is_empty:
            raise
    except BudgetSpent:
        if reporter.is_empty:
            raise TargetError("the budget was spent before the sampler's first yield") from None
    reporter.finish()
