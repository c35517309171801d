"""A row to hold samplers against: a grid."""

from typing import Annotated

import numpy as np
from annotated_types import Ge

from ..kernels.vector.streams import Streams
from ..settings import Count, Expected
from ..targets.quadrature import mass_grid
from .harness.spec import Sampler
from .steps.counted import Counted
from .steps.estimate import Estimate
from .steps.options import INIT, Box
from .steps.proposals import ends_of
from .steps.weights import Weights

Points = Annotated[Count, Ge(8), Expected("a whole number, 8 or more")]


def quadrature(
    target: Counted, rng: Streams, out: Estimate, *, points: Points = 48, init: Box = INIT
) -> None:
    """The midpoint rule with `points` nodes a side, closing in from the box `init`."""
    low, high = np.broadcast_to(ends_of(init["uniform"])[..., 0], (2, target.dim))
    x, log_w = mass_grid(target, low, high, points)
    out.add(x, Weights(log_w + np.log(x.shape[2])))  # Z is the average weight


SAMPLERS = {
    "quadrature": Sampler(
        "a grid in a few dimensions, as a yardstick",
        quadrature,
        version=1,
        cost=lambda *_: None,
        floats=lambda s, dim: s["points"] ** min(dim, 12) * (3 * dim + 6),
        estimator=None,
        batched=False,
        has_path=False,
    )
}
