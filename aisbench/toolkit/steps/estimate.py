"""Turns the weighted samples of each iteration into a trial's estimates, in constant memory."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...core.integrands import Integrand, field_of
from ...core.readout import Readout
from ...kernels import Array
from ...kernels.samplers.weights import LOG_LARGEST, LOG_SQUARES, LOG_TOTAL, MOMENTS, accumulate
from ...kernels.vector.streams import Streams
from .convergence import NOT_CONVERGED, barren_spell, lost_mass
from .diagnostics import Tail, distrust, pareto_k
from .resampling import resample
from .trace import Trace
from .weights import Weights

_CLOUD_BRANCH = 1
LONGEST_PATH = 100  # places of the proposals that a figure follows


class Sums:
    """Running weighted moments of `dim` coordinates, and the samples too if `keep`."""

    def __init__(self, batch: int, dim: int, keep: bool = False, tails: bool = False) -> None:
        self.dim, self.count, self.tail = dim, 0, Tail(batch) if tails else None
        self.rows = np.zeros((batch, MOMENTS + 2 * dim))
        self.rows[:, :MOMENTS] = -np.inf
        self.growth: list[tuple[int, Array]] = []  # with a tail: the count and the log totals
        self.kept: list[tuple[Array, Array]] | None = [] if keep else None

    def add(self, x: Array, weights: Weights) -> "Sums":
        accumulate(self.rows, x, weights.scaled, weights.top)
        self.count += x.shape[2]
        if self.kept is not None:
            self.kept.append((x.copy(), weights.log.copy()))
        if self.tail is not None:
            self.tail.add(weights.log)
            self.growth.append((self.count, self.rows[:, LOG_TOTAL].copy()))
        return self

    @property
    def ess(self) -> Array:
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(np.exp(2 * self.rows[:, LOG_TOTAL] - self.rows[:, LOG_SQUARES]))

    def distrust(self, repeats: float = 1.0) -> list[str | None]:
        """For each trial, where so many samples are worth one independent draw. Needs `tails`."""
        assert self.tail is not None
        self.tail.settle()
        rows = zip(self.ess, Weights(self.tail.largest).scaled, self.tail.held, strict=True)
        return [
            distrust(ess / repeats, pareto_k(w, self.count), held / repeats, self.count)
            for ess, w, held in rows
        ]

    def add_equal(self, x: Array, top: Array) -> None:
        """Samples of weight 1; of none in a trial whose `top` is -inf."""
        log_w = np.where(top > -np.inf, 0.0, top)
        accumulate(self.rows, x, _ones(x.shape[2]), log_w)
        self.count += x.shape[2]
        if self.kept is not None:
            self.kept.append((x.copy(), np.repeat(log_w[:, None], x.shape[2], axis=1)))


@lru_cache(1)
def _ones(count: int) -> Array:
    return np.ones((1, count))


class Mode(NamedTuple):
    """A peak, its share of the mass, and how many independent starts reached it."""

    location: Array
    mass: float
    starts: int


@dataclass
class _Iteration:
    x: Array
    weights: Weights
    steering: Weights


class Estimate:
    """What a sampler reports to. `estimator` is `pooled`, `cloud`, `last` or `last_half`.

    For `last_half`, `unused` says how many more iterations to leave out after so many.
    """

    def __init__(
        self,
        rng: Streams,
        readout: Readout,
        estimator: str,
        keep: bool = False,
        trace: Trace | None = None,
        tails: bool = False,
        unused: Callable[[int], int] | None = None,
        path: bool = False,
        integrands: Sequence[Integrand] = (),
    ) -> None:
        self._rng, self.estimator, self._keep = rng, estimator, keep
        self.readout, self._integrands = readout, integrands
        self._dim = readout.size + sum(each.size for each in integrands)
        self.trace, self._tails, self._unused = trace, tails, unused
        self._pools = estimator in ("pooled", "last_half")
        self.doubts: list[list[str]] = [[] for _ in range(rng.batch)]  # of each trial's result
        self.remarks: dict[str, str] = {}  # of the target, by kind
        self.rejected = 0
        self.modes: list[Mode] = []  # what a sampler that searches for them has found
        self.collapses = np.zeros(rng.batch)  # updates that left no usable covariance
        self.notes: dict[str, Array] = {}  # anything else a sampler wants stored, by trial
        self.repeats = 1.0  # samples that are together worth one independent draw
        self.path: list[Array] = []  # the first trial's `(D, N)` centres, each time that they move
        self._longest_path = LONGEST_PATH if path else 0
        self.restart()

    @property
    def needs_every_weight(self) -> bool:
        """Whether a weight that is negligible among all the samples may yet count."""
        return self._keep or self.estimator != "pooled" or bool(self._integrands)

    def restart(self) -> None:
        """Forget the samples so far, for a sampler that reweights them."""
        dim = self._dim if self._pools else 0
        self._all = Sums(self._rng.batch, dim, self._keep and self._pools, self._tails)
        self._clouds = Sums(self._rng.batch, self._dim, self._keep)
        self._cloud_rng: Streams | None = None
        self._iterations = 0
        self._each: list[tuple[Array, Array]] = []  # for `last`, every iteration's log Z and ESS

    def add(
        self,
        x: Array,
        weights: Weights,
        proposal: Any = None,
        *,
        steering: Weights | None = None,
        cloud: Array | None = None,
        iterations: int = 1,
    ) -> Array:
        """Report the samples of one iteration, or of several equal ones laid end to end.

        `steering` are the transformed weights, and `cloud` the resampled particles, if any.
        Returns the samples' features, which are what is averaged.
        """
        x = self._features(x, weights.log)
        if cloud is not None and self.estimator == "cloud":
            cloud = self._features(cloud, weights.top[:, None])
        steering = steering or weights
        if self._unused and (unused := self._unused(self._iterations)) > 0:
            start = x.shape[2] // iterations * min(unused, iterations - 1)
            late = Weights(weights.log[:, start:].copy()) if start else weights
            self._last = _Iteration(np.ascontiguousarray(x[:, :, start:]), late, late)
            if unused < iterations:
                self._add(self._last, None)
        elif self._pools or iterations == 1:
            self._add(_Iteration(x, weights, steering), cloud)
        else:
            for part, log_w in zip(
                np.split(x, iterations, axis=2),
                np.split(weights.log, iterations, axis=1),
                strict=True,
            ):
                own = Weights(log_w.copy())
                self._add(_Iteration(part.copy(), own, own), None)
        self._iterations += iterations
        self.follow(proposal)
        if self.trace is not None:
            self.trace.observe(self._iterations, weights, steering, proposal, self.expectations)
        return x

    def _features(self, points: Array, log_w: Array) -> Array:
        x = self.readout.features(points)
        if not self._integrands:
            return x
        parameters, log_w = x[:, : self.readout.dim], np.broadcast_to(log_w, x[:, 0].shape)
        return np.concatenate(
            [x, *(f.columns(parameters, log_w) for f in self._integrands)], axis=1
        )

    def follow(self, proposal: Any) -> None:
        if len(self.path) < self._longest_path and hasattr(proposal, "centres"):
            centres = proposal.centres[0]
            if not (self.path and np.array_equal(centres, self.path[-1])):
                self.path.append(centres.copy())

    def doubt(self, warning: str | None) -> None:
        """Of the result, for a sampler that runs one trial at a time."""
        self.doubts[0] += [warning] if warning else []

    def note_mean_se(self) -> None:
        """As that of ESS independent draws."""
        results = self.results()
        self.notes["mean_se"] = np.sqrt(results["variance"] / results["ess"][:, None])

    def _add(self, iteration: _Iteration, cloud: Array | None) -> None:
        self._last = iteration
        if self.estimator != "last":
            self._all.add(iteration.x, iteration.weights)
        elif self._tails:
            self._each.append((iteration.weights.log_mean, iteration.weights.ess))
        if self.estimator == "cloud":
            if cloud is None:
                self._cloud_rng = self._cloud_rng or self._rng.branch(_CLOUD_BRANCH)
                cloud = resample(iteration.x, iteration.steering, iteration.x, self._cloud_rng)
            self._clouds.add_equal(cloud, iteration.weights.top)

    def _sums(self) -> tuple[Sums, Sums, Sums]:
        """The sums behind the mean, behind the ESS, and behind Z."""
        if self.estimator != "last" and self._all.count:
            return self._all if self._pools else self._clouds, self._all, self._all
        last = self._last
        steered = Sums(self._rng.batch, self._dim, self._keep, self._tails).add(
            last.x, last.steering
        )
        return (
            steered,
            steered,
            Sums(self._rng.batch, 0, tails=self._tails).add(last.x, last.weights),
        )

    def moments(self) -> tuple[Array, Array]:
        """The parameters' `(B, D)` mean and variance; NaN for a trial without a finite weight."""
        return self.readout.moments(*self.feature_moments())

    def expectations(self) -> dict[str, Array]:
        """The `moments`, and the `(B, size)` mean of each integrand."""
        features, first = self.feature_moments(), self.readout.size
        found = dict(zip(("mean", "variance"), self.readout.moments(*features), strict=True))
        for name, _, size in self._integrands:
            found[field_of(name)] = features[0][:, first : (first := first + size)]
        return found

    def feature_moments(self) -> tuple[Array, Array]:
        rows = self._sums()[0].rows
        values = np.where(rows[:, [LOG_TOTAL]] > -np.inf, rows[:, MOMENTS:], np.nan)
        return values[:, : self._dim], values[:, self._dim :]

    def distrust(self) -> list[str | None]:
        """For each trial, why its weights cannot be trusted, if they cannot. Needs `tails`."""
        _, for_ess, for_z = self._sums()
        reasons = for_ess.distrust(self.repeats)
        if for_z is not for_ess:  # whose weights are transformed, and so look better
            each: Array = np.array(self._each or [(self._last.weights.log_mean, for_z.ess)]).T
            plain = (
                f"{NOT_CONVERGED}: {text}" if text else lost_mass(*own)
                for text, own in zip(for_z.distrust(), each, strict=True)
            )
        else:
            counts, log_totals = map(np.array, zip(*for_z.growth, strict=True))
            plain = (barren_spell(counts, own) for own in log_totals.T)
        return [first or second for first, second in zip(reasons, plain, strict=True)]

    def samples(self) -> tuple[Array, Array]:
        """The samples and log weights whose average is the mean. Needs `keep`."""
        points, log_weights = zip(*(self._sums()[0].kept or []), strict=True)
        parameters = np.concatenate(points, axis=2)[:, : self.readout.dim]
        return parameters, np.concatenate(log_weights, axis=1)

    def results(self) -> dict[str, Array]:
        """Every stored quantity, with the trial on the first axis."""
        _, for_ess, for_z = self._sums()
        log_total = for_ess.rows[:, LOG_TOTAL]
        with np.errstate(invalid="ignore"):
            ess = for_ess.ess / self.repeats
            max_weight = np.exp(for_ess.rows[:, LOG_LARGEST] - log_total)
        return {
            **self.expectations(),
            "log_z": for_z.rows[:, LOG_TOTAL] - np.log(for_z.count),
            "ess": ess,
            "ness": ess / for_ess.count,
            "max_weight": max_weight,
            "collapses": self.collapses,
            **self.notes,
            **({} if self.trace is None else self.trace.results()),
        }
