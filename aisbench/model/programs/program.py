"""A model from a probabilistic programming library, with unconstrained coordinates of its own."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from ...core.layout import Labels
from ...errors import InputError
from ...kernels import Array
from ..priors.mass import Mass
from .tails import NO_LIMITS, continued

STARTS = 256  # draws of the prior
# In the log of a scale, or the like: beyond this a draw of a vague prior is no place to start.
_FARTHEST_START = 10.0
# Neither library compiles safely on two threads, and PyTensor's functions have one storage each.
_ONE_THREAD = threading.RLock()

Function = Callable[[Array], Array]
Role = Literal["log_density", "gradient", "terms", "parameters"]
Terms = tuple[str, ...]
# Whether the integral of a variable's density is known, or is known not to exist.
Normalisation = Literal["known", "unknown", "improper"]


class Variable(NamedTuple):
    name: str
    shape: tuple[int, ...]  # on its own scale
    size: int  # of its unconstrained form
    normalisation: Normalisation = "known"
    log_mass: float = 0.0  # that integral, if it is known
    is_transformed: bool = False
    is_discrete: bool = False  # its unconstrained form is then its own
    is_angle: bool = False  # its unconstrained form is then the angle itself, in (-π, π)
    limits: tuple[float, float] = NO_LIMITS  # of that form, within which the library can be trusted


def not_smooth(name: str, reason: str) -> InputError:
    return InputError(f"the model has no smooth density: {name} {reason}")


HAS_ATOM = "has a point mass; make the variable that it censors or switches the latent one"
IS_RANDOM = "has a random density, as by a minibatch, a simulator or a draw; use fixed data"
IS_DISCRETE_VECTOR = "is a discrete vector whose elements depend on each other; sum it out"


class Program(ABC):
    """Its functions take `(n, size)` unconstrained points. Each is compiled on first use.

    Its log density is a sum of `terms`: first the prior of each variable, under that variable's
    name and with its Jacobian, and then the likelihoods.
    """

    labels = Labels()
    never_possible: str | None = None  # a term that is -inf at every draw of the prior
    # The integral of its priors as the library defines them, or else why there is none. It takes a
    # sampler, so it is None until the program is first run.
    mass: Mass | str | None = None

    def __init__(self, variables: Sequence[Variable], likelihoods: Sequence[str]) -> None:
        if not variables:
            raise InputError("the model has no latent variable, so there is nothing to sample")
        self.variables = {each.name: each for each in variables}
        self.terms: Terms = (*self.variables, *likelihoods)
        self.size = sum(each.size for each in variables)
        self._owners = np.repeat(list(self.variables), [each.size for each in variables])
        self._compiled: dict[tuple[Role, Terms], Function] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_compiled": {}}

    @property
    def has_gradient(self) -> bool:
        return True

    @abstractmethod
    def compile(self, role: Role, terms: Terms) -> Function:
        """The sum of these terms, its `gradient`, each of the `terms`, or the `parameters`."""

    @abstractmethod
    def draw_prior(self) -> Array:
        """`(STARTS, size)` unconstrained draws, always the same. Some may not be finite."""

    def unconstrained(self, parameters: Array) -> Array:
        """The inverse of `parameters`."""
        raise NotImplementedError

    def has_nan_data(self, term: str) -> bool:
        """For a library that may give such a term zero density."""
        return False

    def columns(self, *names: str) -> Array:
        """Of these variables' unconstrained forms."""
        return np.flatnonzero(np.isin(self._owners, names))

    def trait(self, name: str) -> Array:
        """That field of the variable of each column."""
        variables = self.variables.values()
        return np.repeat([getattr(v, name) for v in variables], [v.size for v in variables], axis=0)

    @cached_property
    def draws(self) -> Array:
        return self.draw_prior()

    @cached_property
    def starts(self) -> Array:
        near = self.draws.clip(-_FARTHEST_START, _FARTHEST_START)
        starts = np.where(self.trait("is_transformed"), near, self.draws)
        anywhere = np.random.default_rng(0).normal(size=starts.shape)
        return np.where(np.isfinite(starts), starts, anywhere)

    @cached_property
    def _limits(self) -> Array:
        return self.trait("limits")

    @cached_property
    def _discrete(self) -> Terms:
        return tuple(name for name, each in self.variables.items() if each.is_discrete)

    def run(self, role: Role, points: Array, terms: Terms | None = None) -> Array:
        """Of all terms, unless some are given."""
        key = role, terms or self.terms
        with _ONE_THREAD:
            if key not in self._compiled:
                self._compiled[key] = self.compile(*key)
            return self._compiled[key](points)

    def _where_possible(self, role: Role, points: Array, otherwise: Array) -> Array:
        """A discrete value outside its support may be an index that the model cannot take."""
        if not self._discrete:
            return self.run(role, points)
        if (is_possible := self.run("log_density", points, self._discrete) > -np.inf).any():
            otherwise[is_possible] = self.run(role, points[is_possible])
        return otherwise

    def _log_density(self, points: Array) -> Array:
        return self._where_possible("log_density", points, np.full(len(points), -np.inf))

    def __call__(self, points: Array) -> Array:
        """Far from its prior a model overflows, and that is zero density. Near it, NaN stays."""
        values = continued(self._log_density, points, self._limits)
        if (failed := ~(values < np.inf)).any():
            low, high = np.quantile(self.starts, [0.01, 0.99], axis=0)
            is_near = ((points >= low) & (points <= high)).all(axis=1)
            self.refuse_infinite(points[is_near & np.isposinf(values)][:1])
            values[failed] = np.where(is_near[failed], np.nan, -np.inf)
        return values

    def refuse_infinite(self, points: Array) -> None:
        if not len(points):
            return
        for row, term in np.argwhere(np.isposinf(self.run("terms", points))):
            raise InputError(
                f"the density of {self.terms[term]} is infinite at x = "
                f"{self.parameters(points[[row]])[0].tolist()}; look for a value on the edge of "
                "its support, or a truncation far out in a tail"
            )

    def gradient(self, points: Array) -> Array:
        return self._where_possible(
            "gradient", points.clip(*self._limits.T), np.zeros(points.shape)
        )

    def parameters(self, points: Array) -> Array:
        """`(n, dim)` values of the variables, on their own scale."""
        is_transformed = any(each.is_transformed for each in self.variables.values())
        return self.run("parameters", points) if is_transformed else points


class PriorPart(Program):
    """The priors of some of a program's variables, with the others held at a `point`."""

    def __init__(self, whole: Program, names: Sequence[str], point: Array) -> None:
        own = [each for name, each in whole.variables.items() if name in names]
        super().__init__([v._replace(shape=(v.size,), is_transformed=False) for v in own], [])
        self._whole, self._point, self._columns = whole, point, whole.columns(*names)

    @property
    def has_gradient(self) -> bool:
        return self._whole.has_gradient

    def compile(self, role: Role, terms: Terms) -> Function:
        return partial(self._in_the_whole, role, terms)

    def _in_the_whole(self, role: Role, terms: Terms, points: Array) -> Array:
        whole = np.tile(self._point, (len(points), 1))
        whole[:, self._columns] = points
        values = self._whole.run(role, whole, terms)
        return values[:, self._columns] if role == "gradient" else values

    def draw_prior(self) -> Array:
        return self._whole.starts[:, self._columns]
