"""Hands what a sampler yields or returns to the estimate."""

from typing import Any

import numpy as np

from ...errors import TargetError
from ...kernels import Array
from ..parts.chains import Chains
from ..parts.history import History
from ..parts.samples import Weighted
from ..parts.target import Target
from ..steps.weights import Weights


class Reporter:
    """`per_iteration` samples make an iteration, if a yield may hold a whole epoch."""

    def __init__(self, target: Target, per_iteration: int | None, notes_sum: bool) -> None:
        self._axes, self._out = target._axes, target._out
        self._per_iteration, self._notes_sum = per_iteration, notes_sum
        self._waiting: Weighted | History | None = None
        self._last_x: Array | None = None
        self.is_empty = True

    def take(self, step: Any) -> None:
        """A cloud is drawn after the yield, and a history is weighed anew until the end."""
        self.is_empty = False
        if isinstance(step, History) and isinstance(self._waiting, History):
            self._waiting = None
        self._flush()
        if isinstance(step, Chains) and not self._axes.lead:
            step._report(self._out)
        elif isinstance(step, History):
            self._hold(step, self._out.trace is None)
        elif isinstance(step, Weighted) and step._axes == self._axes:
            self._hold(step, self._out.estimator == "cloud")
        else:
            x, log_w = self._checked(step)
            self._add(x, Weights(log_w), None)

    def _hold(self, step: Weighted | History, waits: bool) -> None:
        self._waiting = step
        if self._out.trace is not None:
            self._out.trace.mark()
        if not waits:
            self._flush()

    def finish(self) -> None:
        if self.is_empty:
            raise TargetError("the sampler yielded no samples")
        self._flush()
        if self._notes_sum and self._last_x is not None:  # the same only for the same draws
            self._out.notes["sample_sum"] = np.array([x.T.copy().sum() for x in self._last_x])

    def _flush(self) -> None:
        step, self._waiting = self._waiting, None
        if isinstance(step, History):
            step._report(self._out)
        elif step is not None:
            plain = step._root
            others = {"steering": step._weights, "cloud": plain._cloud}
            self._add(step._x, plain._weights, step.iterations, step._proposal, **others)

    def _add(
        self, x: Array, weights: Weights, iterations: int | None, *rest: Any, **others: Any
    ) -> None:
        count, self._last_x = x.shape[2], x
        if not iterations and self._per_iteration and count % self._per_iteration == 0:
            iterations = count // self._per_iteration
        self._out.add(x, weights, *rest, iterations=iterations or 1, **others)

    def _checked(self, pair: Any) -> tuple[Array, Array]:
        lead, dim = self._axes.lead, self._axes.dim
        try:
            x, log_w = (np.asarray(part, float) for part in pair)
        except (TypeError, ValueError):
            raise TargetError(
                "a sampler must return (samples, log_weights), or yield those or what weigh returns"
            ) from None
        if log_w.shape[:-1] != lead or x.shape != (*log_w.shape, dim) or x.ndim < 2 or not x.size:
            first = "trials, " * len(lead)
            raise TargetError(
                f"a sampler must return ({first}n, {dim}) samples and ({first}n,) log weights, "
                f"not {x.shape} and {log_w.shape}"
            )
        if (bad := ~(log_w < np.inf) | ~np.isfinite(x).all(axis=-1)).any():
            raise TargetError(
                f"the sampler gave the log weight {log_w[bad][0]} to x = {x[bad][0].tolist()}"
            )
        return self._axes.columns(x, "a yield"), np.array(log_w, order="C", ndmin=2)
