"""Mixture population Monte Carlo (Cappé et al. 2008)."""

from typing import Annotated, Literal

from ..kernels import Array
from ..kernels.samplers.mixture import Mixture
from ..kernels.samplers.moments import labelled_moments
from ..kernels.vector.streams import Streams
from ..settings import Count, Expected
from .harness.spec import Sampler, matrix_floats
from .steps.counted import Counted
from .steps.estimate import Estimate
from .steps.options import INIT, SIGMA, Df, Init, Sigma, Transform, Underflow
from .steps.proposals import Population, refit
from .steps.weights import Weights, transformed, weigh

Update = Annotated[Literal["rao_blackwell", "plain"], Expected("rao_blackwell or plain")]
Covariance = Annotated[Literal["adapt", "fixed"], Expected("adapt or fixed")]


def mixture_pmc(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    components: Count = 10,
    K: Count = 5000,
    T: Count,
    sigma: Sigma = SIGMA,
    init: Init = INIT,
    update: Update = "rao_blackwell",
    covariance: Covariance = "adapt",
    transform: Transform = "none",
    df: Df = "none",
    underflow: Underflow = "exact",
) -> None:
    """One mixture proposal, improved by an EM step in each iteration."""
    start = Population.start(target, rng, components, init, sigma, df)
    q = start.as_mixture(alike=_share_scales(covariance, sigma))
    for t in range(T):
        labels = q.choose(rng, K)
        x = q.draw_from(rng, labels)
        log_q = q.log_density(x)
        weights = weigh(target(x), log_q, underflow)
        steering = transformed(weights, transform, t, T)
        out.add(x, weights, q, steering=steering)
        known = labels if update == "plain" else None
        q, collapsed = em_step(q, x, log_q, steering, known, covariance == "adapt")
        out.collapses += collapsed


def em_step(
    q: Mixture, x: Array, log_q: Array, weights: Weights, labels: Array | None, spread: bool
) -> tuple[Mixture, Array]:
    """Refit each component to its share of the weights (Koblents and Míguez 2013, Section 4.2).

    A sample's weight goes to the component that drew it if `labels` are given. Otherwise it is
    split in proportion to the components' terms of the density (Rao-Blackwellisation).
    """
    if labels is None:
        return refit(q, *q.shared_moments(x, weights.scaled, log_q, spread))
    return refit(q, *labelled_moments(x, weights.scaled, labels, q.weights.shape[1], spread))


def _share_scales(covariance: str, sigma: object) -> bool:
    return covariance == "fixed" and not isinstance(sigma, dict)


SAMPLERS = {
    "mixture_pmc": Sampler(
        "a mixture fitted by EM steps",
        mixture_pmc,
        version=1,
        revision=lambda s: _share_scales(s["covariance"], s["sigma"]),
        floats=matrix_floats,
    )
}
