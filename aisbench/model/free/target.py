"""A user's model in its free coordinates."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
import scipy

from ...core.readout import Readout
from ...core.target import Geometry, Target, normal_prior, not_a_density
from ...errors import TargetError
from ...kernels import Array
from .quantiles import log_normal
from .space import Space

# The function with this role at `(B, D, M)` points of its own, where `(B, M)` flags allow.
Ask = Callable[[str, Array, Array], Array]
AskAt = Callable[[Array], float]  # the density at one point
_TINY = 1e-300
_LARGEST = 1e150  # whose square is finite
_MARGIN = 0.5  # deviations within which a peak counts as being at the end of a map's reach


class Chart(Protocol):
    """What a model's domain says of its free coordinates."""

    periodic: list[int]
    is_invertible: bool
    # Applies any bounds that the space does not keep by itself.
    is_allowed: Callable[[Array], Array] | None
    # Turns the function's `(D, M)` points into the parameters, if they are not those.
    report: Callable[[Array], Array] | None
    unreport: Callable[[Array], Array] | None  # the inverse of that

    @property
    def space(self) -> Space | None: ...


class FreeTarget(Target):
    """The density of y, where the `model`'s function gets the chart's points of y.

    It adds to the model's `remarks`.
    """

    def __init__(
        self, model: Target, chart: Chart, ask: Ask, ask_at: AskAt, remarks: dict[str, str]
    ) -> None:
        assert chart.space is not None
        self._model, self._chart, self._space = model, chart, chart.space
        self._ask, self._ask_at, self._remarks = ask, ask_at, remarks
        self.dim, self.prior = self._space.size, normal_prior(self._space.size, 0, 1)
        self.has_gradient, self.audit_cost = model.has_gradient, model.audit_cost
        self.prices = model.prices
        self._periodic = np.flatnonzero(np.isin(self._space.columns, chart.periodic))
        self._turns = np.zeros((len(self._periodic), 1))
        self._highest, self._reach = -np.inf, self._space.trait("reach")
        is_stepped = self._space.trait("is_stepped")
        self._is_smooth = self._space.trait("is_separate") & ~is_stepped
        self.geometry = Geometry(
            is_nonlinear=~self._space.trait("is_straight"),
            is_stepped=is_stepped,
            cells=self._space.cells,
            periodic=self._periodic,
            origin=self._origin(),
            own_coordinates=self._own_coordinates,
            turn=self._turn,
            model=model if chart.is_invertible else None,
            coordinates=self._coordinates,
        )

    @property
    def default_init(self) -> str:
        return "prior"

    def audit(self, is_last: bool = True) -> int:
        return self._model.audit(is_last)

    def coordinate_name(self, row: int) -> str:
        return self._model.coordinate_name(int(self._space.columns[row]))

    def readout(self, parameters: Callable[[Array], Array] | None = None) -> Readout:
        return self._model.readout(self._parameters)

    def _parameters(self, y: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            points = [self._space.points(self._turned(own)) for own in y]
        if self._chart.report is not None:
            points = list(map(self._chart.report, points))
        return _finite(np.array(points))

    def forward(self, y: Array) -> tuple[Array, Array]:
        """The function's points, and what is added to it: -inf where it is not to be called."""
        with np.errstate(over="ignore", invalid="ignore"):
            x, offsets = map(np.array, zip(*map(self._forward, y), strict=True))
        is_allowed = np.isfinite(x).all(axis=1) & np.isfinite(offsets)
        if self._chart.is_allowed is not None:
            is_allowed &= self._chart.is_allowed(x)
        return x, np.where(is_allowed, offsets, -np.inf)

    def _forward(self, y: Array) -> tuple[Array, Array]:
        turned = self._turned(y)
        x, offsets = self._space.forward(turned)
        if turned is not y:  # a turn keeps the standard normal density
            offsets += (log_normal(y) - log_normal(turned))[self._periodic].sum(axis=0)
        return x, offsets

    def log_density(self, y: Array) -> Array:
        x, offsets = self.forward(y)
        values = self._ask("log_density", x, offsets > -np.inf)
        if not (values < np.inf).all():
            raise TargetError(not_a_density(x, values))
        log_pi = values + offsets
        if np.isfinite(self._reach).any():
            self._note_reach(y, log_pi)
        return log_pi

    def log_likelihood_on_cube(self, u: Array) -> float:
        x, offset = self._space.from_cube(u)
        is_allowed = self._chart.is_allowed
        if not offset > -np.inf or (is_allowed and not is_allowed(x[None, :, None])):
            return -np.inf
        if not (value := self._ask_at(x)) < np.inf:
            raise TargetError(not_a_density(x[None, :, None], np.array([[value]])))
        return value + offset

    def _note_reach(self, y: Array, log_pi: Array) -> None:
        trial, best = np.unravel_index(log_pi.argmax(), log_pi.shape)
        if log_pi[trial, best] > self._highest:
            self._highest = log_pi[trial, best]
            self._remarks.pop("reach", None)
            if (np.abs(y[trial, :, best]) > self._reach - _MARGIN).any():
                self._remarks["reach"] = (
                    "the posterior lies at a face of the unit cube, beyond which prior_transform "
                    "cannot reach, so the result is probably wrong; widen the prior, or give it "
                    "as SciPy distributions"
                )

    def gradient(self, y: Array) -> Array:
        x, offsets = self.forward(y)
        slopes = self._ask("gradient", x, offsets > -np.inf)
        return np.array([self._pull(own, each.T) for own, each in zip(y, slopes, strict=True)])

    def _pull(self, y: Array, gradient: Array) -> Array:
        turned, rows = self._turned(y), self._periodic
        slopes = self._space.pull(turned, gradient)
        if turned is not y:
            stretch = np.exp(log_normal(y[rows]) - log_normal(turned[rows]))
            slopes[rows] = (slopes[rows] + turned[rows]) * stretch - y[rows]
        return slopes

    def _turn(self, shares: Array) -> None:
        self._turns = (self._turns + shares[:, None]) % 1

    def _turned(self, y: Array) -> Array:
        """Each periodic coordinate goes round by its share of the prior's mass."""
        if not self._turns.any():
            return y
        turned, shares = y.copy(), (scipy.special.ndtr(y[self._periodic]) + self._turns) % 1
        moved = scipy.special.ndtri(shares.clip(_TINY, None))
        turned[self._periodic] = np.where(self._turns > 0, moved, y[self._periodic])
        return turned

    def coordinates_of(self, parameters: Array) -> Array:
        unreport = self._chart.unreport
        return self._coordinates(unreport(parameters) if unreport else parameters)

    def _coordinates(self, x: Array) -> Array:
        y = self._space.inverse(x)
        if self._turns.any():
            shares = (scipy.special.ndtr(y[self._periodic]) - self._turns) % 1
            y[self._periodic] = scipy.special.ndtri(shares)
        return y

    def _origin(self) -> Array:
        if not self._chart.is_invertible:
            return np.full(self.dim, np.nan)
        y = self._space.inverse(np.zeros((self._model.dim, 1)))[:, 0]
        y[self._periodic] = np.nan
        return np.where(self._is_smooth & np.isfinite(y), y, np.nan)

    def _own_coordinates(self, y: Array) -> Array:
        x = self._space.points(self._turned(y))[self._space.columns]
        return np.where(self._is_smooth[:, None], x, np.nan)


def _finite(x: Array) -> Array:
    """A far sample has no weight, but zero times infinity would still spoil an average."""
    return np.nan_to_num(x, nan=0).clip(-_LARGEST, _LARGEST)
