"""A prior made of SciPy's distributions, of either generation."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ...errors import InputError
from ...kernels import Array
from ...kernels.vector.streams import Streams
from ...settings import canonical, show, unknown_name
from .bounds import inside

_DRAWS_FOR_MASS = 20_000  # which tell a loss of 1% to a tenth of that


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
    if name == "uniform" and isinstance(given, Mapping) and given.keys() & {"low", "high"}:
        given = _as_loc_and_scale(given)
    listed = given if isinstance(given, list) else [] if given is None else [given]
    try:
        family = getattr(stats, name)
        return family(**given) if isinstance(given, Mapping) else family(*listed)
    except (TypeError, ValueError) as error:
        raise InputError(f"prior: {show(value)} is not valid: {error}") from None


def _as_loc_and_scale(ends: Mapping[str, Any]) -> dict[str, Any]:
    with suppress(TypeError, ValueError):
        if ends.keys() == {"low", "high"} and np.all(np.less(ends["low"], ends["high"])):
            return {"loc": ends["low"], "scale": np.subtract(ends["high"], ends["low"])}
    raise InputError(
        f"prior: {show({'uniform': ends})} is not valid; expected low and high, with low under high"
    )


def _unclear_uniform(value: Any, name: str) -> str | None:
    """A warning, if SciPy's rule for `{uniform: [a, b]}` gives other ends than that of `init`."""
    pair = value.get("uniform") if isinstance(value, Mapping) else None
    if not isinstance(pair, list) or len(pair) != 2 or not np.any(pair[0]):
        return None
    low, width, high = show(pair[0]), show(pair[1]), show(canonical(np.add(*pair)))
    return (
        f"prior: {show(value)} for {name} is {low} to {high}, since SciPy takes the second number "
        f"for a width; write {{uniform: {{low: {low}, high: {width}}}}} for the range {low} to "
        f"{width}, or {{uniform: {{loc: {low}, scale: {width}}}}} to keep it"
    )


def _draws(part: Any, count: int, rng: np.random.Generator) -> Array:
    if hasattr(part, "rvs"):
        return np.reshape(part.rvs(size=count, random_state=rng), (count, -1))
    return np.reshape(part.sample(count, rng=rng), (count, -1))


class ScipyPrior:
    """A distribution of the whole point, or one for each coordinate in a list or by name."""

    def __init__(self, prior: Any) -> None:
        self.names = list(map(str, prior)) if isinstance(prior, Mapping) else None
        listed = list(prior.values()) if self.names is not None else prior
        given = listed if isinstance(listed, list | tuple) else [listed]
        self.parts = list(map(_written_out, given))
        names = self.names or [f"x{d}" for d in range(len(given))]
        self.remarks = {
            f"uniform {name}": text
            for value, name in zip(given, names, strict=True)
            if (text := _unclear_uniform(value, name))
        }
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

    def mass_within(self, bounds: Array) -> float:
        kept = 1.0
        for part, ends in zip(self.parts, np.split(bounds, self._edges), strict=True):
            if hasattr(part, "support"):  # its coordinates are independent
                kept *= np.prod(part.cdf(ends[:, 1]) - part.cdf(ends[:, 0]))
            else:
                draws = _draws(part, _DRAWS_FOR_MASS, np.random.default_rng(0))
                kept *= inside(draws.T, ends).mean()
        return float(kept)

    def support(self) -> Array:
        """`(dim, 2)` ends, infinite where a distribution does not tell."""
        widths = np.diff([0, *self._edges, self.dim])
        ends = [
            np.reshape(part.support(), (2, -1)).T if hasattr(part, "support") else [-np.inf, np.inf]
            for part in self.parts
        ]
        return np.vstack([np.broadcast_to(e, (n, 2)) for e, n in zip(ends, widths, strict=True)])
