"""What a rerun of a cell could give, judging by our trials. See docs/reproduction.md."""

import numpy as np

from ....kernels import Array
from ....toolkit.steps.diagnostics import pareto_k
from .statistics import terms_of

DRAWS = 10_000
TAIL = 0.001  # the chance, on each side, that a faithful rerun falls outside the interval
_ATOMS = 15  # the largest values, which are resampled one by one
_TAIL_INDEX = (0.1, 1.0)  # from a tail that is all but bounded, to the heaviest that has a mean


def replicates(
    values: Array,
    statistic: str,
    share: bool,
    size: int,
    rng: np.random.Generator,
    ceiling: float = np.inf,
) -> Array:
    """Plausible results of `size` new trials, given both their noise and that of ours.

    The two rows suppose that what we have not seen is small, and that it is large. If none of
    our values passes the `ceiling` of a mean's terms, what we have not seen does not either.
    """
    if share:  # Jeffreys's prior gives a group that we never saw a small chance too
        hits = np.count_nonzero(values)
        chance = rng.beta(hits + 0.5, len(values) - hits + 0.5, (2, DRAWS))
        return 100 * rng.binomial(size, chance) / size
    if statistic == "max":
        return np.tile(_maxima(np.sort(values), size, rng), (2, 1))
    if statistic == "median":
        return _medians(np.sort(values), size, rng)
    terms = np.sort(terms_of(values, statistic))
    if terms[0] < 0:
        spread = terms.std(ddof=1) * np.sqrt(1 / len(terms) + 1 / size)
        return terms.mean() + spread * rng.standard_t(len(terms) - 1, (2, DRAWS))
    found = means(terms, size, rng, ceiling if terms[-1] <= ceiling else np.inf)
    return np.sqrt(found) if statistic == "std" else found


def _beyond(ordered: Array, rng: np.random.Generator) -> Array:
    """Values past our largest, on a Pareto tail with the smaller of two estimates of its index.

    Hill's overstates a light tail, and the generalized Pareto fit a narrow spread far from zero.
    """
    top = ordered[-max(3, round(len(ordered) ** 0.5)) - 1 :]
    hill = np.log(top[1:] / top[0]).mean() if top[0] > 0 else np.inf
    index = min(hill, pareto_k(ordered))
    return ordered[-1] * (1 - rng.random(DRAWS)) ** -np.clip(index, *_TAIL_INDEX)


def means(ordered: Array, size: int, rng: np.random.Generator, ceiling: float) -> Array:
    """A Bayesian bootstrap with one more value: zero in the first row, huge in the second."""
    from scipy import special  # slow to import, and tables do without it

    centre = ordered.mean()
    if centre == 0:
        return np.zeros((2, DRAWS))
    bulk, atoms = ordered[:-_ATOMS], ordered[-_ATOMS:]
    shapes = np.r_[np.ones(len(atoms) + 1), max(len(bulk), 1e-9)]
    counts = rng.multinomial(size, rng.dirichlet(shapes, DRAWS))
    total, unseen, small = counts[:, :-2] @ atoms, counts[:, -2], counts[:, -1]
    if len(bulk) and bulk.mean() > 0:  # the mean of the many small values is nearly a gamma
        spread = (bulk.var() / bulk.mean() ** 2 + 1e-30) * (
            1 / len(bulk) + 1 / np.maximum(small, 1)
        )
        total += small * bulk.mean() * rng.gamma(1 / spread, spread)
    # A bootstrap of few values is too narrow, as a normal is beside Student's t.
    widening = special.stdtrit(len(ordered) - 1, TAIL) / special.ndtri(TAIL)
    seen = centre * (total / size / centre) ** widening
    return np.array([seen, seen + unseen / size * np.minimum(_beyond(ordered, rng), ceiling)])


def _maxima(ordered: Array, size: int, rng: np.random.Generator) -> Array:
    """The largest of `size` new values: its rank among ours follows from exchangeability."""
    above = (len(ordered) + 1) * rng.beta(1, size, DRAWS)  # how many of ours one expects above it
    rank = np.minimum(rng.poisson(above), len(ordered))
    return np.where(rank > 0, ordered[-np.maximum(rank, 1)], _beyond(ordered, rng))


def _medians(ordered: Array, size: int, rng: np.random.Generator) -> Array:
    """Our values just below and just above that of `size` new ones, by exchangeability too."""
    below = rng.binomial(len(ordered), rng.beta((size + 1) / 2, (size + 1) / 2, DRAWS))
    return np.r_[-np.inf, ordered, np.inf][[below, below + 1]]


def interval(draws: Array) -> tuple[float, float]:
    low, high = np.sort(draws, axis=1)
    outside = round(TAIL * DRAWS)
    return float(low[outside]), float(high[-1 - outside])
