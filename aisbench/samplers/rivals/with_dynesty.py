"""dynesty (Speagle 2020): static nested sampling, with the bounds and moves that it chooses."""

import warnings
from typing import Annotated, Any, Literal

from ...core.settings import Count, Expected, Settings
from ...core.target import Target
from ...errors import InputError
from ...kernels import Array
from ...kernels.vector.streams import Streams
from ...toolkit.harness.spec import by_budget
from ...toolkit.steps.counted import Counted
from ...toolkit.steps.estimate import Estimate
from ...toolkit.steps.options import BUDGET, INIT, Init
from .bridge import Nested, Rationed, Stalled, failing_quietly, report, report_nothing

# By itself it walks from 10 coordinates on, and below that widens its ellipsoids by a bootstrap.
# Where plain ellipsoids fit the contours, draws from them take far fewer evaluations than either.
_DRAWS: dict[str, dict[str, Any]] = {"auto": {}, "uniform": {"sample": "unif", "bootstrap": 0}}
Draws = Annotated[Literal["auto", "uniform"], Expected("auto or uniform")]


class _Spent(Exception):
    """Its own `maxcall` holds only between iterations, and one of those may take any number."""


class _Rationed(Rationed):
    """dynesty draws each candidate's direction by one call."""

    patience = 20  # so many take about a minute

    def standard_normal(self, *args: Any, **kwargs: Any) -> Any:
        self.spend(1)
        return super().standard_normal(*args, **kwargs)


def dynesty(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    N: Count = 500,
    draws: Draws = "auto",
    budget: Count = BUDGET,
    init: Init = INIT,
) -> None:
    """With N live points, until its own rule stops it or the budget is spent."""
    from dynesty import NestedSampler

    model = Nested(target, rng, out, init)

    def log_likelihood(point: Array) -> float:
        if target.spent >= budget:
            raise _Spent
        return float(model.log_likelihood(point[None])[0])

    def from_cube(u: Array) -> Array:
        return model.from_cube(u[None])[0]

    options = {"rstate": _Rationed(rng, budget), **_DRAWS[draws]}
    with failing_quietly(log_likelihood) as function, warnings.catch_warnings():
        # Its warnings advise settings that are not offered here.
        warnings.filterwarnings("ignore", module=r"dynesty\.")
        try:
            sampler = NestedSampler(function, from_cube, target.dim, N, **options)
        except _Spent:
            report_nothing(out, target.dim)
            return
        if doubt := _run(sampler):
            sampler.add_final_live(print_progress=False)
            out.doubt(doubt)
        found = sampler.results
    report(out, found.samples, found.logwt, found.logzerr[-1])
    out.doubt(model.out_of_reach(found.samples, found.logwt))


def _run(sampler: Any) -> str | None:
    """Returns why it did not converge."""
    try:
        sampler.run_nested(print_progress=False, save_bounds=False)
    except _Spent:
        return "dynesty had not converged at the end; raise the budget, or lower N"
    except Stalled:
        return "dynesty was stopped, as its bounds lay nearly all outside the prior; raise N"
    return None


def _check(s: Settings, target: Target) -> None:
    if s["N"] <= 2 * target.free().dim:
        raise InputError("N: dynesty needs more than two live points for each coordinate")


SAMPLERS = {
    "dynesty": by_budget(
        "nested sampling, by the package of that name",
        dynesty,
        version=1,
        check=_check,
        least_budget=lambda s: s["N"],
        package="dynesty",
    )
}
