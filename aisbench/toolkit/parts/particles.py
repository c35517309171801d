"""Particles on the path start^(1 - power) target^power, as the power rises from 0 to 1."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.bijections import Affine
from ...errors import TargetError
from ...kernels import Array
from ...kernels.samplers.weights import power_for
from ..steps.chain_moves import JUMP, JUMP_IN_ONE, TURN, Moves, Repertoire
from ..steps.eigen import eigh
from ..steps.options import Init
from ..steps.resampling import choose
from ..steps.start import Start
from ..steps.tempering import Points
from ..steps.weights import Weights
from .axes import checked_count, read_only
from .random import OfOneTrial, Random
from .target import Target

FEWEST = 4  # two in each half
# With only a Gaussian to go by, a turn is nearly a random walk, and only jumps change mode.
_MOVES = Repertoire((TURN, JUMP, JUMP_IN_ONE), accepted=0.25, least_share=0.05, greed=1)
_LEAST_VARIANCE = 1e-14  # of the largest, along any axis


@dataclass(frozen=True)
class Particles:
    """`ancestors` are the numbers of the first particles from which they descend."""

    ancestors: Array
    _points: Points
    _moves: Moves
    _units: Array  # (D, 1), the start's spread
    _covariances: list[Array]  # that each half last had, in those units

    @classmethod
    def start(cls, target: Target, rng: Random, N: int, init: Init) -> "Particles":
        """Independent draws of the prior, or of the Gaussian with the quartiles of `init`."""
        if not isinstance(rng, OfOneTrial) or checked_count(N) < FEWEST:
            raise TargetError(f"Particles are {FEWEST} or more, and cannot be batched")
        start = Start.of(target._counted, rng.streams, init)

        def evaluate(x: Array) -> Points:
            return Points(x, start.log_density(x), target._fast(np.ascontiguousarray(x)[None])[0])

        first, covariances = evaluate(start.draw(rng.streams, N)), [np.eye(target.dim)] * 2
        moves = Moves(evaluate, rng, _MOVES)
        return cls(np.arange(N), first, moves, start.spread, covariances)

    @property
    def state(self) -> tuple[Array, Array]:
        """The points, and the target's log density there."""
        return read_only(self._points.x.T), read_only(self._points.log_pi.view())

    @property
    def log_ratio(self) -> Array:
        """Of the target over the start: the log likelihood, if that is the prior."""
        return self._points.log_ratio

    def next_power(self, power: float, kept: float = 0.5) -> float:
        """The highest that leaves an ESS of this share of the particles that have weight."""
        whole = (1 - power) * self.log_ratio[None]
        wanted = kept * np.count_nonzero(whole > -np.inf)
        if Weights(whole).ess[0] >= wanted:
            return 1.0
        return power + (1 - power) * float(power_for(whole, wanted)[0])

    def resampled(self, rng: Random, log_w: Array) -> "Particles":
        """Systematically."""
        weights = Weights(np.array(log_w, float, ndmin=2))
        [index] = choose(weights, len(self.ancestors), rng.streams, "systematic")
        return replace(self, ancestors=self.ancestors[index], _points=self._points.take(index))

    def moved(self, power: float) -> "Particles":
        """By one Metropolis step. The halves take turns, so that none shapes its own offer."""
        middle = len(self.ancestors) // 2
        halves = [self._points.take(slice(middle)), self._points.take(slice(middle, None))]
        for own, other in (0, 1), (1, 0):
            x = halves[other].x
            with np.errstate(over="ignore", invalid="ignore"):  # if all of those coincide
                steps = self._moves.run(halves[own], power, self._whitening(other, x), x)
                halves[own] = next(steps).points
        return replace(self, _points=Points.joined(halves))

    def _whitening(self, half: int, x: Array) -> Affine:
        """By their moments. The last covariance counts as D more points."""
        (dim, count), centre = x.shape, x.sum(axis=1) / x.shape[1]
        offsets = (x - centre[:, None]) / self._units
        covariance = (offsets @ offsets.T + dim * self._covariances[half]) / (count + dim)
        self._covariances[half] = covariance
        variances, axes = eigh(covariance)
        least = max(_LEAST_VARIANCE * variances[-1], np.finfo(float).tiny)
        deviations, units = np.sqrt(np.maximum(variances, least)), self._units
        known = units * axes * deviations, -np.log(units[:, 0] * deviations).sum()
        return Affine(centre, (axes / deviations / units).T, 0, known)
