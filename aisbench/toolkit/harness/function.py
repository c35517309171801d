"""A sampler that is a user's plain function `sampler(target, rng, **settings)`."""

import copy
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...core import target as base
from ...core.settings import Setting, Settings
from ...errors import InputError, TargetError
from ...kernels.vector.streams import Streams
from ..parts.target import Target
from ..steps.counted import Counted
from ..steps.estimate import Estimate
from ..steps.options import USUAL
from .generator import UsersGenerator
from .reporter import Reporter
from .spec import Sampler

VERSION = 1  # of how a function is seeded and called, and how its samples become estimates

# These names mean the same for every sampler. Any other setting is passed on as it was written.
_SHARED = {n: USUAL[n].annotation for n in ("N", "T", "T_a", "K", "budget", "sigma", "init")}


def users_sampler(function: Callable[..., Any]) -> Sampler:
    summary = (inspect.getdoc(function) or "").partition("\n")[0]
    if inspect.isgeneratorfunction(function):
        return UsersGenerator.around(summary, function, VERSION)
    return FunctionSampler.of(summary, function)


@dataclass(frozen=True)
class FunctionSampler(Sampler):
    parameters: tuple[inspect.Parameter, ...] = ()
    uses_kernels = False

    @classmethod
    def of(cls, summary: str, function: Callable[..., Any]) -> "FunctionSampler":
        try:
            signature = inspect.signature(function)
            leading = signature.bind_partial(None, None).arguments
        except (TypeError, ValueError):
            raise InputError("a sampler must be a function(target, rng, **settings)") from None

        def run(target: Counted, rng: Streams, out: Estimate, /, **settings: Any) -> None:
            own, generator = Target(target, rng, out), np.random.default_rng(rng.seeds[0])
            reporter = Reporter(own, None, notes_sum=True)
            reporter.take(function(own, generator, **copy.deepcopy(settings)))
            reporter.finish()
            if target.charged > settings.get("budget", np.inf):
                raise TargetError(
                    f"the sampler made {target.charged:.0f} evaluations, over its budget of "
                    f"{settings['budget']}"
                )

        return cls(
            summary=summary,
            run=run,
            version=VERSION,
            cost=lambda settings, _: settings.get("budget"),
            uses_derivatives=True,
            parameters=tuple(p for name, p in signature.parameters.items() if name not in leading),
        )

    @cached_property
    def settings(self) -> dict[str, Setting]:
        named = (p for p in self.parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY))
        return {p.name: Setting(p.name, _SHARED.get(p.name, Any), p.default) for p in named}

    def accepted(self) -> dict[str, Setting]:
        return self.settings

    def setting(self, name: str) -> Setting | None:
        if name not in self.settings and any(p.kind is p.VAR_KEYWORD for p in self.parameters):
            return Setting(name, _SHARED.get(name, Any))
        return self.settings.get(name)

    def chosen(self, settings: Settings) -> Settings:
        return settings

    def with_defaults(self, chosen: Settings) -> Settings:
        return chosen

    def complete(self, given: Settings, target: base.Target) -> Settings:
        """The given settings alone: the function's own defaults are its business."""
        for name, setting in self.settings.items():
            if setting.required and name not in given:
                raise InputError(f"{name} is missing")
        return dict(given)
