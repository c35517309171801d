"""nautilus (Lange 2023): importance nested sampling, with bounds that neural networks learn."""

from contextlib import suppress
from typing import Any

import numpy as np

from ...core.settings import Count, Settings
from ...core.target import Target
from ...errors import InputError
from ...kernels.vector.streams import Streams
from ...toolkit.harness.spec import by_budget
from ...toolkit.steps.counted import Counted, OutOfTime
from ...toolkit.steps.estimate import Estimate
from ...toolkit.steps.options import BUDGET, INIT, Init
from .bridge import Nested, Timed, report, report_nothing

BATCH = 100  # its own default. It looks at its limit only between batches
LATER_BATCH = 1000  # once it has explored, since it takes about as long for this many as for 100
# Effective samples after the exploration, for each live point, with which that is discarded. Its
# bias grows as N falls: with 100 live points in 10-D, it lowers log Z by about 1.
ENOUGH = 0.5


def nautilus(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    N: Count = 2000,
    budget: Count = BUDGET,
    init: Init = INIT,
) -> None:
    """With N live points. It spends the whole budget, and discards its exploration if it can."""
    from nautilus import Sampler

    model = Nested(target, rng, out, init)
    sampler = Sampler(
        model.from_cube,
        model.log_likelihood,
        n_dim=target.dim,
        n_live=N,
        n_batch=BATCH,
        vectorized=True,
        seed=Timed(rng, target),
    )
    with np.errstate(all="ignore"):
        doubt = _spend(sampler, budget)
        sampler.discard_exploration = bool(sampler.shell_n.all() and sampler.n_eff >= ENOUGH * N)
        points, log_shares, _ = sampler.posterior()
    if not np.isfinite(sampler.log_z):
        report_nothing(out, target.dim)
        return
    report(out, points, log_shares + sampler.log_z, sampler.n_eff**-0.5)
    out.doubt(doubt)
    out.doubt(model.out_of_reach(points, log_shares))


def _spend(sampler: Any, budget: int) -> str | None:
    """Run it as by default, and then on to the budget. Returns why it did not converge."""
    with suppress(OutOfTime):
        sampler.run(n_like_max=budget - budget % BATCH, discard_exploration=True)
        for batch in LATER_BATCH, BATCH:
            sampler.n_batch = batch
            sampler.run(n_eff=np.inf, n_like_max=budget - batch + 1)
    if not sampler.explored:
        return "nautilus was still exploring at the end; raise the budget, or lower N"
    return None


def _check(s: Settings, target: Target) -> None:
    if target.free().dim < 2:
        raise InputError("nautilus needs two coordinates or more; choose another algorithm")


SAMPLERS = {
    "nautilus": by_budget(
        "importance nested sampling, by the package of that name",
        nautilus,
        version=3,
        check=_check,
        least_budget=lambda s: BATCH,
        package="nautilus",
    )
}
