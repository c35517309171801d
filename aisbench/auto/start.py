"""Starting points: in the region that `init` describes, and scattered far around it."""

from functools import partial

import numpy as np

from ..kernels import Array
from ..kernels.samplers.mixture import Mixture
from ..kernels.vector.streams import Streams
from ..toolkit.steps.counted import Counted
from ..toolkit.steps.options import Init
from ..toolkit.steps.start import DRAWS, Start, draws_of

INSIDE = 0.125  # the share of starts that come from `init` itself
WIDEST = 16.0  # the others are scattered at up to this many times its spread
# And at this spread, in a nonlinear free coordinate: farther out lie only the ends of a range,
# or absurd magnitudes.
WIDEST_NONLINEAR = 2.0


class Region:
    """Draws from `init` as `(D, M)` points, with their `(D, 1)` centre and spread."""

    def __init__(self, target: Counted, rng: Streams, init: Init) -> None:
        self._new_points = partial(draws_of, target, rng, init)
        self.points = self._new_points()
        start = Start.around(self.points)
        self.centre, self.spread = start.centre, start.spread
        is_nonlinear = target.geometry.is_nonlinear[:, None] if target.geometry else False
        widest = np.where(is_nonlinear, (WIDEST_NONLINEAR / self.spread).clip(1, WIDEST), WIDEST)
        self._powers = np.log(widest) / np.log(WIDEST)

    def as_mixture(self) -> Mixture:
        return Mixture.diagonal(np.ones((1, 1)), self.centre.T[None], self.spread.T[None])

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """`(D, count)` new points of `init`. If that is a list, they are from around it."""
        if self.points.shape[1] < DRAWS:
            return self.centre + self.spread * rng.standard_normal((len(self.centre), count))
        batches = [self._new_points() for _ in range(0, count, DRAWS)]
        return np.hstack(batches)[:, :count]

    def scatter(self, rng: np.random.Generator, count: int, least: float) -> Array:
        """`(D, count)` points, at `least` to `WIDEST` times the spread."""
        inside = int(np.ceil(INSIDE * count))
        factors = np.r_[np.ones(inside), np.geomspace(WIDEST, least, count - inside)]
        scales = self.spread * np.where(factors > 1, factors**self._powers, factors)
        x = self.centre + scales * rng.standard_normal(scales.shape)
        x[:, :inside] = self.points[:, np.resize(rng.permutation(self.points.shape[1]), inside)]
        return x
