"""Points at which a model has been evaluated, with its values, and whether it still gives those."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from ..kernels import Array
from ..model.calls import Answer
from ..model.precision import gaps, harmless, rounding

Call = tuple[str, Array, Answer]  # the function's role, its points, and what it gave
# The values of the function with this role at these points; if the flag is set, by a call for each.
Evaluate = Callable[[str, Array, bool], Array]

DENSITY, HIGH = "log_density", "high"
_SHARE, _FEWEST = 0.01, 8  # of the evaluations that would be reused: so many points are tried
_CHEAP_SHARE, _CHEAP_SECONDS = 0.05, 0.5  # and up to this share, if it takes no longer than this
_HIGH_SHARE, _DERIVATIVE_SHARE = 1 / 4, 1 / 16  # of those, which are high points and derivatives
_LATE = 3  # the weight of a run's second half, which a sampler that adapts draws near the posterior
_UNNOTICED = 1e-6  # a change of a value that may be rounding, where large terms cancel
_REPEATED = 16  # evaluations that tell noise from a change
# A noisy model is tried until its average change has this standard error. Then a change that moves
# log Z by 0.16, or a mean by 0.16 deviations, shows as a rule.
_RESOLVED = 0.035
_FALSE_ALARMS = 1e-4  # at most, for a noisy model that has not changed
_MEDIAN_DEVIATION = 0.6745  # of a standard normal


@dataclass(frozen=True)
class Points:
    """With a row of `values` each, in the order of their `ranks`, in which they are tried."""

    x: Array
    values: Array
    ranks: Array

    def __getitem__(self, chosen: slice | Array) -> "Points":
        return Points(self.x[chosen], self.values[chosen], self.ranks[chosen])

    def __len__(self) -> int:
        return len(self.x)

    def merged(self, other: "Points") -> "Points":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        both = Points(*map(np.concatenate, pairs))
        return both[np.argsort(both.ranks, kind="stable")]


@dataclass(frozen=True)
class Witness:
    """For each role, points that were chosen whatever their values; and `HIGH` ones of the density.

    Those stand for the posterior where a sampler does not adapt.
    """

    groups: dict[str, Points] = field(default_factory=dict)
    is_single: bool = False  # whether the values came as float32

    @classmethod
    def of(cls, calls: Iterable[Call]) -> "Witness":
        """All their points, but for rejected ones if there are others: a failure may be chance."""
        by_role: dict[str, list[tuple[Array, Answer]]] = {}
        for role, points, answer in calls:
            by_role.setdefault(role, []).append((points, answer))
        rng, groups, is_single = np.random.default_rng(0), {}, False
        for role, own in by_role.items():
            x, answer = np.vstack([x for x, _ in own]), Answer.joined([each for _, each in own])
            values, is_single = answer.values.reshape(len(x), -1), is_single or answer.is_single
            if len(answer.rejected) < len(x):
                x, values = (np.delete(each, list(answer.rejected), 0) for each in (x, values))
            log_weights = {role: np.log(_LATE) * (np.arange(len(x)) >= len(x) // 2)}
            log_weights |= {HIGH: values[:, 0]} if role == DENSITY else {}
            for name, log_weight in log_weights.items():  # drawn without replacement
                order = np.argsort(-log_weight - rng.gumbel(size=len(x)))
                groups[name] = Points(x[order], values[order], np.arange(len(x)))
        return cls(groups, is_single)

    def first(self, count: int) -> "Witness":
        """So many points of the density, and the others' shares of that."""
        shares = {DENSITY: 1.0, HIGH: _HIGH_SHARE}
        groups = {
            name: own[: math.ceil(count * shares.get(name, _DERIVATIVE_SHARE / own.x.shape[1]))]
            for name, own in self.groups.items()
        }
        return Witness(groups, self.is_single)

    def merged(self, other: "Witness") -> "Witness":
        """The two take turns."""
        shared = self.groups.keys() & other.groups.keys()
        both = {name: self.groups[name].merged(other.groups[name]) for name in shared}
        return Witness(self.groups | other.groups | both, self.is_single or other.is_single)


@dataclass
class Retrial:
    """Tries a model at a witness's points. Each method says how the model differs, if it does."""

    witness: Witness
    evaluate: Evaluate
    is_noisy: bool = False
    _new: dict[str, Array] = field(default_factory=dict)  # the values so far, by group
    _seconds: float = 0.0

    def in_part(self, reused: int, workers: int = 1) -> str | None:
        """At a share of the `reused` evaluations, or as many as its noise needs.

        The share is of one worker's part, if so many `workers` run trials while one tries these.
        """
        fewest = max(_SHARE * reused / workers, _FEWEST)
        if change := self._try(fewest):
            return change
        cheap = min(_CHEAP_SHARE * reused, fewest * _CHEAP_SECONDS / max(self._seconds, 1e-9))
        return self._try(cheap) or (self._beyond_noise() if self.is_noisy else None)

    def seconds_in_full(self) -> float:
        """After `in_part`, what `in_full` would take."""
        left = sum(len(own) for name, own in self.witness.groups.items() if name != HIGH)
        return self._seconds * left / max(sum(map(len, self._new.values())), 1)

    def in_full(self) -> str | None:
        groups = (item for item in self.witness.groups.items() if item[0] != HIGH)
        return next(filter(None, (self._try_group(name, own) for name, own in groups)), None)

    def _try(self, count: float) -> str | None:
        groups = self.witness.first(int(count / (1 + _HIGH_SHARE))).groups.items()
        return next(filter(None, (self._try_group(name, own) for name, own in groups)), None)

    def _try_group(self, name: str, points: Points) -> str | None:
        role = DENSITY if name == HIGH else name
        done = self._new.get(name, points.values[:0])
        if not len(old := points[len(done) :]):
            return None
        start = time.perf_counter()
        new = self.evaluate(role, old.x, False).reshape(old.values.shape)
        self._seconds += time.perf_counter() - start
        self._new[name] = np.vstack([done, new])
        slack = rounding(old.values, self.witness.is_single) + _UNNOTICED
        off = np.flatnonzero((gaps(old.values, new) > slack).any(axis=1))
        if not len(off) or self.is_noisy:
            return None
        at = np.resize(off, _REPEATED)
        again = self.evaluate(role, old.x[at], True).reshape(new[at].shape)
        if (gaps(new[at], again) <= slack[at]).all():
            return f"it gives another value at x = {old.x[off[0]].tolist()}"
        slack = harmless(old.values, self.witness.is_single, old.values.max())
        self.is_noisy = bool((gaps(old.values, new) > slack).any())
        return None

    def _beyond_noise(self) -> str | None:
        """A signed-rank test of the changes, and of their trends along each coordinate.

        Without a change, an old and a new value are exchangeable. So each score is a sum with
        random signs, which Hoeffding's inequality bounds, whatever the noise is like.
        """
        points = self.witness.groups[DENSITY]
        sizes = gaps(points.values[: len(self._new[DENSITY])], self._new[DENSITY])
        scatter = np.median(sizes) / _MEDIAN_DEVIATION
        is_told = 0 < scatter < _RESOLVED * len(points) ** 0.5
        self._try_group(DENSITY, points[: int((scatter / _RESOLVED) ** 2)] if is_told else points)
        new = self._new[DENSITY][:, 0]
        x, old = points.x[: len(new)], points.values[: len(new), 0]
        signs, sizes = (new > old) * 1.0 - (new < old), gaps(old, new)
        # A density that is zero by chance would drown the other changes, so it counts apart.
        changes = np.array([signs * _ranks(sizes) * (sizes < np.inf), signs * (sizes == np.inf)])
        centred = _ranks(x) / len(x) - 0.5
        trends = np.c_[np.ones(len(x)), centred, centred**2 - 1 / 12]
        scores, variances = changes @ trends, changes**2 @ trends**2
        is_beyond = scores**2 > 2 * math.log(2 * scores.size / _FALSE_ALARMS) * variances
        return "its values differ by more than its noise" if is_beyond.any() else None


def _ranks(values: Array) -> Array:
    return values.argsort(axis=0).argsort(axis=0) + 0.5
