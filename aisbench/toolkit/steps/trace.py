"""A record of how a trial converges, thinned so that it grows with the log of T."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.target import Target
from ...kernels import Array
from ...kernels.vector.streams import Streams
from .weights import Weights

_KL_BRANCH = 2
_KL_DRAWS = 2000
_GROWTH = 1.05  # every iteration up to 40 is recorded, and then one in about every 5%


def _next_due(iteration: int) -> int:
    return max(iteration + 1, int(iteration * _GROWTH))


def rows_for(iterations: int) -> int:
    """The most that a run of at most so many can have."""
    count, due = 1, 1
    while due < iterations:
        count, due = count + 1, _next_due(due)
    return count


class Trace:
    """It draws from a stream of its own and counts no evaluation, so it changes no estimate.

    `spent` tells the evaluations so far. Runs whose length varies are all given so many `rows`, by
    repeating the last.
    """

    def __init__(
        self, target: Target, rng: Streams, spent: Callable[[], float], rows: int = 0
    ) -> None:
        self._rows: list[dict[str, Array]] = []
        self._pending: Callable[[], dict[str, Array]] | None = None
        self._due, self._batch, self._spent, self._length = 1, rng.batch, spent, rows
        self._exact: tuple[Array, Array] | None = None
        if target.exact is not None:
            draws = target.exact.draw(rng.branch(_KL_BRANCH), _KL_DRAWS)
            self._exact = draws, target.exact.log_density(draws)
        self._start, self._cost = time.process_time(), dict[str, float]()

    def mark(self) -> None:
        """The samples that it is next shown are complete now."""
        seconds = (time.process_time() - self._start) / self._batch
        self._cost = self._cost or {"evaluations": self._spent(), "cpu_seconds": seconds}

    def observe(
        self,
        iteration: int,
        weights: Weights,
        steering: Weights,
        proposal: Any,
        expectations: Callable[[], dict[str, Array]],
    ) -> None:
        self.mark()
        place, self._cost = {"iteration": iteration, **self._cost}, {}

        def row() -> dict[str, Array]:
            return {
                **{name: np.full(self._batch, value) for name, value in place.items()},
                **expectations(),
                "ness_plain": weights.ess / weights.log.shape[1],
                "ness": steering.ess / weights.log.shape[1],
                "kl": self._divergence(proposal),
            }

        self._pending = row  # the last iteration is always recorded
        if iteration >= self._due:
            began = time.process_time()
            self._record()
            self._due, self._start = _next_due(iteration), self._start + time.process_time() - began

    def _divergence(self, proposal: Any) -> Array:
        """KL(target || proposal), averaged over exact draws; NaN if the target has none."""
        if self._exact is None or proposal is None:
            return np.full(self._batch, np.nan)
        draws, log_pi = self._exact
        return (log_pi - proposal.log_density(draws)).mean(axis=1)

    def _record(self) -> None:
        if self._pending is not None:
            self._rows.append(self._pending())
        self._pending = None

    def results(self) -> dict[str, Array]:
        """Each quantity as float32, `(B, iterations)` or `(B, iterations, D)`."""
        self._record()
        rows = self._rows
        if self._length:
            rows = (rows[:-1] + rows[-1:] * self._length)[: self._length - 1] + rows[-1:]
        with np.errstate(over="ignore"):
            return {
                f"trace_{name}": np.stack([row[name] for row in rows], 1).astype(np.float32)
                for name in self._rows[0]
            }
