"""What is known of a PyMC variable's prior without integrating it.

The lists hold what the tests have confirmed. Any other prior is integrated, so a distribution that
a later PyMC adds costs time, and no accuracy.
"""

from typing import Any

import numpy as np
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import MeasurableOp
from pytensor.graph.basic import equal_computations
from pytensor.graph.traversal import ancestors

from ..programs.program import HAS_ATOM, IS_DISCRETE_VECTOR, Normalisation, Variable, not_smooth
from ..programs.tails import NO_LIMITS, OF_LOG
from . import pymc_lkj

_OF_ONE_NUMBER = (
    "pymc.distributions.continuous",
    "pymc.distributions.discrete",
    "pytensor.tensor.random.basic",
)
_NORMALISED = {  # if their components are
    *("MvNormalRV", "PrecisionMvNormalRV", "MvStudentTRV", "MatrixNormalRV", "KroneckerNormalRV"),
    *("DirichletRV", "StickBreakingWeightsRV", "RandomWalkRV", "AutoRegressiveRV"),
    *("MixtureRV", "MarginalMixtureRV", "TruncatedRV", "PartialObservedRV"),
}
_IMPROPER = {"FlatRV", "HalfFlatRV", "ICARRV"}
_WITH_ATOMS = {"CensoredRV", "DiracDeltaRV", "_HurdleRV"}


def variable_of(rv: Any, model: Any, own: Any, unconstrained: Any) -> Variable:
    """`own` and `unconstrained` are one of its values, on each scale."""
    transform, is_discrete = model.rvs_to_transforms[rv], _is_discrete(rv)
    kinds = [each.name for each in getattr(transform, "transform_list", [transform]) if each]
    if "circular" in kinds and len(kinds) > 1:
        raise not_smooth(
            rv.name, "has a circular transform after another; drop it, and list it as periodic"
        )
    if is_discrete and rv.owner.op.ndim_supp:
        raise not_smooth(rv.name, IS_DISCRETE_VECTOR)
    log_mass = pymc_lkj.log_mass(rv)
    normalisation = _normalisation(rv, model, has_known_mass=log_mass is not None)
    return Variable(
        rv.name,
        np.shape(own),
        np.size(unconstrained),
        normalisation,
        log_mass if log_mass and normalisation == "known" else 0.0,
        is_transformed=transform is not None,
        is_discrete=is_discrete,
        is_angle=kinds == ["circular"],
        limits=OF_LOG if kinds in (["log"], ["logodds"]) else NO_LIMITS,
    )


def _is_discrete(rv: Any) -> bool:
    return not rv.dtype.startswith("float")


def _normalisation(rv: Any, model: Any, has_known_mass: bool) -> Normalisation:
    before = set(ancestors(rv.owner.inputs, model.basic_RVs)) - set(model.basic_RVs)
    parts = [
        rv,
        *(each for each in before if isinstance(getattr(each.owner, "op", 0), MeasurableOp)),
    ]
    parts = [each for each in parts if hasattr(each, "dtype")]  # and not their generators
    names = {type(each.owner.op).__name__ for each in parts}
    if not _is_discrete(rv) and (names & _WITH_ATOMS or any(map(_is_discrete, parts))):
        raise not_smooth(rv.name, HAS_ATOM)
    if names & _IMPROPER:
        return "improper"
    is_known = all(_is_normalised(each.owner.op) for each in parts[has_known_mass:])
    return "known" if is_known and _covers_its_support(rv, model) else "unknown"


def _is_normalised(op: Any) -> bool:
    is_of_one_number = op.ndim_supp == 0 and type(op).__module__ in _OF_ONE_NUMBER
    return is_of_one_number or type(op).__name__ in _NORMALISED


def _covers_its_support(rv: Any, model: Any) -> bool:
    """Another transform than its own, such as an ordering, may reach only a part."""
    given, usual = model.rvs_to_transforms[rv], _default_transform(rv.owner.op, rv)
    if given is None or usual is None:
        return given is None and (usual is None or rv.owner.op.ndim_supp == 0)
    value = model.rvs_to_values[rv]
    one, other = (each.backward(value, *rv.owner.inputs) for each in (given, usual))
    return type(given) is type(usual) and bool(equal_computations([one], [other]))
