"""`auto` itself: fit a proposal, integrate with it, and say how far the result can be trusted."""

from functools import partial
from typing import Annotated, Literal

import numpy as np

from ...kernels import Array
from ...kernels.vector.streams import Streams, child_seed
from ...settings import Count, Expected, Positive, Settings
from ..harness.spec import Sampler
from ..steps.counted import Counted
from ..steps.estimate import Estimate
from ..steps.options import INIT, Init
from .integrate import SCRAMBLINGS, integrate
from .propose import propose
from .start import Region

Tolerance = Annotated[Positive | Literal["none"], Expected("a positive number, or none")]
BUDGET = 100_000
LEARNING_LIMIT = 2_000_000  # a larger budget adds to the estimate alone
FIRST_TRY, AIM = 2048, 0.7  # with a tolerance: the first estimate's size, and the share aimed at
_GENERATOR_BRANCH = 10
_ROUNDING = 1e-14


def auto(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    budget: Count = BUDGET,
    init: Init = INIT,
    tolerance: Tolerance = "none",
) -> None:
    """Find the modes, fit a mixture to them, and integrate with scrambled Sobol points.

    Only the last estimate's samples are reported. Their proposal and their number are fixed before
    they are drawn, so the estimate of Z is unbiased whatever the earlier stages did.
    """
    generator = np.random.default_rng(child_seed(rng.seeds[0], _GENERATOR_BRANCH))
    end, goal = target.spent + budget, 0.0 if tolerance == "none" else float(tolerance)
    limit = (
        min(LEARNING_LIMIT, max(BUDGET, 50 * target.dim**2, 1 / goal**2))
        if goal
        else LEARNING_LIMIT
    )
    fit, tally = propose(
        target, generator, partial(Region, target, rng, init), int(min(budget, limit))
    )
    count = FIRST_TRY if goal else budget
    while True:
        left = end - target.spent
        left -= target.audit_cost * (left > SCRAMBLINGS + target.audit_cost)
        count = count if 2 * count < left else left
        mean_se, log_z_se = integrate(target, generator, out, fit, count, tally)
        relative = _in_deviations(mean_se, *(each[0] for each in out.moments()))
        error = max(relative, log_z_se)
        if error <= goal or count == left:
            break
        count = int(count * np.nan_to_num(np.clip(error / (AIM * goal), 1.2, 4), nan=4) ** 2)
        out.restart()
        tally.restart()
    out.modes = [
        mode._replace(location=out.readout.parameters(mode.location[None, :, None])[0, :, 0])
        for mode in tally.modes()
    ]
    out.doubts[0] += tally.doubts(relative, out.results()["ness"][0])
    if goal and error > goal:
        out.doubts[0].append(
            f"the budget ran out at a standard error of {error:.2g}, over the tolerance"
        )


def _in_deviations(mean_se: Array, mean: Array, variance: Array) -> float:
    """The largest standard error, among the parameters that vary by more than rounding."""
    deviations = np.sqrt(variance)
    varies = ~(deviations <= _ROUNDING * np.abs(mean))
    return float((mean_se[varies] / deviations[varies]).max(initial=0))


def _floats(settings: Settings, dim: int) -> int:
    """About how many floats a trial holds at its peak."""
    budget = int(settings["budget"])
    return (min(budget, LEARNING_LIMIT) + budget // 4) * (dim + 6) + 500 * dim * dim


SAMPLERS = {
    "auto": Sampler(
        "finds the modes and fits its own proposal; nothing to tune",
        auto,
        version=3,
        cost=lambda s, _: s["budget"],
        floats=_floats,
        estimator=None,
        batched=False,
        has_path=False,
        prefers_free=True,
    )
}
