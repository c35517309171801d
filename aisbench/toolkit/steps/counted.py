"""The target as a sampler sees it: every evaluation counted, and every result checked."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.differences import differences
from ...core.target import Target, not_a_density
from ...errors import TargetError
from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ...kernels.samplers.weights import are_densities


class BudgetSpent(BaseException):
    """It ends a run, and is no `Exception`, so that a sampler's own handlers let it pass."""


class OutOfTime(BaseException):
    """As `BudgetSpent`, at the limit on CPU time. A sampler that catches it reports what it has."""


class Counted:
    """Counts are for each trial. A Hessian counts as D gradients.

    `cpu_limit` is in seconds, for all the trials together.
    """

    def __init__(
        self,
        target: Target,
        single: bool = False,
        budget: float = np.inf,
        cpu_limit: float | None = None,
    ) -> None:
        self._target, self._budget = target, budget
        self._deadline = cpu_limit and time.process_time() + cpu_limit
        self.is_out_of_time, self.times_evaluations = False, True
        self._log_density = target.log_density_single if single else target.log_density
        self.dim, self.prior, self.exact = target.dim, target.prior, target.exact
        self.bounds, self.geometry = target.bounds, target.geometry
        self.audit_cost = target.audit_cost
        self.has_gradient, self.has_hessian = target.has_gradient, target.has_hessian
        self.evaluations = self.gradient_evaluations = 0
        self.prices, self._for_derivatives = target.prices, 0.0

    @property
    def spent(self) -> int:
        """Evaluations of the density and of the gradient together."""
        return self.evaluations + self.gradient_evaluations

    @property
    def left(self) -> float:
        """Of the budget, for a sampler whose cost is not known ahead."""
        return self._budget - self.charged

    @property
    def charged(self) -> float:
        """Evaluations of the density, and the derivatives at their prices."""
        return self.evaluations + self._for_derivatives

    def check_time(self) -> None:
        """Each evaluation does, unless the sampler clears `times_evaluations` to do it itself."""
        if self._deadline and time.process_time() > self._deadline:
            self.is_out_of_time = True
            raise OutOfTime

    def _charge(self, count: int, price: float = 0) -> None:
        if self.times_evaluations:
            self.check_time()
        if count + price > self._budget - self.evaluations - self._for_derivatives:
            raise BudgetSpent
        self.evaluations += count
        self._for_derivatives += price

    def __call__(self, x: Array, in_full: bool = False) -> Array:
        """`(B, M)` log densities at `(B, D, M)` points; `in_full`, without float32."""
        self._charge(x.shape[2])
        log_pi = np.ascontiguousarray(
            (self._target.log_density if in_full else self._log_density)(x)
        )
        if not are_densities(log_pi):
            raise TargetError(not_a_density(x, log_pi))
        return log_pi

    def at(self, x: Array) -> Array:
        """For a lone trial: `(M,)` log densities at `(D, M)` points."""
        return self(np.ascontiguousarray(x)[None])[0]

    def on_cube(self, u: Array) -> float:
        self._charge(1)
        return self._target.log_likelihood_on_cube(u)

    @np.errstate(all="ignore")  # of differences outside the support
    def gradient_at(self, x: Array) -> Array:
        return self.gradient(np.ascontiguousarray(x)[None])[0]

    def name(self, row: int) -> str:
        """Of a coordinate, as the user knows it."""
        return self._target.coordinate_name(row)

    def audit(self) -> None:
        """What follows the end of a run, for one that then goes on."""
        self.evaluations += self._target.audit(is_last=False)

    def widened(self, factor: float) -> Callable[[Array], Array]:
        """The log density of a mixture with each component so much wider. It counts as well."""
        assert isinstance(self.exact, Mixture)  # checked with the settings
        wider = self.exact.widened(factor)

        def log_density(x: Array) -> Array:
            self._charge(x.shape[2])
            return wider.log_density(x)

        return log_density

    def gradient(self, x: Array) -> Array:
        """The target's own gradient; without one, central differences of counted evaluations."""
        if not self.has_gradient:
            return differences(self, x, 1e-5).transpose(1, 0, 2)
        self._charge(0, self.prices.gradient * x.shape[2])
        self.gradient_evaluations += x.shape[2]
        return self._target.gradient(x)

    def hessian(self, x: Array) -> Array:
        """`(B, M, D, D)`: the target's own, or central differences of the gradient."""
        if not self._target.has_hessian:
            return differences(self.gradient, x, 1e-4).transpose(1, 3, 0, 2)
        self._charge(0, self.prices.hessian * x.shape[2])
        self.gradient_evaluations += self.dim * x.shape[2]
        return self._target.hessian(x)


def gradient_cost(target: Any) -> float:
    """The evaluations that a gradient at one point takes from a budget."""
    return float(target.prices.gradient if target.has_gradient else 2 * target.dim)


def hessian_cost(target: Any) -> float:
    return float(
        target.prices.hessian if target.has_hessian else 2 * target.dim * gradient_cost(target)
    )
