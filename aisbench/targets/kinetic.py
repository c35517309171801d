"""The log rates of a stochastic kinetic model (Koblents and Míguez 2015, Section 7)."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from annotated_types import Interval, Le, Len, MinLen

from ..core.settings import Count, Expected, Natural, Positive, Real
from ..core.target import Target
from ..errors import InputError
from ..kernels import Array
from ..kernels.targets.gillespie import Network
from ..kernels.targets.particle_filter import bootstrap_filter
from ..kernels.vector.streams import Streams, child_seed
from .kinds import DATA_SEED

MAX_EVENTS = 10_000  # the default cap, for one particle between two observations
EXPLOSION = 10**6  # a true path with more events between two observations has exploded
_PATH_ATTEMPTS = 100
_PARTICLES_AT_ONCE = 20_000  # filters advance together while they fit a second-level cache

Size = Annotated[Count, Le(10**6), Expected("a whole number from 1 to 1000000")]
Cap = Annotated[Count, Le(10**9), Expected("a whole number from 1 to 1000000000")]
Stoichiometry = Annotated[
    list[Annotated[list[Annotated[Natural, Le(100)]], Len(1, 20)]],
    Len(1, 20),
    Expected("up to 20 reactions, each a list of up to 20 whole numbers from 0 to 100"),
]
Populations = Annotated[
    list[Annotated[Natural, Le(10**9)]],
    Expected("a list of whole numbers from 0 to 1000000000"),
]
Species = Annotated[
    Literal["complete"] | Annotated[list[Natural], MinLen(1)],
    Expected("complete, or a list of species numbered from 0"),
]
Bounds = Annotated[
    list[Annotated[Real, Interval(ge=-100, le=100)]],
    Len(2, 2),
    Expected("[low, high], within -100 and 100"),
]
_MAX_ORDER = 4


@dataclass(frozen=True)
class Cube:
    """The uniform distribution on `[low, high]` in each of `dim` coordinates."""

    dim: int
    low: float
    high: float

    def draw(self, rng: Streams, count: int) -> Array:
        return self.low + (self.high - self.low) * rng.uniform(self.dim, count)

    def log_density(self, x: Array) -> Array:
        inside = ((self.low <= x) & (x <= self.high)).all(axis=1)
        return np.where(inside, -self.dim * math.log(self.high - self.low), -np.inf)


class Noise:
    """One trial's randomness: vector lanes for the simulator, and a generator for the rest."""

    def __init__(self, seed: np.random.SeedSequence) -> None:
        self.lanes = Streams([child_seed(seed, 0)]).state[0]
        self.rng = np.random.default_rng(child_seed(seed, 1))


class ReactionNetwork(Target):
    """The log rates of a mass-action network, from noisy counts; fresh data in each trial."""

    version = 1
    simulated = True
    prior: Cube

    def __init__(
        self,
        *,
        reactants: Stoichiometry,
        products: Stoichiometry,
        rates: Annotated[list[Positive], Expected("a list of positive numbers")],
        initial: Populations,
        observed: Species = "complete",
        observations: Size = 50,
        interval: Positive = 1,
        noise: Positive = 10,
        bounds: Bounds = [-7, 2],  # noqa: B006
        extinction: Annotated[Literal["keep", "redraw"], Expected("keep or redraw")] = "keep",
        particles: Size = 100,
        max_events: Cap = MAX_EVENTS,
    ) -> None:
        self.dim, species = len(rates), len(initial)
        self.observed = list(range(species)) if observed == "complete" else list(observed)
        self.log_rates, self.initial = np.log(np.array(rates, float)), np.array(initial, float)
        for name, matrix in ("reactants", reactants), ("products", products):
            if [len(row) for row in matrix] != [species] * self.dim:
                raise InputError(
                    f"{name} must have a row for each of the {self.dim} rates, and in it a number "
                    f"for each of the {species} initial counts"
                )
        if max(map(sum, reactants)) > _MAX_ORDER:
            raise InputError(f"reactants: a reaction can consume at most {_MAX_ORDER} molecules")
        if max(self.observed) >= species or len(set(self.observed)) < len(self.observed):
            raise InputError(f"observed must list different species from 0 to {species - 1}")
        if not bounds[0] < self.log_rates.min() <= self.log_rates.max() < bounds[1]:
            raise InputError("bounds must be [low, high], with the log of every rate between them")
        self.network = Network(np.array(reactants), np.array(products))
        self.prior = Cube(self.dim, *bounds)
        self.observations, self.interval, self.noise = observations, interval, noise
        self.extinction, self.particles, self.max_events = extinction, particles, max_events

    def simulate_path(self, noise: Noise) -> tuple[Array, float]:
        """`(observations, S)` counts at the true rates, and the most events in one interval.

        The simulation stops as soon as that number exceeds `EXPLOSION`.
        """
        counts, rates = self.initial[None, :, None].copy(), np.exp(self.log_rates)[None]
        path, busiest = np.zeros((self.observations, len(self.initial))), 0.0
        for row in path:
            events = self.network.advance(counts, rates, self.interval, EXPLOSION, noise.lanes)
            row[:], busiest = counts.ravel(), max(busiest, events.item())
            if busiest > EXPLOSION:
                break
        return path, busiest

    def simulate(self, seed: np.random.SeedSequence) -> tuple[Array, Array]:
        """A true path and its noisy observations. Neither depends on the filter's settings.

        A path that explodes is redrawn. With `extinction: redraw`, so is one that ends with a
        species at zero.
        """
        noise = Noise(seed)
        for _ in range(_PATH_ATTEMPTS):
            path, busiest = self.simulate_path(noise)
            if busiest <= EXPLOSION and (self.extinction == "keep" or path[-1].all()):
                break
        else:
            raise InputError(
                f"{_PATH_ATTEMPTS} true paths in a row exploded or died out; lower observations"
            )
        if busiest > self.max_events:
            raise InputError(
                f"max_events: a true path has {busiest:.0f} events between two observations, "
                f"which the cap of {self.max_events} rules out; raise it to several times that"
            )
        return path, noise.rng.normal(path, self.noise)[:, self.observed]

    @cached_property
    def trials(self) -> list[tuple[Array, Noise]]:
        """Each trial's observations and randomness. Without `for_trials`, one pair serves all."""
        seed = np.random.SeedSequence(DATA_SEED)
        return [(self.simulate(seed)[1], Noise(child_seed(seed, 2)))]

    def for_trials(
        self, data: Sequence[np.random.SeedSequence], noise: Sequence[np.random.SeedSequence]
    ) -> Target:
        fresh = copy.copy(self)
        fresh.trials = [(self.simulate(a)[1], Noise(b)) for a, b in zip(data, noise, strict=True)]
        return fresh

    def log_density(self, x: Array) -> Array:
        log_pi = self.prior.log_density(x)
        together = max(1, _PARTICLES_AT_ONCE // self.particles)
        for b in range(len(x)):
            trial = self.trials[b if len(self.trials) > 1 else 0]
            inside = np.flatnonzero(log_pi[b] > -np.inf)
            for start in range(0, len(inside), together):
                some = inside[start : start + together]
                log_pi[b, some] += self.log_likelihood(x[b].T[some], *trial)
        return log_pi

    def log_likelihood(self, log_rates: Array, data: Array, noise: Noise) -> Array:
        """`(M,)` log estimates at `(M, D)` points. A particle that passes the cap has no weight."""
        rates, cap = np.exp(log_rates), self.max_events

        def move(counts: Array, filters: Array) -> Array:
            events = self.network.advance(counts, rates[filters], self.interval, cap, noise.lanes)
            return events > cap

        shape = len(rates), len(self.initial), self.particles
        start = noise.rng.poisson(self.initial[:, None], shape).astype(float)
        return bootstrap_filter(start, move, data, self.observed, self.noise, noise.rng)

    def truth(self) -> tuple[Array, None]:
        return self.log_rates, None


class LotkaVolterra(ReactionNetwork):
    """Three predator-prey log rates, from fresh data in each trial (Koblents and Míguez 2015)."""

    version = 1

    def __init__(
        self,
        *,
        observed: Annotated[
            Literal["complete", "partial"], Expected("complete or partial")
        ] = "complete",
        observations: Size = 50,
        particles: Size = 100,
        max_events: Cap = MAX_EVENTS,
    ) -> None:
        super().__init__(
            reactants=[[1, 0], [1, 1], [0, 1]],  # prey breed, predators eat and breed, and die
            products=[[2, 0], [0, 2], [0, 0]],
            rates=[0.5, 0.0025, 0.3],
            initial=[100, 100],
            observed="complete" if observed == "complete" else [0],
            observations=observations,
            extinction="redraw",
            particles=particles,
            max_events=max_events,
        )
