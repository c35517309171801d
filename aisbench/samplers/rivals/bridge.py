"""What the adapters share: a seed, the target as a likelihood on a prior, and the way back."""

import io
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from typing import Any

import numpy as np

from ...kernels import Array
from ...kernels.vector.streams import Streams
from ...toolkit import Target
from ...toolkit.steps.convergence import cut_off
from ...toolkit.steps.counted import Counted
from ...toolkit.steps.estimate import Estimate
from ...toolkit.steps.options import Init
from ...toolkit.steps.start import Start
from ...toolkit.steps.weights import Weights

_REACH = 7.5  # deviations of the start, past which the cube has hardly any floats left


def seed_of(rng: Streams) -> int:
    return int(rng.seeds[0].generate_state(1)[0])


class Timed(np.random.Generator):
    """A nested sampler's bounds may reject its candidates for hours, with no evaluation.

    So the time is checked where the packages draw those, and only there: a stop in an evaluation
    would leave one of nautilus's shells with the wrong volume.
    """

    def __init__(self, rng: Streams, target: Counted) -> None:
        super().__init__(np.random.PCG64(seed_of(rng)))
        self._check_time, target.times_evaluations = target.check_time, False

    def multinomial(self, n: Any, pvals: Any, size: Any = None) -> Any:
        self._check_time()
        return super().multinomial(n, pvals, size)

    def standard_normal(self, *args: Any, **kwargs: Any) -> Any:
        self._check_time()
        return super().standard_normal(*args, **kwargs)


class Nested:
    """The start stands for the prior, and the target over it for the likelihood. Rows are points.

    For a model with independent priors, those are its own prior and likelihood.
    """

    def __init__(self, target: Counted, rng: Streams, out: Estimate, init: Init) -> None:
        self._target, self._start = Target(target, rng, out), Start.of(target, rng, init)
        is_own_prior = init == "prior" and target.geometry is not None
        self.on_cube = target.on_cube if is_own_prior else self._on_cube

    def from_cube(self, u: Array) -> Array:
        return self._start.from_cube(u.T).T

    def log_likelihood(self, points: Array) -> Array:
        return self._target.log_density(points) - self._start.log_density(points.T)

    def _on_cube(self, u: Array) -> float:
        return float(self.log_likelihood(self.from_cube(u[None]))[0])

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
    """The budget or the time ran out before the support was found."""
    report(out, np.zeros((1, dim)), np.array([-np.inf]), np.nan)
