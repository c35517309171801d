"""Variants of samplers that a paper's description also allows, for `readings.py`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import logsumexp

from aisbench.kernels import Array
from aisbench.samplers import SAMPLERS
from aisbench.toolkit import Mixture, Target, metropolis
from aisbench.toolkit.parts.random import OfTrials
from aisbench.toolkit.steps.proposals import DiagonalPopulation, local_means, scales
from aisbench.toolkit.steps.resampling import resample
from aisbench.toolkit.steps.weights import Weights, weigh

Run = Callable[..., None]


def variant(run: Run) -> Run:
    """It takes the original's settings, as a mapping."""
    return lambda target, rng, out, **settings: run(target, rng, out, settings)


def _start(target: Any, rng: Any, s: dict[str, Any]) -> DiagonalPopulation:
    return DiagonalPopulation.start(
        target, rng, s.get("components") or s["N"], s["init"], s["sigma"], "none"
    )


def _equal(x: Array) -> Weights:
    return Weights(np.zeros(x[:, 0].shape))


@variant
def mis_by_proposal(target: Any, rng: Any, out: Any, s: dict[str, Any]) -> None:
    """The plain average of each proposal's own estimate."""
    q = _start(target, rng, s)
    x, log_own = q.draw(rng, s["T"])
    means = local_means(x, target(x) - log_own, q.means)
    out.add(means, _equal(means))


@variant
def mis_with_known_z(target: Any, rng: Any, out: Any, s: dict[str, Any]) -> None:
    x, log_own = _start(target, rng, s).draw(rng, s["T"])
    mean = (x * np.exp(target(x) - log_own)[:, None]).mean(axis=2, keepdims=True)
    out.add(mean, _equal(mean))


@variant
def pmc_with_fresh_scales(target: Any, rng: Any, out: Any, s: dict[str, Any]) -> None:
    q = _start(target, rng, s)
    for _ in range(s["T"]):
        x, log_own = q.draw(rng, 1)
        cloud = resample(x, weights := weigh(target(x), log_own), x, rng)
        out.add(x, weights, cloud=cloud)
        q = DiagonalPopulation(cloud, scales(rng, s["sigma"], target.dim, s["N"]))


def _smc(target: Any, rng: Any, out: Any, s: dict[str, Any], after_moves: bool) -> None:
    q = _start(target, rng, s)
    for _ in range(s["T"]):
        x, log_own = q.draw(rng, 1)
        cloud = resample(x, weights := weigh(target(x), log_own, s["underflow"]), x, rng)
        parts = Target(target, rng, out, is_batched=True), OfTrials(rng)
        q.means = metropolis(*parts, cloud.mT, target(cloud), q.sigma.mT)[0].mT.copy()
        if after_moves:
            out.add(q.means, _equal(x))
        else:
            out.add(x, Weights(weights.log - logsumexp(weights.log, axis=1, keepdims=True)))


smc_by_iteration = variant(lambda *given: _smc(*given, after_moves=False))
smc_after_moves = variant(lambda *given: _smc(*given, after_moves=True))


def _amis(target: Any, rng: Any, out: Any, s: dict[str, Any], share: float) -> None:
    low, high = s["sigma"]["uniform"] if isinstance(s["sigma"], dict) else [s["sigma"]] * 2
    SAMPLERS["amis"].run(target, rng, out, **s | {"sigma": low + share * (high - low)})


amis_with_one_scale = variant(lambda t, rng, *rest: _amis(t, rng, *rest, rng.uniform(1)[0, 0]))
amis_at_the_middle = variant(lambda *given: _amis(*given, 0.5))


@variant
def mixture_pmc_noting_drops(target: Any, rng: Any, out: Any, s: dict[str, Any]) -> None:
    """Notes how many components with over 0.1% of the weight were dropped, and how many remain."""
    own, random = Target(target, rng, out, is_batched=True), OfTrials(rng)
    q, failed = (
        Mixture.start(own, random, s["components"], s["init"], s["sigma"]),
        np.zeros(rng.batch),
    )
    for t in range(s["T"]):
        weighted, last = q.weigh(q.draw(own, random, s["K"])), q
        q = q.em_step(weighted.transformed(s["transform"], t, s["T"]), s["update"] != "plain")
        failed += ((last.weights > 1e-3) & (q.weights == 0)).sum(axis=1)
    out.add(weighted.x.mT.copy(), Weights(weighted.log_w.copy()))
    draws = target.exact.draw(rng, 2000)
    kl = (target.exact.log_density(draws) - last.log_density(draws.mT)).mean(axis=1)
    out.notes |= {"kl": kl, "failed": failed, "alive": (last.weights > 0).sum(axis=1)}
