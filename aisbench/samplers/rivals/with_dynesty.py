"""dynesty (Speagle 2020): static nested sampling, with the bounds and moves that it chooses."""

import warnings
from contextlib import suppress
from typing import Annotated, Any, Literal

import numpy as np

from ...core.settings import Count, Expected, Flag, Settings
from ...core.target import Target
from ...errors import InputError
from ...kernels import Array
from ...kernels.vector.streams import Streams
from ...toolkit.harness.spec import by_budget
from ...toolkit.steps.counted import Counted, OutOfTime
from ...toolkit.steps.estimate import Estimate
from ...toolkit.steps.options import BUDGET, INIT, Init
from .bridge import Nested, Timed, failing_quietly, report, report_nothing

# By itself it walks from 10 coordinates on, and below that widens its ellipsoids by a bootstrap.
# Where plain ellipsoids fit the contours, draws from them take far fewer evaluations than either.
_DRAWS: dict[str, dict[str, Any]] = {"auto": {}, "uniform": {"sample": "unif", "bootstrap": 0}}
Draws = Annotated[Literal["auto", "uniform"], Expected("auto or uniform")]


class _Spent(Exception):
    """Its own `maxcall` holds only between iterations, and one of those may take any number."""


def dynesty(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    N: Count = 500,
    draws: Draws = "auto",
    merge: Flag = False,
    budget: Count = BUDGET,
    init: Init = INIT,
) -> None:
    """With N live points, until its own rule stops it or the budget is spent.

    To `merge`, it then runs again with as many live points as the rest of the budget allows.
    """
    from dynesty import NestedSampler
    from dynesty.utils import merge_runs

    model, runs = Nested(target, rng, out, init), list[Any]()

    def log_likelihood(u: Array) -> float:
        if target.spent >= budget:
            raise _Spent
        return model.on_cube(u)

    options, live, all_live = {"rstate": Timed(rng, target), **_DRAWS[draws]}, N, 0
    with failing_quietly(log_likelihood) as function, warnings.catch_warnings():
        # Its warnings advise settings that are not offered here.
        warnings.filterwarnings("ignore", module=r"dynesty\.")
        with suppress(_Spent):  # among the first live points
            while live > 2 * target.dim:
                sampler = NestedSampler(function, np.asarray, target.dim, live, **options)
                if not _converges(sampler) and not runs:
                    out.doubt("dynesty had not converged at the end; raise the budget, or lower N")
                runs.append(sampler.results)
                all_live += live
                left = budget - target.spent if merge and not target.is_out_of_time else 0
                live = all_live * left // target.spent
    if not runs:
        report_nothing(out, target.dim)
        return
    found = merge_runs(runs, print_progress=False) if runs[1:] else runs[0]
    points = model.from_cube(found.samples)
    report(out, points, found.logwt, found.logzerr[-1])
    out.doubt(model.out_of_reach(points, found.logwt))


def _converges(sampler: Any) -> bool:
    try:
        sampler.run_nested(print_progress=False, save_bounds=False)
    except (_Spent, OutOfTime):
        sampler.add_final_live(print_progress=False)
        return False
    return True


def _check(s: Settings, target: Target) -> None:
    if s["N"] <= 2 * target.free().dim:
        raise InputError("N: dynesty needs more than two live points for each coordinate")


SAMPLERS = {
    "dynesty": by_budget(
        "nested sampling, by the package of that name",
        dynesty,
        version=2,
        check=_check,
        least_budget=lambda s: s["N"],
        package="dynesty",
    )
}
