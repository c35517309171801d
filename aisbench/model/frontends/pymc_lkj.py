"""The integral of PyMC's LKJ priors, whose constant is wrong in some of its releases.

They are too hard to integrate by sampling from four rows on. But at the identity matrix the
normalised density is known (Lewandowski, Kurowicka and Joe 2009, Eq. 16), so PyMC's is held
against it there.
"""

from typing import Any

import numpy as np
import pymc as pm
from pymc.distributions.transforms import _default_transform
from pytensor.graph.basic import Variable
from pytensor.tensor.basic import get_scalar_constant_value
from scipy.special import betaln


def log_mass(rv: Any) -> float | None:
    """None unless it is one such matrix, with a fixed eta, and with scales that are positive."""
    family = type(rv.owner.op).__name__
    if family not in ("LKJCorrRV", "_LKJCholeskyCovRV"):
        return None
    n, eta, *scales = rv.owner.op.dist_params(rv.owner)
    n, eta = (get_scalar_constant_value(each, raise_not_constant=False) for each in (n, eta))
    if rv.ndim > rv.owner.op.ndim_supp or any(isinstance(each, Variable) for each in (n, eta)):
        return None
    n, eta = int(n), float(eta)
    if not scales:
        identity = np.eye(n) if rv.ndim == 2 else np.zeros(n * (n - 1) // 2)
        given = pm.logp(rv, identity)
    elif _default_transform(scales[0].owner.op, scales[0]) is pm.distributions.transforms.log:
        fixed = pm.LogNormal.dist(shape=n)  # for the constant is the same whatever the scales
        factor = pm.LKJCholeskyCov.dist(n=n, eta=eta, sd_dist=fixed, compute_corr=False)
        given = pm.logp(factor, np.eye(n)[np.tril_indices(n)]) - pm.logp(fixed, np.ones(n)).sum()
    else:
        return None
    return float(given.eval(mode="FAST_COMPILE")) + _log_constant(n, eta)


def _log_constant(n: int, eta: float) -> float:
    """The integral of det(R)^(eta - 1) over the correlation matrices."""
    m = np.arange(1, n)
    shape = eta + (m - 1) / 2
    return float(m @ ((2 * shape - 1) * np.log(2) + betaln(shape, shape)))
