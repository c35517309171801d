"""What is known of a NumPyro site's prior without integrating it.

The list holds what the tests have confirmed. Any other prior is integrated, so a distribution that
a later NumPyro adds costs time, and no accuracy.
"""

import math
from collections.abc import Iterator
from typing import Any

import jax.numpy as jnp
from numpyro import distributions
from numpyro.distributions import biject_to, constraints

from ..programs.program import HAS_ATOM, IS_DISCRETE_VECTOR, Normalisation, Variable, not_smooth
from ..programs.tails import NO_LIMITS, OF_LOG, OF_ROUNDED_LOGIT

Site = dict[str, Any]
_OF_ONE_NUMBER = ("continuous", "discrete", "conjugate", "truncated")  # modules
_NORMALISED = {  # if their components are
    *("MultivariateNormal", "LowRankMultivariateNormal", "MultivariateStudentT", "MatrixNormal"),
    *("Dirichlet", "GaussianRandomWalk", "ZeroSumNormal", "LKJCholesky", "CAR", "VonMises"),
    *("MixtureSameFamily", "MixtureGeneral", "ExpandedDistribution", "Independent"),
}
_NOT_NORMALISED = {"TruncatedPolyaGamma"}
_IMPROPER = {"ImproperUniform", "MaskedDistribution"}
_WITH_ATOMS = ("Censored", "Hurdle", "ZeroInflated", "Delta")  # in their names


def is_latent(site: Site) -> bool:
    return bool(site["type"] == "sample" and not site["is_observed"])


def prior_of(site: Site) -> Any:
    """`obs_mask` leaves a stand-in without a density for each observed value. Nothing uses those,
    so with their prior they integrate to 1."""
    return _unmasked(site["fn"]) if site["name"].endswith("_unobserved") else site["fn"]


def _unmasked(fn: Any) -> Any:
    if isinstance(fn, distributions.ExpandedDistribution):
        return _unmasked(fn.base_dist).expand(fn.batch_shape)
    return fn.base_dist if isinstance(fn, distributions.MaskedDistribution) else fn


def is_squeezed(site: Site) -> bool:
    """Whether it is an angle that NumPyro maps to the whole line."""
    return _support(site) is constraints.circular


def cannot_be_drawn(site: Site) -> bool:
    return any(isinstance(each, distributions.ImproperUniform) for each in _parts(site["fn"]))


def check(site: Site) -> None:
    """Before the site gets a value."""
    if site["type"] == "plate" and site["args"][1] not in (None, site["args"][0]):
        raise not_smooth(site["name"], "takes a random subsample; leave out subsample_size")
    if not is_latent(site):
        return
    support = _support(site)
    if support.is_discrete:
        if support.event_dim:
            raise not_smooth(site["name"], IS_DISCRETE_VECTOR)
        return
    if any(word in name for name in _names(site["fn"]) for word in _WITH_ATOMS):
        raise not_smooth(site["name"], HAS_ATOM)
    try:
        biject_to(support)
    except NotImplementedError:
        raise not_smooth(site["name"], "has a support with no free coordinates") from None


def free_shape(site: Site) -> tuple[int, ...]:
    shape, support = jnp.shape(site["value"]), site["fn"].support
    return tuple(shape if support.is_discrete else biject_to(support).inverse_shape(shape))


def variable_of(site: Site) -> Variable:
    support = _support(site)
    if jnp.iscomplexobj(site["value"]):
        raise not_smooth(site["name"], "is complex; give its two parts a site each")
    # CircularReparam puts the prior of such a site in a factor.
    is_unwrapped = site["name"].endswith("_unwrapped") and cannot_be_drawn(site)
    is_angle = is_squeezed(site) or is_unwrapped
    return Variable(
        site["name"],
        jnp.shape(site["value"]),
        math.prod(free_shape(site)),
        "known" if is_unwrapped else _normalisation(prior_of(site)),
        is_transformed=support is not constraints.real and not support.is_discrete,
        is_discrete=support.is_discrete,
        is_angle=is_angle,
        limits=NO_LIMITS if is_angle else _limits(support),
    )


def _support(site: Site) -> Any:
    support = site["fn"].support
    while isinstance(support, constraints.independent) and support is not constraints.simplex:
        support = support.base_constraint
    return support


def _limits(support: Any) -> tuple[float, float]:
    if isinstance(support, constraints.greater_than | constraints.less_than):
        return OF_LOG
    if isinstance(support, constraints.interval) or support is constraints.simplex:
        return OF_ROUNDED_LOGIT
    return NO_LIMITS


def _parts(fn: Any) -> Iterator[Any]:
    """It, and the distributions that it is made of."""
    yield fn
    held = [getattr(fn, name, None) for name in ("base_dist", "component_distribution")]
    for part in [*filter(None, held), *getattr(fn, "component_distributions", ())]:
        yield from _parts(part)


def _names(fn: Any) -> set[str]:
    return {type(each).__name__ for each in _parts(fn)}


def _normalisation(fn: Any) -> Normalisation:
    if _names(fn) & _IMPROPER:
        return "improper"
    return "known" if all(map(_is_normalised, _parts(fn))) else "unknown"


def _is_normalised(fn: Any) -> bool:
    module = type(fn).__module__.removeprefix("numpyro.distributions.")
    is_of_one_number = module in _OF_ONE_NUMBER and not fn.event_shape
    name = type(fn).__name__
    return (is_of_one_number or name in _NORMALISED) and name not in _NOT_NORMALISED
