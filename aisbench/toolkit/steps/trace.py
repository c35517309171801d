"""A record of how a trial converges, thinned so that it grows with the log of T."""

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


class Trace:
    """It draws from a stream of its own and counts no evaluation, so it changes no estimate."""

    def __init__(self, target: Target, rng: Streams) -> None:
        self._rows: list[dict[str, Array]] = []
        self._pending: Callable[[], dict[str, Array]] | None = None
        self._due, self._batch = 1, rng.batch
        self._exact: tuple[Array, Array] | None = None
        if target.exact is not None:
            draws = target.exact.draw(rng.branch(_KL_BRANCH), _KL_DRAWS)
            self._exact = draws, target.exact.log_density(draws)

    def observe(
        self,
        iteration: int,
        weights: Weights,
        steering: Weights,
        proposal: Any,
        moments: Callable[[], tuple[Array, Array]],
    ) -> None:
        def row() -> dict[str, Array]:
            mean, variance = moments()
            return {
                "iteration": np.full(self._batch, iteration),
                "mean": mean,
                "variance": variance,
                "ness_plain": weights.ess / weights.log.shape[1],
                "ness": steering.ess / weights.log.shape[1],
                "kl": self._divergence(proposal),
            }

        self._pending = row  # the last iteration is always recorded
        if iteration >= self._due:
            self._record()
            self._due = max(iteration + 1, int(iteration * _GROWTH))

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
        with np.errstate(over="ignore"):
            return {
                f"trace_{name}": np.stack([row[name] for row in self._rows], 1).astype(np.float32)
                for name in self._rows[0]
            }
