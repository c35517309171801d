"""The `target` that a sampler gets."""

import copy
from collections.abc import Callable
from functools import partial

from ...core.target import Distribution
from ...errors import TargetError
from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ...kernels.vector.streams import Streams
from ..steps.counted import Counted
from ..steps.estimate import Estimate
from .axes import Axes, checked_count

Density = Callable[[Array], Array]


class Target:
    """Every evaluation is counted. For the other parts, it also holds what a run shares."""

    def __init__(
        self,
        counted: Counted,
        streams: Streams,
        out: Estimate,
        is_batched: bool = False,
        underflow: str = "exact",
    ) -> None:
        self.dim = counted.dim
        self.has_gradient, self.has_hessian = counted.has_gradient, counted.has_hessian
        self.prices = counted.prices
        self._axes = Axes((streams.batch,) if is_batched else (), self.dim)
        self._counted, self._streams, self._out, self._underflow = counted, streams, out, underflow
        self._fast: Density = counted
        self._exact: Density = partial(counted, in_full=True)

    @property
    def left(self) -> float:
        """The evaluations that remain of the budget; inf without one."""
        return self._counted.left

    def log_density(self, x: Array) -> Array:
        """`(n,)` log densities at `(n, dim)` points."""
        return self._axes.shown(self._exact(self._columns(x)))

    def gradient(self, x: Array) -> Array:
        """`(n, dim)` gradients of the log density."""
        return self._axes.rows(self._differentiable().gradient(self._columns(x)))

    def hessian(self, x: Array) -> Array:
        """`(n, dim, dim)` Hessians of the log density."""
        return self._axes.shown(self._differentiable().hessian(self._columns(x)))

    def widened(self, factor: float) -> "Target":
        """For a mixture of Gaussians: the same with each component so much wider."""
        if not isinstance(self._counted.exact, Mixture):
            raise TargetError("only a target that is a mixture of Gaussians can be widened")
        wider = copy.copy(self)
        wider._fast = wider._exact = self._counted.widened(factor)
        return wider

    def sample_prior(self, n: int) -> Array:
        """`(n, dim)` independent draws, at no cost in evaluations."""
        count = checked_count(n)
        return self._axes.rows(self._prior().draw(self._streams, count)).copy()

    def log_prior(self, x: Array) -> Array:
        """`(n,)` log densities of those draws, at `(n, dim)` points."""
        return self._axes.shown(self._prior().log_density(self._columns(x)))

    def _columns(self, x: Array) -> Array:
        return self._axes.columns(x, "the target")

    def _differentiable(self) -> Counted:
        if self._fast is not self._counted:
            raise TargetError("a widened target has no derivatives")
        return self._counted

    def _prior(self) -> Distribution:
        if self._counted.prior is None:
            raise TargetError("the target has no prior; give the sampler an init to start from")
        return self._counted.prior
