"""All of a user's model but its functions: its coordinates, their names and their prior."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..core.bounds import inside, read_bounds, start_box
from ..core.layout import Labels, Layout, Range
from ..core.settings import unknown_name
from ..errors import InputError
from ..kernels import Array
from ..kernels.vector.streams import Streams
from .free.space import Plan, Space, without_prior
from .priors import Prior
from .priors.mass import Mass
from .priors.parts import Fixed

_FULL_TURNS = (2 * math.pi, 360)
ROUGHLY = 1e-3  # so that 3.14 is π
_STARTS = 256  # points of the region to start from, which set the units of free coordinates


class Domain:
    """Coordinates that have at most bounds. A `prior` here is only a place to start."""

    is_invertible = True  # whether a point of the model's own has free coordinates that we know
    labels = Labels()
    is_allowed: Callable[[Array], Array] | None = None
    report: Callable[[Array], Array] | None = None
    unreport: Callable[[Array], Array] | None = None

    def __init__(
        self,
        dim: int | None = None,
        prior: Prior | None = None,
        names: Sequence[str] | None = None,
        bounds: Any = None,
        periodic: Sequence[str | int] = (),
        mean: Sequence[float] | None = None,
    ) -> None:
        given = None if bounds is None else read_bounds(bounds)
        self.prior, self.dim = prior, _dimension(dim, prior, names, given, mean)
        self.function_dim, self.names = self.dim, _names(names, prior)
        self.bounds = None if given is None else np.broadcast_to(given, (self.dim, 2)).copy()
        self._read([column for key in periodic for column in self._columns(key)])

    def _read(self, periodic: list[int]) -> None:
        """Sets `ends`, which are those of each coordinate, and the `layout`."""
        self.ends = self._open_bounds()
        for part, own in self.prior.placed() if self.prior else ():
            if isinstance(part, Fixed):
                self.ends[own] = part.value
            elif not part.has_density:
                raise InputError(
                    "prior: beside a log density it is only a place to start, so it cannot be "
                    "discrete or a Dirichlet; give the function as log_likelihood"
                )
        unbounded = [column for column in periodic if np.isinf(self.ends[column]).any()]
        if self.prior and unbounded:
            self.ends[unbounded] = common(self.ends, self.prior.support())[unbounded]
            self.bounds = self.ends
        self._lay_out(periodic)

    def _open_bounds(self) -> Array:
        everywhere = np.tile([-np.inf, np.inf], (self.dim, 1))
        return everywhere if self.bounds is None else self.bounds.copy()

    def _lay_out(self, periodic: Iterable[int], discrete: Sequence[int] = ()) -> None:
        fixed = {c: low for c, (low, high) in enumerate(self.ends.tolist()) if low == high}
        if len(fixed) == self.dim:
            raise InputError(
                "every coordinate is fixed, so there is nothing to sample; a prior is written as "
                "in {rate: {expon: {scale: 3}}}"
            )
        periods = {column: self._period(column) for column in periodic if column not in fixed}
        for column in periods.keys() & set(discrete):
            raise InputError(f"periodic: {self.name(column)} is discrete; leave it out")
        shapes = self.prior.shapes if self.prior and any(self.prior.shapes.values()) else {}
        self.layout = Layout(shapes, periods, fixed, tuple(discrete))
        self.periodic = list(periods)  # among the function's columns

    def _period(self, column: int) -> Range:
        low, high = self.ends[column].tolist()
        if not math.isfinite(high - low):
            raise InputError(
                f"periodic: {self.name(column)} has no period; give it bounds, or a prior of "
                "finite width"
            )
        return low, high

    def _columns(self, key: str | int) -> list[int]:
        """A vector's name stands for all its elements."""
        if isinstance(key, str):
            known = list(map(self.name, range(self.dim)))
            columns = [c for c, name in enumerate(known) if key in (name, name.partition("[")[0])]
            if not columns:
                raise InputError(f"periodic: {unknown_name('coordinate', key, known)}")
            return columns
        if not -self.dim <= key < self.dim:
            raise InputError(
                f"periodic: there is no position {key}; they go from 0 to {self.dim - 1}"
            )
        return [key % self.dim]

    def name(self, column: int) -> str:
        return self.names[column] if self.names else f"x{column}"

    @property
    def has_density(self) -> bool:
        """In its own coordinates."""
        return not self.layout.fixed

    @property
    def suspects(self) -> dict[int, Range]:
        """Columns that may be angles, but are not said to be."""
        return {
            column: (low, high)
            for column, (low, high) in enumerate(self.ends.tolist())
            if any(math.isclose(high - low, turn, rel_tol=ROUGHLY) for turn in _FULL_TURNS)
            and column not in (*self.layout.periods, *self.layout.discrete)
        }

    @property
    def default_init(self) -> Any:
        if self.prior is not None:
            return "prior"
        return None if self.bounds is None else {"uniform": start_box(self.bounds).tolist()}

    def offsets(self, x: Array) -> Array:
        """What is added to the function at `(B, D, M)` points; -inf forbids a call."""
        offsets = self.log_prior(x)
        return (
            offsets if self.bounds is None else np.where(inside(x, self.bounds), offsets, -np.inf)
        )

    def log_prior(self, x: Array) -> Array:
        return np.zeros(x[:, 0].shape)

    @cached_property
    def space(self) -> Space | None:
        """None if the model's own coordinates are free already."""
        if not self._is_mapped():
            return None
        return Space(self.function_dim, self._plans(), self.layout.fixed)

    def _is_mapped(self) -> bool:
        return bool(np.isfinite(self.ends).any())

    def _plans(self) -> Iterator[Plan]:
        if self.prior is None:
            low, high = start_box(self.ends).T
            starts = np.linspace(low, high, _STARTS).T
        else:
            starts = self.prior.draw(Streams([np.random.SeedSequence(0)]), _STARTS)[0]
        for column in range(self.dim):
            if column not in self.layout.fixed:
                yield without_prior(column, self.ends[column], starts[column])

    @cached_property
    def mass(self) -> Mass:
        """Of a prior that is a factor of the target, within the bounds."""
        return Mass()

    @property
    def no_evidence(self) -> str | None:
        """Why Z is no evidence, for a model that would be taken to have one."""
        return None

    def _keep_within(self, columns: Sequence[int]) -> None:
        """For columns whose free coordinates know nothing of their bounds."""
        if self.bounds is not None and len(columns):
            low, high = self.bounds[columns].T[..., None]
            self.is_allowed = lambda x: ((x[:, columns] >= low) & (x[:, columns] <= high)).all(
                axis=1
            )


def common(bounds: Array, support: Array) -> Array:
    """The `(dim, 2)` ends of what lies within both."""
    return np.c_[np.maximum(bounds[:, 0], support[:, 0]), np.minimum(bounds[:, 1], support[:, 1])]


def _dimension(dim: int | None, prior: Any, names: Any, bounds: Array | None, mean: Any) -> int:
    is_by_variable = prior and names is not None and list(names) == list(prior.shapes)
    sizes = {
        "prior has {} coordinates": prior and prior.dim,
        "names has {} entries": None if names is None or is_by_variable else len(names),
        "bounds has {} pairs": len(bounds) if bounds is not None and bounds.ndim == 2 else None,
        "mean has {} entries": None if mean is None else len(mean),
    }
    dim = dim or next(filter(None, sizes.values()), None)
    if dim is None:
        raise InputError("dim is missing; expected the number of coordinates")
    for text, size in sizes.items():
        if size not in (None, dim):
            raise InputError(f"{text.format(size)}, but dim is {dim}")
    return int(dim)


def _names(names: Sequence[str] | None, prior: Prior | None) -> list[str] | None:
    chosen = None if names is None else list(names)
    if prior and prior.names:
        if chosen and chosen not in (prior.names, list(prior.shapes)):
            raise InputError("names differs from the keys of prior; leave it out")
        chosen = prior.names
    if chosen and len({*chosen, "log_weight"}) <= len(chosen):
        raise InputError("names must differ from each other, and from log_weight")
    return chosen
