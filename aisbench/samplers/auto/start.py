"""Starting points: in the region that `init` describes, and scattered far around it."""

from functools import partial

import numpy as np

from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ...kernels.vector.streams import Streams
from ..steps.counted import Counted
from ..steps.options import Init
from ..steps.proposals import initial_means

INSIDE = 0.125  # the share of starts that come from `init` itself
WIDEST = 16.0  # the others are scattered at up to this many times its spread
# And at this spread, in a free coordinate that is bent: farther out lie only the ends of a range,
# or absurd magnitudes.
WIDEST_BENT = 2.0
_DRAWS = 1024
_NORMAL_QUARTILES = 1.349


class Region:
    """Draws from `init` as `(D, M)` points, with their `(D, 1)` centre and spread."""

    def __init__(self, target: Counted, rng: Streams, init: Init) -> None:
        self._new_points = partial(_draws, target, rng, init)
        self.points = self._new_points()
        low, self.centre, high = np.quantile(self.points, [0.25, 0.5, 0.75], axis=1)[..., None]
        spread = np.where(high > low, (high - low) / _NORMAL_QUARTILES, 1.0)
        self.spread = np.maximum(spread, 1e-10 * np.abs(self.centre))
        is_bent = target.geometry.is_bent[:, None] if target.geometry else False
        widest = np.where(is_bent, (WIDEST_BENT / self.spread).clip(1, WIDEST), WIDEST)
        self._powers = np.log(widest) / np.log(WIDEST)

    def as_mixture(self) -> Mixture:
        return Mixture.diagonal(np.ones((1, 1)), self.centre.T[None], self.spread.T[None])

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """`(D, count)` new points of `init`. If that is a list, they are from around it."""
        if self.points.shape[1] < _DRAWS:
            return self.centre + self.spread * rng.standard_normal((len(self.centre), count))
        batches = [self._new_points() for _ in range(0, count, _DRAWS)]
        return np.hstack(batches)[:, :count]

    def scatter(self, rng: np.random.Generator, count: int, least: float) -> Array:
        """`(D, count)` points, at `least` to `WIDEST` times the spread."""
        inside = int(np.ceil(INSIDE * count))
        factors = np.r_[np.ones(inside), np.geomspace(WIDEST, least, count - inside)]
        scales = self.spread * np.where(factors > 1, factors**self._powers, factors)
        x = self.centre + scales * rng.standard_normal(scales.shape)
        x[:, :inside] = self.points[:, np.resize(rng.permutation(self.points.shape[1]), inside)]
        return x


def _draws(target: Counted, rng: Streams, init: Init) -> Array:
    """`init` is in the model's own coordinates, wherever free ones can be found from those."""
    geometry = target.geometry
    if geometry is None or geometry.model is None:
        return initial_means(target, rng, init, _DRAWS)[0]
    y = geometry.coordinates(initial_means(geometry.model, rng, init, _DRAWS)[0])
    return np.where(np.isfinite(y), y, rng.normal(*y.shape)[0])
