"""Variants of samplers that a paper's description also allows, for `readings.py`."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
from scipy.special import logsumexp

from aisbench.kernels import Array
from aisbench.samplers.amis import amis
from aisbench.samplers.mixture_pmc import em_step, mixture_pmc
from aisbench.samplers.pmc import pmc
from aisbench.samplers.smc import smc
from aisbench.samplers.static import static
from aisbench.samplers.steps.moves import metropolis
from aisbench.samplers.steps.proposals import Population, scales
from aisbench.samplers.steps.resampling import resample
from aisbench.samplers.steps.weights import Weights, transformed, weigh

Run = Callable[..., None]


def variant_of(original: Run) -> Callable[[Run], Run]:
    """It takes the original's settings, as a mapping."""

    def decorate(run: Run) -> Run:
        return wraps(original)(lambda target, rng, out, **settings: run(target, rng, out, settings))

    return decorate


def _start(target: Any, rng: Any, s: dict[str, Any]) -> Population:
    return Population.start(
        target, rng, s.get("components") or s["N"], s["init"], s["sigma"], "none"
    )


def _equal(x: Array) -> Weights:
    return Weights(np.zeros(x[:, 0].shape))


@variant_of(static)
def mis_by_proposal(target: Any, rng: Any, out: Any, s: dict[str, Any]) -> None:
    """The plain average of each proposal's own estimate."""
    q = _start(target, rng, s)
    x, log_own = q.draw(rng, s["T"])
    means = q.local_means(x, target(x) - log_own)
    out.add(means, _equal(means))


@variant_of(static)
def mis_with_known_z(target: Any, rng: Any, out: Any, s: dict[str, Any]) -> None:
    x, log_own = _start(target, rng, s).draw(rng, s["T"])
    mean = (x * np.exp(target(x) - log_own)[:, None]).mean(axis=2, keepdims=True)
    out.add(mean, _equal(mean))


@variant_of(pmc)
def pmc_with_fresh_scales(target: Any, rng: Any, out: Any, s: dict[str, Any]) -> None:
    q = _start(target, rng, s)
    for _ in range(s["T"]):
        x, log_own = q.draw(rng, 1)
        cloud = resample(x, weights := weigh(target(x), log_own), x, rng)
        out.add(x, weights, cloud=cloud)
        q = Population(cloud, scales(rng, s["sigma"], target.dim, s["N"]))


def _smc(target: Any, rng: Any, out: Any, s: dict[str, Any], after_moves: bool) -> None:
    q = _start(target, rng, s)
    for _ in range(s["T"]):
        x, log_own = q.draw(rng, 1)
        cloud = resample(x, weights := weigh(target(x), log_own, s["underflow"]), x, rng)
        q.means = metropolis(target, rng, cloud, target(cloud), q.sigma)[0]
        if after_moves:
            out.add(q.means, _equal(x))
        else:
            out.add(x, Weights(weights.log - logsumexp(weights.log, axis=1, keepdims=True)))


smc_by_iteration = variant_of(smc)(lambda *given: _smc(*given, after_moves=False))
smc_after_moves = variant_of(smc)(lambda *given: _smc(*given, after_moves=True))


def _amis(target: Any, rng: Any, out: Any, s: dict[str, Any], share: float) -> None:
    low, high = s["sigma"]["uniform"] if isinstance(s["sigma"], dict) else [s["sigma"]] * 2
    amis(target, rng, out, **s | {"sigma": low + share * (high - low)})


amis_with_one_scale = variant_of(amis)(
    lambda t, rng, *rest: _amis(t, rng, *rest, rng.uniform(1)[0, 0])
)
amis_at_the_middle = variant_of(amis)(lambda *given: _amis(*given, 0.5))


@variant_of(mixture_pmc)
def mixture_pmc_noting_drops(target: Any, rng: Any, out: Any, s: dict[str, Any]) -> None:
    """Notes how many components with over 0.1% of the weight were dropped, and how many remain."""
    q, failed = _start(target, rng, s).as_mixture(), np.zeros(rng.batch)
    for t in range(s["T"]):
        labels, last = q.choose(rng, s["K"]), q
        log_q = q.log_density(x := q.draw_from(rng, labels))
        steering = transformed(weights := weigh(target(x), log_q), s["transform"], t, s["T"])
        q = em_step(q, x, log_q, steering, labels if s["update"] == "plain" else None, True)[0]
        failed += ((last.weights > 1e-3) & (q.weights == 0)).sum(axis=1)
    out.add(x, weights)
    draws = target.exact.draw(rng, 2000)
    kl = (target.exact.log_density(draws) - last.log_density(draws)).mean(axis=1)
    out.notes |= {"kl": kl, "failed": failed, "alive": (last.weights > 0).sum(axis=1)}
