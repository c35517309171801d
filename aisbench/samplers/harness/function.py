"""A sampler that is a user's plain function `sampler(target, rng, **settings)`."""

import copy
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import InputError, TargetError
from ...kernels import Array
from ...kernels.vector.streams import Streams
from ...settings import Count, Setting, Settings
from ...targets.base import Distribution, Target
from ..steps.counted import Counted, PointTarget
from ..steps.estimate import Estimate
from ..steps.options import Init, Sigma
from ..steps.weights import Weights
from .spec import Sampler

VERSION = 1  # of how a function is seeded and called, and how its samples become estimates

# These names mean the same for every sampler. Any other setting is passed on as it was written.
_SHARED: dict[str, Any] = dict.fromkeys(("N", "T", "T_a", "K", "budget"), Count)
_SHARED |= {"sigma": Sigma, "init": Init}


class TargetWithPrior(PointTarget):
    """As a user's sampler gets it. The prior tells where to start, and costs no evaluations."""

    def __init__(self, counted: Counted, rng: Streams) -> None:
        super().__init__(counted)
        self._rng = rng

    def sample_prior(self, n: int) -> Array:
        """`(n, dim)` independent draws."""
        if not isinstance(n, int | np.integer) or n < 1:
            raise TargetError(f"sample_prior takes a whole number of draws, 1 or more, not {n!r}")
        return self._prior().draw(self._rng, int(n))[0].T.copy()

    def log_prior(self, x: Array) -> Array:
        """`(n,)` log densities of those draws, at `(n, dim)` points."""
        return self._prior().log_density(self._columns(x))[0]

    def _prior(self) -> Distribution:
        if self._counted.prior is None:
            raise TargetError("the target has no prior; give the sampler an init to start from")
        return self._counted.prior


@dataclass(frozen=True)
class FunctionSampler(Sampler):
    parameters: tuple[inspect.Parameter, ...] = ()

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "FunctionSampler":
        try:
            signature = inspect.signature(function)
            leading = signature.bind_partial(None, None).arguments
        except (TypeError, ValueError):
            raise InputError("a sampler must be a function(target, rng, **settings)") from None

        def run(target: Counted, rng: Streams, out: Estimate, /, **settings: Any) -> None:
            generator = np.random.default_rng(rng.seeds[0])
            result = function(TargetWithPrior(target, rng), generator, **copy.deepcopy(settings))
            x, log_w = _checked(result, target.dim)
            out.add(x.T.copy()[None], Weights(log_w.copy()[None]))
            out.notes["sample_sum"] = np.array([x.sum()])  # the same only for the same draws
            if target.evaluations > settings.get("budget", np.inf):
                raise TargetError(
                    f"the sampler made {target.evaluations} evaluations, over its budget of "
                    f"{settings['budget']}"
                )

        return cls(
            summary=(inspect.getdoc(function) or "").partition("\n")[0],
            run=run,
            version=VERSION,
            cost=lambda settings, _: settings.get("budget"),
            estimator=None,
            batched=False,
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

    def complete(self, given: Settings, target: Target) -> Settings:
        """The given settings alone: the function's own defaults are its business."""
        for name, setting in self.settings.items():
            if setting.required and name not in given:
                raise InputError(f"{name} is missing")
        return dict(given)


def _checked(result: Any, dim: int) -> tuple[np.ndarray, np.ndarray]:
    try:
        x, log_w = (np.asarray(part, float) for part in result)
    except (TypeError, ValueError):
        raise TargetError("a sampler must return (samples, log_weights)") from None
    if log_w.ndim != 1 or x.shape != (len(log_w), dim) or not len(log_w):
        raise TargetError(
            f"a sampler must return (n, {dim}) samples and (n,) log weights, "
            f"not {x.shape} and {log_w.shape}"
        )
    bad = ~(log_w < np.inf) | ~np.isfinite(x).all(axis=1)
    if bad.any():
        i = bad.argmax()
        raise TargetError(f"the sampler gave the log weight {log_w[i]} to x = {x[i].tolist()}")
    return x, log_w
