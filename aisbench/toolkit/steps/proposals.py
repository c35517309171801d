"""The proposals that samplers start from, and the steps that act on them."""

import math
from typing import Any

import numpy as np

from ...core.bounds import inside, start_box
from ...core.target import Distribution, Target
from ...errors import InputError
from ...kernels import Array
from ...kernels.samplers import population as kernels
from ...kernels.samplers.denominator import log_population
from ...kernels.samplers.mixture import Mixture, log_normaliser, standard_draws
from ...kernels.samplers.refit import update_components
from ...kernels.vector.streams import Streams
from .counted import Counted

_REDRAWS = 8


def check_init(init: Any, N: int, target: Counted | Target) -> None:
    if init == "prior":
        if target.prior is None:
            raise InputError("init: the target has no prior; give {uniform: [a, b]}")
    elif "points" in init:
        if [len(point) for point in init["points"]] != [target.dim] * min(N, 10**6):
            raise InputError(f"init: points must be {N} lists of {target.dim} numbers")
    elif np.shape(init.get("uniform", init.get("normal"))) not in ((2,), (target.dim, 2)):
        raise InputError(f"init: expected one pair, or one for each of {target.dim} coordinates")


def initial_means(target: Counted | Target, rng: Streams, init: Any, N: int) -> Array:
    """`(B, D, N)` points as `init` describes them."""
    if init == "prior":
        assert target.prior is not None  # checked with the settings
        return _within_bounds(target, target.prior, rng, N)
    if "points" in init:
        return np.tile(np.array(init["points"], float).T, (rng.batch, 1, 1)).copy()
    if "normal" in init:
        mean, std = ends_of(init["normal"])
        return mean + std * rng.normal(target.dim, N)
    return scales(rng, init, target.dim, N)


def _within_bounds(target: Counted | Target, prior: Distribution, rng: Streams, N: int) -> Array:
    """Draws of the prior. One outside the bounds is drawn again, and at last from their box."""
    x = prior.draw(rng, N)
    if target.bounds is None:
        return x
    for attempt in range(_REDRAWS, -1, -1):
        box = {"uniform": start_box(target.bounds)}
        again = prior.draw(rng, N) if attempt else scales(rng, box, target.dim, N)
        x = np.where(inside(x, target.bounds)[:, None], x, again)
    return x


def ends_of(pairs: Any) -> Array:
    """The two numbers of one pair, or of one for each coordinate, as `(2, D or 1, 1)`."""
    return np.array(pairs, float).reshape(-1, 2).T[..., None]


def scales(rng: Streams, sigma: Any, dim: int, N: int) -> Array:
    """`(B, dim, N)` copies of a number, or draws from `{uniform: [a, b]}`."""
    if isinstance(sigma, dict):
        low, high = ends_of(sigma["uniform"])
        return low + (high - low) * rng.uniform(dim, N)
    return np.full((rng.batch, dim, N), float(sigma))


def _degrees(df: Any) -> float:
    return math.inf if df == "none" else float(df)


class DiagonalPopulation:
    """N proposals whose `(B, D, N)` means adapt and whose diagonal scales stay."""

    def __init__(self, means: Array, sigma: Array, df: float = math.inf) -> None:
        self.means, self.sigma, self.df = means, sigma, df
        self.batch, self.dim, self.size = means.shape
        self._log_peaks = log_normaliser(self.dim, df) - np.log(sigma).sum(axis=1)
        self._log_terms = self._log_peaks - math.log(self.size)

    @classmethod
    def start(
        cls, target: Counted, rng: Streams, N: int, init: Any, sigma: Any, df: Any
    ) -> "DiagonalPopulation":
        means = initial_means(target, rng, init, N)
        return cls(means, scales(rng, sigma, target.dim, N), _degrees(df))

    @property
    def centres(self) -> Array:
        return self.means

    def at(self, means: Array) -> "DiagonalPopulation":
        moved = object.__new__(DiagonalPopulation)  # several times as fast as a copy
        moved.__dict__ = self.__dict__ | {"means": means}
        return moved

    def draw(self, rng: Streams, K: int) -> tuple[Array, Array]:
        """K samples from each proposal, and the log density of each under its own proposal."""
        x = standard_draws(rng, self.dim, K * self.size, self.df)
        if self.df == math.inf:
            return x, kernels.spread(x, self.means, self.sigma, self._log_peaks)
        normal = kernels.spread(x, self.means, self.sigma, np.zeros_like(self._log_peaks))
        shape = -0.5 * (self.df + self.dim) * np.log1p(normal * (-2 / self.df))
        return x, shape + np.tile(self._log_peaks, K)

    def log_density(self, x: Array) -> Array:
        """The equal mixture of all N proposals: the denominator of the DM weight."""
        return log_population(x, self.means, self.sigma, self._log_terms, self.df)

    def log_group(self, x: Array, groups: int) -> Array:
        """Partial DM: the mixture of the N / groups adjacent proposals around the sample's own."""
        size, rows = self.size // groups, self.batch * groups

        def as_trials(points: Array) -> Array:
            split = points.reshape(self.batch, self.dim, -1, groups, size)
            return np.ascontiguousarray(split.transpose(0, 3, 1, 2, 4)).reshape(rows, self.dim, -1)

        apart = DiagonalPopulation(as_trials(self.means), as_trials(self.sigma), self.df)
        log_q = apart.log_density(as_trials(x)).reshape(self.batch, groups, -1, size)
        return np.ascontiguousarray(log_q.transpose(0, 2, 1, 3)).reshape(self.batch, -1)

    def as_mixture(self, kind: type[Mixture] = Mixture) -> Mixture:
        weights = np.full((self.batch, self.size), 1 / self.size)
        means, sigma = self.means.transpose(0, 2, 1), self.sigma.transpose(0, 2, 1)
        return kind.diagonal(weights, means, sigma, self.df)


def local_means(x: Array, log_w: Array, old: Array) -> Array:
    """Each proposal's weighted average of its own samples; its `old` mean if none has weight."""
    shares = kernels.local_weights(_by_proposal(log_w, old))
    return kernels.local_means(_by_proposal(x, old), shares, old)


def local_picks(x: Array, log_w: Array, old: Array, rng: Streams) -> tuple[Array, Array]:
    """One of each proposal's own samples by weight, and its index; `old` and -1 if none has any."""
    shares = kernels.local_weights(_by_proposal(log_w, old))
    return kernels.local_picks(x, shares, rng.uniform(old.shape[2]), old)


def _by_proposal(values: Array, means: Array) -> Array:
    return values.reshape(*values.shape[:-1], -1, means.shape[2])


def refit(q: Mixture, totals: Array, means: Array, covariances: Array) -> tuple[Mixture, Array]:
    """The mixture with these moments, and which trials' update collapsed.

    This is the one rule for failed updates. A component with no weight, or with a covariance that
    is not positive definite, is dropped. If that would leave none, the update has collapsed: the
    components that have weight take their new means and keep their old covariances. If none has
    weight, `q` stays as it is. Empty `covariances` are not adapted.
    """
    old = q.weights, q.means, q.cholesky, q.whiten, q.log_det
    weights, *fitted, collapsed = update_components(old, totals, means, covariances)
    if weights.shape[1] > 1:
        weights /= weights.sum(axis=1, keepdims=True)
    return type(q)(weights, *fitted, q.df), collapsed  # type: ignore[call-arg]
