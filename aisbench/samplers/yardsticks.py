"""Rows to hold samplers against: independent draws from the target, and a grid."""

from typing import Annotated

import numpy as np
from annotated_types import Ge

from ..core.bounds import inside
from ..core.settings import Count, Expected, Settings
from ..core.target import Target
from ..errors import InputError
from ..kernels import Array
from ..kernels.vector.streams import Streams
from ..targets.quadrature import mass_grid
from ..toolkit.harness.spec import Sampler
from ..toolkit.steps.convergence import cut_off
from ..toolkit.steps.counted import Counted
from ..toolkit.steps.estimate import Estimate
from ..toolkit.steps.options import INIT, Box
from ..toolkit.steps.proposals import ends_of
from ..toolkit.steps.weights import Weights, weigh
from .papers.static import AT_A_TIME

Points = Annotated[Count, Ge(8), Expected("a whole number, 8 or more")]
# The marginal density at a face, over its average, at which a Gaussian loses 1% of its mass there.
_AT_THE_FACE = 0.1


def exact(target: Counted, rng: Streams, out: Estimate, *, K: Count = 1, T: Count) -> None:
    """K times T independent draws, from a target that can be drawn from."""
    assert target.exact is not None  # checked with the settings
    for done in range(0, K * T, AT_A_TIME):
        x = target.exact.draw(rng, min(AT_A_TIME, K * T - done))
        out.add(x, weigh(target(x), target.exact.log_density(x)))


def _check_exact(s: Settings, target: Target) -> None:
    if target.exact is None:
        raise InputError("this target cannot be drawn from exactly; choose another algorithm")


def quadrature(
    target: Counted, rng: Streams, out: Estimate, *, points: Points = 48, init: Box = INIT
) -> None:
    """The midpoint rule with `points` nodes a side, closing in from the box `init`."""
    low, high = np.broadcast_to(ends_of(init["uniform"])[..., 0], (2, target.dim))
    x, log_w = mass_grid(target, low, high, points)
    out.add(x, Weights(log_w + np.log(x.shape[2])))  # Z is the average weight
    if _is_cut_off(target, x, Weights(log_w).scaled[0], np.c_[low, high], points):
        out.doubt(cut_off("the box"))


def _is_cut_off(target: Counted, x: Array, w: Array, box: Array, points: int) -> bool:
    """Whether the outermost nodes hold mass at a face of the box where the support does not end."""
    for d, side in np.ndindex(box.shape):
        gaps, step = np.abs(x[0, d] - box[d, side]), np.ptp(x[0, d]) / (points - 1)
        beyond = x[:, :, [w.argmax()]]
        beyond[0, d] = box[d, side] + (step if side else -step) / 2
        is_in_bounds = target.bounds is None or inside(beyond, target.bounds).all()
        is_in_prior = target.prior is None or target.prior.log_density(beyond) > -np.inf
        if is_in_bounds and is_in_prior and points * w[gaps < step].sum() > _AT_THE_FACE * w.sum():
            return True
    return False


SAMPLERS = {
    "exact": Sampler(
        "independent draws from a Gaussian mixture, as a yardstick",
        exact,
        version=1,
        floats=lambda _, dim: AT_A_TIME * (dim + 6),
        batched=True,
        check=_check_exact,
    ),
    "quadrature": Sampler(
        "a grid in a few dimensions, as a yardstick",
        quadrature,
        version=1,
        cost=lambda *_: None,
        floats=lambda s, dim: s["points"] ** min(dim, 12) * (3 * dim + 6),
    ),
}
