"""What the adapters share: a seed, the target as a likelihood on a prior, and the way back."""

import io
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from typing import Any, ClassVar

import numpy as np

from ...kernels import Array
from ...kernels.vector.streams import Streams
from ...toolkit import Target
from ...toolkit.steps.convergence import cut_off
from ...toolkit.steps.counted import Counted
from ...toolkit.steps.estimate import Estimate
from ...toolkit.steps.options import BUDGET, Init
from ...toolkit.steps.start import Start
from ...toolkit.steps.weights import Weights

_REACH = 7.5  # deviations of the start, past which the cube has hardly any floats left


def seed_of(rng: Streams) -> int:
    return int(rng.seeds[0].generate_state(1)[0])


class Stalled(Exception):
    """A sampler has drawn all the candidates that it may."""


class Rationed(np.random.Generator):
    """Stops a sampler whose bounds reject nearly every candidate, which could go on for hours.

    It may draw `patience` of them for each evaluation of the budget, or of the default budget if
    that is more. A subclass calls `spend` in the method by which its package draws them.
    """

    patience: ClassVar[float]

    def __init__(self, rng: Streams, budget: int) -> None:
        super().__init__(np.random.PCG64(seed_of(rng)))
        self._left = self.patience * max(budget, BUDGET)

    def spend(self, candidates: int) -> None:
        self._left -= candidates
        if self._left < 0:
            raise Stalled


class Nested:
    """The start stands for the prior, and the target over it for the likelihood. Rows are points.

    For a model with independent priors, those are its own prior and likelihood.
    """

    def __init__(self, target: Counted, rng: Streams, out: Estimate, init: Init) -> None:
        self._target, self._start = Target(target, rng, out), Start.of(target, rng, init)

    def from_cube(self, u: Array) -> Array:
        return self._start.from_cube(u.T).T

    def log_likelihood(self, points: Array) -> Array:
        return self._target.log_density(points) - self._start.log_density(points.T)

    def out_of_reach(self, points: Array, log_masses: Array) -> str | None:
        scores = (points[log_masses.argmax()] - self._start.centre.T) / self._start.spread.T
        return cut_off("the reach of the unit cube") if np.abs(scores).max() > _REACH else None


@contextmanager
def failing_quietly(function: Callable[[Array], Any]) -> Iterator[Callable[[Array], Any]]:
    """dynesty and emcee print every exception that passes through them. Here they do not."""
    with ExitStack() as silence:

        def guarded(x: Array) -> Any:
            try:
                return function(x)
            except BaseException:
                silence.enter_context(redirect_stdout(io.StringIO()))
                silence.enter_context(redirect_stderr(io.StringIO()))
                raise

        yield guarded


def report(out: Estimate, points: Array, log_masses: Array, log_z_se: float) -> None:
    """Of `(n, D)` points whose masses add up to Z."""
    log_w = log_masses + np.log(len(log_masses))  # Z is the average weight
    out.add(points.T.copy()[None], Weights(log_w[None]))
    out.note_mean_se()
    out.notes["log_z_se"] = np.array([log_z_se])


def report_nothing(out: Estimate, dim: int) -> None:
    """The budget ran out before the support was found."""
    report(out, np.zeros((1, dim)), np.array([-np.inf]), np.nan)
