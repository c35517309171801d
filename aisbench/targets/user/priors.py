"""A prior made of SciPy's distributions, of either generation."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import InputError
from ...kernels import Array
from ...kernels.vector.streams import Streams
from ...settings import show, unknown_name


def _written_out(value: Any) -> Any:
    """`{norm: [0, 10]}` or `{expon: {scale: 3}}` as that distribution; anything else as it is."""
    if not isinstance(value, Mapping):
        return value
    from scipy import stats  # slow to import

    if len(value) != 1:
        raise InputError(
            f"prior: expected one distribution, as in {{norm: [0, 1]}}, not {show(value)}"
        )
    [(name, given)] = value.items()
    known = [k for k, v in vars(stats).items() if isinstance(v, stats.rv_continuous)]
    if name not in (
        known := [*known, "Normal", "Uniform", "multivariate_normal", "multivariate_t"]
    ):
        raise InputError(f"prior: {unknown_name('distribution', name, known)}")
    listed = given if isinstance(given, list) else [] if given is None else [given]
    try:
        family = getattr(stats, name)
        return family(**given) if isinstance(given, Mapping) else family(*listed)
    except (TypeError, ValueError) as error:
        raise InputError(f"prior: {show(value)} is not valid: {error}") from None


def _draws(part: Any, count: int, rng: np.random.Generator) -> Array:
    if hasattr(part, "rvs"):
        return np.reshape(part.rvs(size=count, random_state=rng), (count, -1))
    return np.reshape(part.sample(count, rng=rng), (count, -1))


class ScipyPrior:
    """A distribution of the whole point, or one for each coordinate in a list or by name."""

    def __init__(self, prior: Any) -> None:
        self.names = list(map(str, prior)) if isinstance(prior, Mapping) else None
        listed = list(prior.values()) if self.names is not None else prior
        self.parts = list(
            map(_written_out, listed if isinstance(listed, list | tuple) else [listed])
        )
        if not self.parts or not all(hasattr(part, "logpdf") for part in self.parts):
            raise InputError(
                "prior must be a continuous SciPy distribution, or a list or mapping of them, as "
                "in {rate: {expon: {scale: 3}}}"
            )
        rng = np.random.default_rng(0)
        try:
            tried = [_draws(part, 2, rng) for part in self.parts]
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(
                f"prior must be a frozen SciPy distribution with valid parameters ({error})"
            ) from None
        widths = [each.shape[1] for each in tried]
        self.dim, self._edges = sum(widths), np.cumsum(widths)[:-1]
        if self.names is not None and self.dim != len(self.names):
            raise InputError("prior: each name needs a distribution of one number")
        if not all(np.abs(self._log_density(np.hstack(tried))) < np.inf):
            raise InputError("prior has no finite density at its own draws; check its parameters")

    def draw(self, rng: Streams, count: int) -> Array:
        generators = map(np.random.default_rng, (rng.uniform(2) * 2**52).astype(np.uint64))
        trials = [
            np.hstack([_draws(part, count, own) for part in self.parts]).T for own in generators
        ]
        return np.array(trials, float, order="C")

    def log_density(self, x: Array) -> Array:
        return np.array([self._log_density(own.T) for own in x], float)

    def _log_density(self, points: Array) -> Array:
        pairs = zip(self.parts, np.split(points, self._edges, axis=1), strict=True)
        with np.errstate(all="ignore"):  # far out, the density underflows
            terms = [
                np.reshape(part.logpdf(own), (len(points), -1)).sum(axis=1) for part, own in pairs
            ]
            total = np.sum(terms, axis=0)
        return np.where(total < np.inf, total, -np.inf)  # a pole has no mass

    def support(self) -> Array:
        """`(dim, 2)` ends, infinite where a distribution does not tell."""
        widths = np.diff([0, *self._edges, self.dim])
        ends = [
            np.reshape(part.support(), (2, -1)).T if hasattr(part, "support") else [-np.inf, np.inf]
            for part in self.parts
        ]
        return np.vstack([np.broadcast_to(e, (n, 2)) for e, n in zip(ends, widths, strict=True)])
