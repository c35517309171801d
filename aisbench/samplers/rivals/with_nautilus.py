"""nautilus (Lange 2023): importance nested sampling, with bounds that neural networks learn."""

import numpy as np

from ...errors import InputError
from ...kernels.vector.streams import Streams
from ...settings import Count, Settings
from ...targets.base import Target
from ..harness.spec import by_budget
from ..steps.counted import Counted
from ..steps.estimate import Estimate
from ..steps.options import BUDGET, INIT, Init
from .bridge import Nested, report, report_nothing, seed_of

BATCH = 100  # its own default. It looks at its limit only between batches
ENOUGH = 1000  # effective samples after the exploration, whose noise is then as small as its bias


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

    model = Nested(target, rng, init)
    sampler = Sampler(
        model.from_cube,
        model.log_likelihood,
        n_dim=target.dim,
        n_live=N,
        n_batch=BATCH,
        vectorized=True,
        seed=seed_of(rng),
    )
    with np.errstate(all="ignore"):
        sampler.run(n_eff=np.inf, n_like_max=budget - budget % BATCH, discard_exploration=True)
        sampler.discard_exploration = bool(sampler.shell_n.all() and sampler.n_eff >= ENOUGH)
        points, log_shares, _ = sampler.posterior()
    if not np.isfinite(sampler.log_z):
        report_nothing(out, target.dim)
        return
    report(out, points, log_shares + sampler.log_z, sampler.n_eff**-0.5)
    if not sampler.explored:
        out.doubts[0].append(
            "nautilus was still exploring at the end; raise the budget, or lower N"
        )


def _check(s: Settings, target: Target) -> None:
    if target.free().dim < 2:
        raise InputError("nautilus needs two coordinates or more; choose another algorithm")


SAMPLERS = {
    "nautilus": by_budget(
        "importance nested sampling, by the package of that name",
        nautilus,
        version=1,
        check=_check,
        least_budget=lambda s: BATCH,
        package="nautilus",
    )
}
