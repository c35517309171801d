"""`auto` itself: find_modes -> explore -> adapt -> integrate -> diagnose."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

import numpy as np

from ..core.settings import Count, Expected, Positive, Settings
from ..kernels.vector.streams import Streams, child_seed
from ..toolkit.harness.spec import by_budget
from ..toolkit.steps.counted import Counted
from ..toolkit.steps.estimate import Estimate
from ..toolkit.steps.options import BUDGET, INIT, Init
from .adapt import adapt
from .bridge import Bridge
from .diagnose import doubts, examine, report
from .explore.hamiltonian import can_afford
from .explore.stage import explore
from .integrate import SCRAMBLINGS, Errors, Integral
from .learning import Learning
from .modes.stage import find_modes
from .proposal.pool import Pool
from .start import Region
from .tuning import Tuning

Tolerance = Annotated[Positive | Literal["none"], Expected("a positive number, or none")]
LEARNING_LIMIT = 2_000_000  # a larger budget adds to the estimate alone
LEARNING_PER_ENTRY = 50  # of the covariance; a tolerance leaves learning at least so much
FIRST_TRY, AIM = 2048, 0.7  # with a tolerance: the first estimate's size, and the share aimed at
LEAST_BRIDGE = 16_384  # evaluations, of which the chains get enough to tell their error
GROWTH = (1.2, 4.0)  # the range of factors by which the next estimate aims to cut the error
AFRESH = 3  # so many times the samples so far do better in larger scramblings than added to them
RELEARNING = 0.9  # of the last proposal's budget, that a new one must have
_GENERATOR_BRANCH = 10


def auto(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    budget: Count = BUDGET,
    init: Init = INIT,
    tolerance: Tolerance = "none",
    earlier: Sequence[Settings] = (),
    tuning: Tuning,
) -> None:
    """Fit a proposal, and integrate with its scrambled Sobol points.

    Only the last stage's samples are reported. Their proposal is fixed before they are drawn, so
    the earlier stages cannot bias the estimate. The run first goes through the `earlier` settings,
    at which it had ended before.
    """
    target.has_gradient &= target.prices.gradient <= 1  # it plans with one evaluation for each
    generator = np.random.default_rng(child_seed(rng.seeds[0], _GENERATOR_BRANCH))
    run = _Run(Learning(target, generator, tuning, 0), out, partial(Region, target, rng, init))
    for settings in earlier:
        run.go_on(settings["budget"], _goal(settings["tolerance"]))
        target.audit()
    run.go_on(budget, _goal(tolerance))
    run.report(_goal(tolerance))


def _goal(tolerance: Tolerance) -> float:
    return 0.0 if tolerance == "none" else float(tolerance)


class _Run:
    _integral: Integral | Bridge

    def __init__(self, run: Learning, out: Estimate, new_region: Callable[[], Region]) -> None:
        self._run, self._target, self._out, self._new_region = run, run.target, out, new_region
        self._learned_on = 0  # the budget of the present proposal

    def go_on(self, budget: int, goal: float) -> None:
        """Until the errors are within the goal, or the budget is spent."""
        self._budget = budget
        allowance = min(budget - self._target.spent, _learning_limit(self._target.dim, goal))
        if self._is_worth_learning(allowance):
            self._learned_on = allowance
            self._learn(allowance)
            self._integrate(FIRST_TRY if goal else budget)
        while self._left >= self._integral.size:
            if (errors := self._integral.errors()).largest <= goal:
                return
            more = min(_samples_wanted(errors, goal), self._left) if goal else self._left
            if more >= AFRESH * errors.count:
                self._integrate(more)
            else:
                self._integral.extend(max(more // self._integral.size, 1))

    def _learn(self, allowance: int) -> None:
        """Where Hamiltonian chains do not mix, it starts again without them."""
        self._run = run = replace(self._run, end=self._target.spent + allowance, pool=Pool())
        modes = find_modes(run, self._new_region, can_afford(run))
        while not (explored := explore(run, modes)):
            modes = find_modes(run, self._new_region, has_chains=False)
        self._fit, self._chains = adapt(run, explored, modes.region), explored.chains
        self._findings = examine(run, modes.counts, explored, self._fit)

    def _is_worth_learning(self, allowance: int) -> bool:
        """At first; and anew, if the result is in doubt and the budget has about doubled."""
        if not self._learned_on:
            return True
        is_doubted = bool(doubts(self._integral.errors(), self._findings))
        return is_doubted and allowance >= RELEARNING * self._learned_on

    @property
    def _left(self) -> int:
        """Without what the audit will take, unless the whole budget is too small for that."""
        left, audit = self._budget - self._target.spent, self._target.audit_cost
        return left - audit if self._budget > SCRAMBLINGS + audit else left

    def _integrate(self, count: int) -> None:
        count = count if 2 * count < self._left else max(self._left, 1)
        if self._chains:
            count = max(count, min(LEAST_BRIDGE, self._left))
            self._integral = Bridge(self._run, self._out, self._fit, self._chains, count)
        else:
            self._integral = Integral(self._run, self._out, self._fit, self._findings.counts, count)

    def report(self, goal: float) -> None:
        out, errors = self._out, self._integral.errors()
        report(out, errors, self._findings)
        for mode in self._integral.tally.modes() if isinstance(self._integral, Integral) else []:
            location = out.readout.parameters(mode.location[None, :, None])[0, :, 0]
            out.modes.append(mode._replace(location=location))
        if goal and errors.largest > goal:
            worst = f"a standard error of {errors.largest:.2g}"
            out.doubt(f"the budget ran out at {worst}, over the tolerance")


def _samples_wanted(errors: Errors, goal: float) -> int:
    """Beside those so far, if the errors fall with the root of their number."""
    factor = np.nan_to_num(np.clip(errors.largest / (AIM * goal), *GROWTH), nan=GROWTH[1])
    return int(errors.count * (factor**2 - 1))


def _learning_limit(dim: int, goal: float) -> int:
    wanted = max(BUDGET, LEARNING_PER_ENTRY * dim**2, 1 / goal**2) if goal else np.inf
    return int(min(wanted, LEARNING_LIMIT))


def _goes_on(before: Settings, now: Settings) -> bool:
    """To a larger budget, or at the same budget to a tighter tolerance."""
    ambitions = [(each["budget"], -_goal(each["tolerance"])) for each in (before, now)]
    return now["init"] == before["init"] and ambitions[0] < ambitions[1]


def _floats(settings: Settings, dim: int) -> int:
    """About how many floats a trial holds at its peak."""
    budget = int(settings["budget"])
    return (min(budget, LEARNING_LIMIT) + budget // 4) * (dim + 6) + 500 * dim * dim


SAMPLERS = {
    "auto": by_budget(
        "finds the modes and fits its own proposal; nothing to tune",
        auto,
        version=7,
        fixed={"earlier": (), "tuning": Tuning()},
        goes_on=_goes_on,
        floats=_floats,
        moves_seams=True,
        uses_derivatives=True,
    )
}
