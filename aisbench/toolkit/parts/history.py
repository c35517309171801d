"""Temporal mixture weights: every sample so far, weighed against every proposal so far."""

from ...errors import TargetError
from ..steps import history
from ..steps.estimate import Estimate
from .mixture import Mixture
from .samples import Draws
from .target import Target


class History:
    """Room for T proposals of one component, with K samples each.

    To yield it is to put all of its samples in the place of whatever was yielded before.
    """

    def __init__(self, target: Target, q: Mixture, K: int, T: int) -> None:
        if type(q) is not Mixture or q._q.weights.shape[1] > 1:
            raise TargetError("a History is for a Mixture of one component")
        if target._underflow == "exact":
            self._all = history.History(q._q, K, T, target._out.needs_every_weight)
        else:
            self._all = history.LinearScaleHistory(q._q, K, T, target._underflow)
        self._K, self._T, self._count, self._q = K, T, 0, q._q

    def extend(self, q: Mixture, draws: Draws) -> "History":
        """With these draws of `q`, after which all samples have new weights."""
        if self._count == self._T or draws._x.shape[2] != self._K:
            raise TargetError(f"this History has room for {self._T} times {self._K} samples")
        self._count, self._q = self._count + 1, q._q
        draws._target._out.follow(q._q)
        self._moments = self._all.extend(draws._x, draws._log_pi, q._q)
        return self

    def _report(self, out: Estimate) -> None:
        out.restart()
        out.add(*self._all.weighted(), self._q, iterations=self._count)
