"""Tells what kind of part a user's distribution is, in either of SciPy's generations."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import scipy

from ...errors import InputError
from ...kernels import Array
from .parts import (
    Continuous,
    Dirichlet,
    Discrete,
    Fixed,
    Joint,
    KernelDensity,
    Part,
    Standard,
    VonMises,
    draws_of,
)

Shape = tuple[int, ...]
_ON_ALL_OF_SPACE = ("multivariate_normal_frozen", "multivariate_t_frozen")
_BY_PARTS = "give its independent parts a prior each, and put them together in the function"
_RECIPES = {  # for SciPy's distributions that have no density in their coordinates
    "wishart": "write a covariance as L Lᵀ, with chi priors on the diagonal of L and normal ones "
    "below it (Bartlett's decomposition)",
    "invwishart": "write a precision as L Lᵀ, with chi priors on the diagonal of L and normal ones "
    "below it (Bartlett's decomposition)",
    "vonmises_fisher": "give three coordinates a normal prior each, normalise them in the "
    "function, and add the log of this density over the uniform one; on a circle, use vonmises",
    "uniform_direction": "give each coordinate a normal prior, and normalise them in the function",
    "matrix_normal": "use multivariate_normal with the Kronecker product of its covariances",
}
_INVALID = "prior must be a frozen SciPy distribution with valid parameters"


def parts_of(value: Any) -> tuple[list[Part], Shape]:
    """The parts that a distribution or a number stands for, and the shape of its values."""
    if _is_numeric(value):
        return [Fixed(float(each)) for each in np.ravel(value)], np.shape(value)
    if isinstance(value, scipy.stats.gaussian_kde):
        return [KernelDensity(value, value.d)], (value.d,)
    if type(value).__module__ == scipy.stats.dirichlet.__module__:
        return _multivariate(value)
    if not hasattr(value, "logpdf") and not hasattr(value, "logpmf"):
        raise InputError(
            "prior must be a SciPy distribution or a number, or a list or mapping of them, as in "
            "{rate: {expon: {scale: 3}}}"
        )
    try:
        parts, shape = _univariate(value)
        for part in parts:
            if np.isnan(np.r_[part.support().T, part.draws(2, np.random.default_rng(0))]).any():
                raise ValueError("it gives NaN")
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{_INVALID} ({error})") from None
    return parts, shape


def _is_numeric(value: Any) -> bool:
    is_plain = isinstance(value, int | float | np.number | np.ndarray)
    return is_plain and np.asarray(value).dtype.kind in "fiu" and bool(np.isfinite(value).all())


def _multivariate(value: Any) -> tuple[list[Part], Shape]:
    name = type(value).__name__
    if name == "dirichlet_frozen":
        if len(value.alpha) < 2:
            raise InputError("prior: a Dirichlet needs two shares or more")
        return [Dirichlet(value.alpha)], (len(value.alpha),)
    if not name.endswith("_frozen"):
        raise InputError(_INVALID)
    is_singular = hasattr(value, "cov_object") and value.cov_object.rank < value.dim
    if name not in _ON_ALL_OF_SPACE or is_singular:
        family = name.removesuffix("_frozen")
        raise InputError(
            f"prior: this {family} has no density in its own coordinates; "
            f"{_RECIPES.get(family, _BY_PARTS)}, or give a Model a prior_transform"
        )
    return [Joint(value, value.dim)], (value.dim,)


def _univariate(value: Any) -> tuple[list[Part], Shape]:
    families = scipy.stats.rv_continuous | scipy.stats.rv_discrete
    if isinstance(value, families):
        value = value()  # one that needs no parameters, such as a histogram
    if isinstance(getattr(value, "dist", None), families):
        return _frozen(value)
    if not type(value).__module__.startswith("scipy."):
        width = draws_of(value, 2, np.random.default_rng(0)).shape[1]
        return [Joint(value, width)], (width,)
    shape = np.shape(value.support()[0])
    if any(kind.__name__ == "DiscreteDistribution" for kind in type(value).__mro__):
        if shape:
            raise ValueError("give a list of discrete distributions, with one for each number")
        return [Discrete(value)], ()
    return [Continuous(value, [_of_element(value, index) for index in np.ndindex(shape)])], shape


def _frozen(value: Any) -> tuple[list[Part], Shape]:
    """One part for each element of its arguments."""
    family = value.dist
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(names, value.args, strict=False)) | value.kwds
    shape = np.shape(value.support()[0])
    if not shape:
        return [_scalar(value, given)], ()
    spread = {name: np.broadcast_to(each, shape) for name, each in given.items()}
    elements = [{name: each[index] for name, each in spread.items()} for index in np.ndindex(shape)]
    return [_scalar(family(**own), own) for own in elements], shape


def _scalar(value: Any, given: Mapping[str, Any]) -> Part:
    family = value.dist
    if isinstance(family, scipy.stats.rv_discrete):
        return Discrete(value)
    shapes = {name: each for name, each in given.items() if name not in ("loc", "scale")}
    is_scipys = type(family) is type(getattr(scipy.stats, str(family.name), None))
    kind: Any = family.name if is_scipys else id(family)
    kind = (kind, repr(sorted(shapes.items()))) if shapes else kind
    loc, scale = float(given.get("loc", 0)), float(given.get("scale", 1))
    standard = Standard(kind, partial(family.logpdf, **shapes), loc, scale)
    if is_scipys and family.name == "vonmises":
        return VonMises(value, standard, shapes["kappa"])
    return Continuous(value, [standard])


def _of_element(value: Any, index: Shape) -> Standard:
    """Of a distribution of the new generation."""

    def own(parameter: Any) -> float:
        return float(np.broadcast_to(parameter, np.shape(value.support()[0]))[index])

    if isinstance(value, scipy.stats.Normal):
        return Standard("norm", scipy.stats.norm.logpdf, own(value.mu), own(value.sigma))
    if isinstance(value, scipy.stats.Uniform):
        return Standard("uniform", scipy.stats.uniform.logpdf, own(value.a), own(value.b - value.a))

    def logpdf(x: Array) -> Array:
        return value.logpdf(x.reshape(*x.shape, *[1] * len(index)))[(..., *index)]

    return Standard((id(value), index), logpdf)
