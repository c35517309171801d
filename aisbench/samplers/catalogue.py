"""The named variants of the papers' samplers, with the version, cost and memory of each."""

import math
from functools import partial
from typing import Any

from ..core.settings import Settings
from ..core.target import Target
from ..errors import InputError
from ..kernels.samplers.mixture import Mixture
from ..toolkit import gradient_cost, hessian_cost
from ..toolkit.harness.generator import GeneratorSampler
from ..toolkit.harness.spec import (
    BY_BUDGET,
    Sampler,
    draw_and_move,
    matrix_floats,
    plain_cost,
    step_floats,
)
from ..toolkit.parts.particles import FEWEST
from .papers import (
    amis,
    apis,
    cais,
    gapis,
    gramis,
    lais,
    mixture_pmc,
    multiscale_pmc,
    npmc,
    o_pmc,
    parallel_mh,
    pmc,
    smc,
    static,
    tempering,
)


def _static_floats(s: Settings, dim: int) -> int:
    return step_floats(s, dim) * min(s["T"], max(1, static.AT_A_TIME // s["N"]))


def _epoch_floats(s: Settings, dim: int) -> int:
    return step_floats(s, dim) * min(s["T"], s["T_a"])


def _history_floats(s: Settings, dim: int) -> int:
    return int(s["T"] * (step_floats(s, dim) + dim * dim))


def _mapis_cost(s: Settings, target: Target) -> int:
    return int(plain_cost(s, target) + s["T"] + s["N"] * -(-s["T"] // s["T_a"]))


def _smc_cost(s: Settings, target: Target) -> int:
    widths, T = s["anneal"].get("widths", [1]), s["T"]
    ends = [-(-T * stage // len(widths)) for stage in range(len(widths) + 1)]
    twice = sum(b - a for a, b, width in zip(ends, ends[1:], widths, strict=False) if width != 1)
    return int(s["N"] * (s["K"] * (T + twice) + T - 1))


def _lais_cost(s: Settings, target: Target) -> int:
    return int(plain_cost(s, target) + s["N"] * (s["T"] + s["moves_first"]))


def _gapis_cost(s: Settings, target: Target) -> int:
    derivatives = gradient_cost(target) + hessian_cost(target) * (s["covariance"] == "hessian")
    return math.ceil(plain_cost(s, target) + s["N"] * s["T"] * derivatives)


def _gramis_cost(s: Settings, target: Any) -> int:
    each = gramis.per_proposal(s["K"], s["ascent"], target)
    return math.ceil(s["N"] * (s["T"] * each + hessian_cost(target)))


def _o_pmc_cost(s: Settings, target: Any) -> int:
    return math.ceil(s["N"] * (s["K"] + (s["T"] - 1) * o_pmc.per_proposal(s["K"], target)))


def _check_smc(s: Settings, target: Target) -> None:
    if "widths" in s["anneal"] and not isinstance(target.exact, Mixture):
        raise InputError("anneal: widths needs a target that is a mixture of Gaussians; use powers")


def _check_cais(s: Settings, target: Target) -> None:
    if cais.least_ess(s["threshold"], s["K"]) <= target.dim:
        raise InputError(
            f"K: threshold times K must exceed the {target.dim} coordinates; raise either"
        )


def _check_particles(s: Settings, target: Target) -> None:
    if s["N"] < FEWEST:
        raise InputError(f"N: {s['N']} is not valid; expected a whole number, {FEWEST} or more")


_of = partial(GeneratorSampler.of, version=1)
_full = partial(_of, floats=matrix_floats)
_climbing = partial(_full, uses_derivatives=True)
_thrifty = partial(_of, version=3, single="if cheap")
_static = partial(_thrifty, function=static.static, floats=_static_floats)
_apis = partial(_thrifty, function=apis.apis, floats=_epoch_floats)
_tempering = partial(
    _of, version=3, searches=True, least_budget=draw_and_move, check=_check_particles, **BY_BUDGET
)
_one_each = partial(_thrifty, function=pmc.pmc, fixed={"K": 1, "scope": "global"})
_STANDARD = {"weighting": "standard"}

SAMPLERS: dict[str, Sampler] = {
    "mis": _static("fixed proposals, standard weights", defaults=_STANDARD),
    "pis": _static("fixed proposals, DM weights"),
    "apis": _apis("each mean moves to the average of its own epoch", fixed={"step": 0}),
    "mapis": _apis("apis, with Sample Metropolis-Hastings steps", cost=_mapis_cost),
    "pmc": _one_each("resampled means, standard weights", single="always", defaults=_STANDARD),
    "dm_pmc": _one_each("resampled means, DM weights"),
    "gr_pmc": _thrifty(
        "K samples each, resampled together", function=pmc.pmc, fixed={"scope": "global"}
    ),
    "lr_pmc": _thrifty(
        "K samples each, resampled by proposal", function=pmc.pmc, fixed={"scope": "local"}
    ),
    "smc": _of(
        "resampling and Metropolis moves in turn",
        smc.smc,
        version=2,
        cost=_smc_cost,
        check=_check_smc,
    ),
    "multiscale_pmc": _of(
        "resampled means, with several step sizes", multiscale_pmc.multiscale_pmc
    ),
    "amis": _of(
        "one Gaussian, all samples reweighted",
        amis.amis,
        version=4,
        single="always",
        floats=_history_floats,
    ),
    "mixture_pmc": _full(
        "a mixture fitted by EM steps", mixture_pmc.mixture_pmc, version=4, single="if cheap"
    ),
    "npmc": _full(
        "one Gaussian, transformed weights",
        npmc.npmc,
        estimator="last",
        defaults={"transform": {"clip": "sqrt"}},
    ),
    "lais": _of("means that are Metropolis chains", lais.lais, version=2, cost=_lais_cost),
    "gapis": _climbing("means that climb the gradient and repel", gapis.gapis, cost=_gapis_cost),
    "gramis": _climbing(
        "Newton steps with repulsion, covariances from the Hessian",
        gramis.gramis,
        cost=_gramis_cost,
        searches=True,
    ),
    "o_pmc": _climbing(
        "resampled means that then take a Newton step", o_pmc.o_pmc, cost=_o_pmc_cost, searches=True
    ),
    "cais": _full(
        "each proposal fits its own mean and covariance",
        cais.cais,
        single="always",
        check=_check_cais,
    ),
    "tempered_smc": _tempering(
        "resampling and moves at adaptive temperatures", tempering.tempered_smc
    ),
    "annealed_is": _tempering("weighted chains on a ladder of temperatures", tempering.annealed_is),
    "parallel_mh": _of(
        "independent Metropolis chains, as a yardstick; it gives no Z",
        parallel_mh.parallel_mh,
        floats=lambda s, dim: s["N"] * s["T"] * (4 * dim + 6),
        estimator=None,
    ),
}
