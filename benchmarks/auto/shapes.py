"""Families of coupled, skewed and turned densities, with exact log Z, means and deviations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import logsumexp

from aisbench.kernels import Array

Function = Callable[..., Array]


@dataclass(frozen=True)
class Problem:
    """`kwargs` go to `aisbench.sample`. The moments are those of `scored(samples)`."""

    kwargs: dict[str, Any]
    log_z: float
    mean: Array
    sd: Array
    scored: Function = np.asarray

    def from_normal(self, spread: float) -> "Problem":
        """With a start that knows nothing of the answer."""
        return replace(self, kwargs=self.kwargs | {"init": {"normal": [0, spread]}})

    def in_box(self, half: float) -> "Problem":
        """As a likelihood, under a uniform prior that cuts off none of it."""
        dim = self.kwargs["dim"]
        prior = [stats.uniform(-half, 2 * half)] * dim
        kwargs = {"log_likelihood": self.kwargs["log_density"], "prior": prior}
        return replace(self, kwargs=kwargs, log_z=self.log_z - dim * np.log(2 * half))


def of_density(log_density: Function, log_z: float, mean: Array, sd: Array) -> Problem:
    def quiet(x: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num(log_density(x), nan=-np.inf, neginf=-np.inf)

    return Problem({"log_density": quiet, "dim": len(mean)}, log_z, mean, sd)


def moments(grid: Array, masses: Array) -> tuple[Array, Array]:
    """Of each row of masses on the grid."""
    shares = masses / masses.sum(axis=-1, keepdims=True)
    mean = shares @ grid
    return mean, np.sqrt(shares @ grid**2 - mean**2)


def product(terms: Sequence[Function], reach: float = 40) -> Problem:
    grid = np.linspace(-reach, reach, 160_001)
    with np.errstate(all="ignore"):
        masses = np.exp([term(grid) for term in terms]) * (grid[1] - grid[0])

    def log_density(x: Array) -> Array:
        return np.sum([term(column) for term, column in zip(terms, x.T, strict=True)], axis=0)

    return of_density(log_density, np.log(masses.sum(axis=1)).sum(), *moments(grid, masses))


def chain(site: Function, link: Function, dim: int, grid: Array) -> Problem:
    """A term for each coordinate and for each pair of neighbours, summed by a transfer matrix."""
    own, matrix = np.exp(site(grid)) * (grid[1] - grid[0]), np.exp(link(grid[:, None], grid))
    forward, backward = [own], [np.ones_like(grid)]
    for _ in range(dim - 1):
        forward.append(forward[-1] @ matrix * own)
        backward.append(matrix @ (own * backward[-1]))

    def log_density(x: Array) -> Array:
        return site(x).sum(axis=1) + link(x[:, :-1], x[:, 1:]).sum(axis=1)

    masses = np.array(forward) * backward[::-1]
    return of_density(log_density, np.log(forward[-1].sum()), *moments(grid, masses))


def mixed(problem: Problem, seed: int, aspect: float = 1.0, shift: Any = 0.0) -> Problem:
    """After a random rotation, and stretches of up to `aspect`. It is scored along its own axes."""
    dim, rng = problem.kwargs["dim"], np.random.default_rng(seed)
    first, second = stats.ortho_group.rvs(dim, 2, rng)
    matrix = first * np.geomspace(aspect**-0.5, aspect**0.5, dim) @ second

    def unmixed(x: Array) -> Array:
        return (x - shift) @ matrix

    kwargs = {"log_density": lambda x: problem.kwargs["log_density"](unmixed(x)), "dim": dim}
    return replace(problem, kwargs=kwargs, scored=unmixed)


def islands(shape: Problem, weights: Sequence[float], spread: float, seed: int) -> Problem:
    """Copies of a product, each turned its own way, around random centres."""
    dim, shares = shape.kwargs["dim"], np.array(weights) / sum(weights)
    centres = np.random.default_rng(seed).uniform(-spread, spread, (len(shares), dim))
    parts = [mixed(shape, seed + 1 + k, shift=centre) for k, centre in enumerate(centres)]
    turns = np.array([part.scored(c + np.eye(dim)) for part, c in zip(parts, centres, strict=True)])
    means = centres + turns @ shape.mean
    mean = shares @ means
    sd = np.sqrt(shares @ (turns**2 @ shape.sd**2 + (means - mean) ** 2))

    def log_density(x: Array) -> Array:
        return logsumexp([part.kwargs["log_density"](x) for part in parts], 0, shares[:, None])

    return of_density(log_density, shape.log_z, mean, sd)


def pushed(dim: int, forward: Function, backward: Function) -> Problem:
    """A standard normal after a map. `backward` gives the normal points and its log determinant."""
    x = forward(stats.norm.ppf(stats.qmc.Sobol(dim, rng=0).random_base2(17)))

    def log_density(points: Array) -> Array:
        z, log_det = backward(points)
        return log_det - 0.5 * (z * z).sum(axis=1)

    return of_density(log_density, 0.5 * dim * np.log(2 * np.pi), x.mean(axis=0), x.std(axis=0))
