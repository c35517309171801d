"""dynesty (Speagle 2020): static nested sampling, with the bounds and moves that it chooses."""

import warnings

import numpy as np

from ...errors import InputError
from ...kernels import Array
from ...kernels.vector.streams import Streams
from ...settings import Count, Settings
from ...targets.base import Target
from ..harness.spec import by_budget
from ..steps.counted import Counted
from ..steps.estimate import Estimate
from ..steps.options import BUDGET, INIT, Init
from .bridge import Nested, failing_quietly, report, report_nothing, seed_of


class _Spent(Exception):
    """Its own `maxcall` holds only between iterations, and one of those may take any number."""


def dynesty(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    N: Count = 500,
    budget: Count = BUDGET,
    init: Init = INIT,
) -> None:
    """With N live points, until its own rule stops it or the budget is spent."""
    from dynesty import NestedSampler

    model = Nested(target, rng, init)

    def log_likelihood(point: Array) -> float:
        if target.spent >= budget:
            raise _Spent
        return float(model.log_likelihood(point[None])[0])

    def from_cube(u: Array) -> Array:
        return model.from_cube(u[None])[0]

    generator = np.random.default_rng(seed_of(rng))
    with failing_quietly(log_likelihood) as function, warnings.catch_warnings():
        # Its warnings advise settings that are not offered here.
        warnings.filterwarnings("ignore", module=r"dynesty\.")
        try:
            sampler = NestedSampler(function, from_cube, target.dim, N, rstate=generator)
        except _Spent:
            report_nothing(out, target.dim)
            return
        try:
            sampler.run_nested(print_progress=False, save_bounds=False)
        except _Spent:
            sampler.add_final_live(print_progress=False)
            out.doubts[0].append(
                "dynesty had not converged at the end; raise the budget, or lower N"
            )
        found = sampler.results
    report(out, found.samples, found.logwt, found.logzerr[-1])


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
