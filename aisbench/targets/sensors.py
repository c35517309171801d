"""Locating a source from the signal strength at fixed sensors."""

import copy
import math
from collections.abc import Sequence

import numpy as np

from ..core.target import Target, normal_prior
from ..kernels import Array
from .kinds import DATA_SEED
from .quadrature import integrate, mass_grid

_LOG_2PI = math.log(2 * math.pi)


class Readings:
    """Repeated readings `gain * log(distance / unit) + noise` at each sensor."""

    def __init__(
        self,
        sensors: list[tuple[float, float]],
        unit: float,
        repeats: int,
        source: tuple[float, float],
        gain: float,
        noise: float,
    ) -> None:
        self.sensors, self.unit, self.repeats = np.array(sensors, float), unit, repeats
        self._signal = gain * self.levels(np.array(source, float).reshape(1, 2, 1))[0]
        self._noise = noise
        self._simulate([DATA_SEED])

    def _simulate(self, seeds: Sequence[int | np.random.SeedSequence]) -> None:
        """A data set for each trial of a batch, or one for all."""
        shape = len(self.sensors), self.repeats
        generators = map(np.random.default_rng, seeds)
        self.values = np.array([rng.normal(self._signal, self._noise, shape) for rng in generators])
        self.averages = self.values.mean(axis=2, keepdims=True)
        self.scatter = np.array([[own.sum()] for own in (self.values - self.averages) ** 2])

    def again(self, seeds: Sequence[np.random.SeedSequence]) -> "Readings":
        fresh = copy.copy(self)
        fresh._simulate(seeds)
        return fresh

    def levels(self, x: Array) -> Array:
        """`(B, sensors, M)` values of `log(distance / unit)`, from the first two coordinates."""
        squares = (x[:, :1] - self.sensors[:, :1]) ** 2 + (x[:, 1:2] - self.sensors[:, 1:]) ** 2
        return 0.5 * np.log(np.maximum(squares, 1e-300)) - math.log(self.unit)

    def log_likelihood(self, x: Array, gain: Array | float, noise: Array | float) -> Array:
        misfit = ((self.averages - gain * self.levels(x)) ** 2).sum(axis=1)
        squares = self.scatter + self.repeats * misfit
        return -0.5 * squares / noise**2 - self.values[0].size * (np.log(noise) + 0.5 * _LOG_2PI)


class _Sensors(Target):
    simulated = True
    readings: Readings

    def with_data(self, seeds: Sequence[np.random.SeedSequence]) -> Target:
        fresh = copy.copy(self)
        fresh.readings = self.readings.again(seeds)
        return fresh


class ThreeSensors(_Sensors):
    """Position, gain and noise level from three sensors (Martino et al. 2015, Section IX)."""

    version = 1
    dim = 4
    _PRIOR_STD = 5.0

    def __init__(self) -> None:
        self.readings = Readings([(-10, 2), (8, 8), (-20, -18)], 0.3, 10, (3, 3), -20, 5)
        self._normal = normal_prior(self.dim, 0, self._PRIOR_STD)

    def log_density(self, x: Array) -> Array:
        inside = x[:, 3] > 1e-100
        noise = np.where(inside, x[:, 3], 1.0)
        log_prior = self._normal.log_density(x) + math.log(2)  # the noise level is half-normal
        return np.where(
            inside, self.readings.log_likelihood(x, x[:, 2:3], noise) + log_prior, -np.inf
        )

    def _with_best_gain(self, rest: Array) -> tuple[Array, Array]:
        """Points completed by the gain's conditional mean, and its conditional precision."""
        levels = self.readings.levels(rest)
        weight = self.readings.repeats / rest[:, 2] ** 2
        precision = weight * (levels**2).sum(axis=1) + self._PRIOR_STD**-2
        gain = weight * (levels * self.readings.averages).sum(axis=1) / precision
        return np.insert(rest, 2, gain, axis=1), precision

    def truth(self, points: int = 96) -> tuple[Array, float]:
        """Given the rest, the gain is Gaussian and integrates exactly. A 3-D grid does the rest."""

        def log_marginal(rest: Array) -> Array:
            x, precision = self._with_best_gain(rest)
            return self.log_density(x) + 0.5 * (_LOG_2PI - np.log(precision))

        rest, log_weights = mass_grid(log_marginal, [-50, -50, 0], [50, 50, 50], points)
        return integrate(self._with_best_gain(rest)[0], log_weights)


class SixSensors(_Sensors):
    """A position from 360 readings at six sensors (Elvira et al. 2017, Table 6)."""

    version = 1
    dim = 2
    _GAIN, _NOISE = -40.0, 5.0  # -20 times the log of the squared distance

    def __init__(self) -> None:
        sensors = [(1.0, -8.0), (8, 10), (-15, -7), (-8, 1), (10, 0), (0, 10)]
        self.readings = Readings(sensors, 1.0, 60, (3.5, 3.5), self._GAIN, self._NOISE)
        self.prior = self._prior = normal_prior(self.dim, 0, 10)

    def log_density(self, x: Array) -> Array:
        return self.readings.log_likelihood(x, self._GAIN, self._NOISE) + self._prior.log_density(x)

    def truth(self, points: int = 200) -> tuple[Array, float]:
        return integrate(*mass_grid(self.log_density, [-30, -30], [30, 30], points))
