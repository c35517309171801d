"""A model from a probabilistic programming library, with unconstrained coordinates of its own."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...kernels import Array
from .tails import continued

STARTS = 256  # draws of the prior
# In the log of a scale, or the like: beyond this a draw of a vague prior is no place to start.
_FARTHEST_START = 10.0


class Variable(NamedTuple):
    name: str
    shape: tuple[int, ...]  # on its own scale
    size: int  # of its unconstrained form
    is_transformed: bool
    is_angle: bool  # its unconstrained form is then the angle itself, in (-π, π)
    limits: tuple[float, float]  # of that form, within which the library can be trusted


def not_smooth(name: str, reason: str) -> InputError:
    return InputError(f"the model has no smooth density: {name} {reason}")


class Program(ABC):
    """Its functions take `(n, size)` unconstrained points. Each is compiled on first use."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        if not variables:
            raise InputError("the model has no latent variable, so there is nothing to sample")
        self.shapes = {each.name: each.shape for each in variables}
        sizes = [each.size for each in variables]
        self.size = sum(sizes)
        self._is_transformed = np.repeat([each.is_transformed for each in variables], sizes)
        self._limits = np.repeat([each.limits for each in variables], sizes, axis=0)
        are_angles = [each.is_angle for each in variables]
        counts = [math.prod(each.shape) for each in variables]
        self.angles = np.flatnonzero(np.repeat(are_angles, sizes)).tolist()
        self.own_angles = np.flatnonzero(np.repeat(are_angles, counts)).tolist()
        self._compiled: dict[str, Callable[[Array], Array]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_compiled": {}}

    @property
    def has_gradient(self) -> bool:
        return True

    @abstractmethod
    def compile(self, role: str) -> Callable[[Array], Array]:
        """The `log_density`, which integrates to the evidence; its `gradient`; or `parameters`."""

    @abstractmethod
    def draw_prior(self) -> Array:
        """`(STARTS, size)` unconstrained draws, always the same. Some may not be finite."""

    @abstractmethod
    def aisbench_fingerprint(self) -> Any:
        """What stands for it in a digest: the same in every session, while its data are."""

    @cached_property
    def starts(self) -> Array:
        draws = self.draw_prior()
        return np.where(self._is_transformed, draws.clip(-_FARTHEST_START, _FARTHEST_START), draws)

    def _run(self, role: str, points: Array) -> Array:
        if role not in self._compiled:
            self._compiled[role] = self.compile(role)
        return self._compiled[role](points)

    def __call__(self, points: Array) -> Array:
        """Far from its prior a model overflows, and that is zero density. Near it, NaN stays."""
        values = continued(partial(self._run, "log_density"), points, self._limits)
        if (failed := ~(values < np.inf)).any():
            low, high = np.quantile(np.nan_to_num(self.starts), [0.01, 0.99], axis=0)
            is_near = ((points >= low) & (points <= high)).all(axis=1)
            values[failed] = np.where(is_near[failed], np.nan, -np.inf)
        return values

    def gradient(self, points: Array) -> Array:
        return self._run("gradient", points.clip(*self._limits.T))

    def parameters(self, points: Array) -> Array:
        """`(n, dim)` values of the variables, on their own scale."""
        return self._run("parameters", points) if self._is_transformed.any() else points
