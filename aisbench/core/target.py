"""What a sampler may ask of a target."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from ..kernels import Array
from ..kernels.samplers.mixture import Mixture
from ..kernels.vector.streams import Streams
from .layout import Labels, Layout
from .readout import Readout


class Distribution(Protocol):
    """A normalised density that can be drawn from."""

    def draw(self, rng: Streams, count: int) -> Array: ...

    def log_density(self, x: Array) -> Array: ...


class Cells(NamedTuple):
    """For points of free coordinates, the stretch in which a discrete value stays the same.

    Each field has the points' shape, and is NaN for a coordinate that is not discrete.
    """

    low: Array
    high: Array
    middle: Array
    below: Array  # the middles of its neighbours; NaN where there is none
    above: Array
    place: Array  # of the point: -0.5 at the lower end, 0 at the middle and 0.5 at the upper


@dataclass(frozen=True)
class Geometry:
    """How each free coordinate relates to a model's own. Points are `(D, M)`."""

    is_nonlinear: Array  # whether its map is not affine
    is_stepped: Array  # whether the model's is discrete
    cells: Callable[[Array], Cells]
    origin: Array  # where the model's is 0; NaN if it cannot be
    own_coordinates: Callable[
        [Array], Array
    ]  # the model's own coordinates; NaN for one that has no match
    periodic: Array  # the numbers of those that wrap around
    turn: Callable[[Array], None]  # has each of these start at this share of its prior's mass
    model: "Target | None"  # if `coordinates` can take its points
    coordinates: Callable[[Array], Array]  # not finite outside the support


def not_a_density(x: Array, values: Array) -> str:
    """What to say of `(B, M)` values of which one is NaN or +inf."""
    trial, i = np.argwhere(~(values < np.inf))[0]
    return (
        f"the log density is {values[trial, i]} at x = {x[trial, :, i].tolist()}; "
        "outside the support it should be -inf (see also bounds and on_error)"
    )


class Prices(NamedTuple):
    """The evaluations that a derivative at one point takes from a budget."""

    gradient: float
    hessian: float


FREE = Prices(0, 0)


class Target:
    """An unnormalised density on `dim` coordinates.

    Points are `(B, D, M)`: M points for each of B trials. A subclass's settings are the
    keyword-only parameters of its constructor, and its docstring's first line describes it.
    """

    # Raise it with any change to the density, its derivatives or its prior. None is inherited.
    version: ClassVar[int]
    is_cheap: ClassVar[bool] = False  # whether its density costs no more than drawing the point
    dim: int
    prior: Distribution | None = None
    exact: Distribution | None = None  # the normalised target, if it can be drawn from
    simulated = False  # whether its data are drawn by a recipe, so that there can be others
    has_gradient = False
    has_hessian = False
    prices = FREE  # of those two, where it has them
    names: list[str] | None = None  # of the coordinates
    bounds: Array | None = None  # (D, 2), which the first means must respect
    rejected = 0  # points at which a user's model failed, and was given zero density
    audit_cost = 0  # the most evaluations that `audit` takes
    layout, labels = Layout(), Labels()
    has_evidence = True  # False if its prior is improper, so that Z means nothing
    has_density = True  # in its own coordinates; if not, every sampler runs in the `free` ones
    is_invertible = True  # whether the free coordinates of a point of its own can be found
    geometry: Geometry | None = None  # if this is a model in its free coordinates

    @property
    def default_init(self) -> Any:
        """Where to start if the settings do not say; None for the sampler's own default."""
        return None

    @property
    def log_z_se(self) -> float:
        """The error of a constant in the density that was itself estimated."""
        return 0.0

    def priced(self, prices: Prices) -> "Target":
        priced = copy.copy(self)
        priced.prices = prices
        return priced

    def only_free(self) -> "Target":
        """The same, on which every sampler runs in the `free` coordinates."""
        moved = copy.copy(self)
        moved.has_density = False
        return moved

    def free(self) -> "Target":
        """The same model as a smooth density on all of Rⁿ, if it knows a map to that."""
        return self

    def coordinates_of(self, parameters: Array) -> Array:
        """Its `(D, M)` points with these parameters. Outside the support they mean nothing."""
        return parameters

    def readout(self, parameters: Callable[[Array], Array] | None = None) -> Readout:
        """How its points give estimates. `parameters` maps other points to its own."""
        return Readout(self.dim, self.layout, parameters)

    def coordinate_name(self, row: int) -> str:
        return self.names[row] if self.names else f"x{row}"

    def remarks(self) -> dict[str, str]:
        """What a user should know of the evaluations so far, by kind."""
        return {}

    def doubts(self, mean: Array, variance: Array, moves_seams: bool) -> dict[str, str]:
        """Its own reasons, by kind, to distrust a result with these moments of its features.

        A sampler that `moves_seams` finds both sides of a peak where an angle's range ends.
        """
        return {}

    def audit(self, is_last: bool = True) -> int:
        """After a run, refuse a function that depends on its batch. Returns the evaluations."""
        return 0

    def log_density(self, x: Array) -> Array:
        """`(B, M)` log densities; -inf outside the support."""
        raise NotImplementedError

    def log_density_single(self, x: Array) -> Array:
        """The same to 1e-5, for a target that has a faster way to that."""
        return self.log_density(x)

    def log_likelihood_on_cube(self, u: Array) -> float:
        """If it has a `geometry`: over its normal prior, at the one point with these quantiles.

        It takes a fraction of the time of `log_density`, for a sampler that asks point by point.
        """
        raise NotImplementedError

    def gradient(self, x: Array) -> Array:
        """`(B, D, M)` gradients of the log density, if `has_gradient`."""
        raise NotImplementedError

    def hessian(self, x: Array) -> Array:
        """`(B, M, D, D)` second derivatives of the log density, if `has_hessian`."""
        raise NotImplementedError

    def truth(self) -> tuple[Array | None, float | None]:
        """The mean that errors are measured against, and log Z; None where unknown."""
        return None, None

    def deviations(self) -> Array | None:
        """Each coordinate's true standard deviation, where it is known."""
        return None

    def with_data(self, seeds: Sequence[np.random.SeedSequence]) -> "Target":
        """The target with a data set of its own for each trial of a batch, if it is `simulated`.

        That of a single seed has its own `truth`. One that has fresh data anyway stays as it is.
        """
        return self

    def for_trials(
        self, data: Sequence[np.random.SeedSequence], noise: Sequence[np.random.SeedSequence]
    ) -> "Target":
        """The target as a batch of trials sees it, given two seeds for each.

        `data` is the same for every algorithm, and serves to simulate a fresh data set. `noise`
        belongs to the cell, and serves a log density that is itself a random estimate.
        """
        return self


def normal_prior(dim: int, mean: float, std: float) -> Distribution:
    return Mixture.diagonal(np.ones((1, 1)), np.full((1, 1, dim), mean), np.full((1, 1, dim), std))
