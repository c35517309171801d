"""Straightens bananas and funnels: a coordinate's centre and log scale follow earlier coordinates.

Both are sparse regressions on a few functions of each earlier coordinate, its *features*.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from ...core.bijections import Layer
from ...kernels import Array
from .regression import stepwise
from .sample import WeightedSample

KINKS = (-1.5, 0.0, 1.5)  # deviations, at which a feature turns
ROUNDING = 0.5  # deviations, over which it turns
LINE, PARABOLA, LOG, FIRST_KINK = range(4)  # the kinds of feature
FEATURES = FIRST_KINK + len(KINKS)
FARTHEST = 9.0  # deviations, beyond which only the straight feature goes on
BEYOND = 3.0  # how far a log scale may leave the range that it had at the fitted points
SCALE_STEPS, REWEIGHTINGS = 3, 3
_RIDGE, _LARGEST_LOG = 1e-9, 30.0
_LOG_NORMAL = -0.635  # the mean log size of a standard normal
_ROBUST = 10.0  # the scale is that of a Student-t with so many degrees, which no outlier can sway


class Family(NamedTuple):
    """How much each feature is favoured for a centre and for a log scale, and how much a pull."""

    centre: tuple[float, ...]
    log_scale: tuple[float, ...]
    pull: float


# A line, a parabola or a log is often exact, and then holds far out. So a kink must do better.
_ANY = (1.0, 0.85, 0.85, *[0.7] * len(KINKS))
_NO_KINKS = (0.0,) * len(KINKS)
SUPPLE = Family(_ANY, _ANY, 0.5)
RIGID = Family((1.0, 0.85, 0.0, *_NO_KINKS), (1.0, 0.0, 0.85, *_NO_KINKS), 0.0)


@dataclass(frozen=True)
class Sum:
    """A constant and some features, each with a coefficient."""

    constant: float
    features: list[int]
    coefficients: Array

    def __call__(self, table: Array) -> Array:
        if not self.features:  # most are so, and an empty product is slow
            return np.full(table.shape[1], self.constant)
        return self.constant + self.coefficients @ table[self.features]


NOTHING = Sum(0.0, [], np.empty(0))


@dataclass(frozen=True)
class Rule:
    """The centre is `base` plus the variance times `pull`, as where data pull on a prior's mean."""

    log_scale: Sum
    limits: tuple[float, float]  # of the log scale
    base: Sum
    pull: Sum = NOTHING

    @property
    def features(self) -> list[int]:
        return [*self.log_scale.features, *self.base.features, *self.pull.features]

    def __call__(self, table: Array) -> tuple[Array, Array]:
        """The centre and the log scale."""
        log_scale = self.log_scale(table).clip(*self.limits)
        if self.pull is NOTHING:
            return self.base(table), log_scale
        return self.base(table) + np.exp(2 * log_scale) * self.pull(table), log_scale


@dataclass(frozen=True)
class Features:
    """Of `(D, M)` standardised points. `zeros` is a coordinate's own 0, if all lie to one side."""

    zeros: Array

    def value(self, row: int, kind: int, u: Array) -> Array:
        """One feature of a coordinate with the values `u`."""
        if kind == LINE:
            return u
        held = u.clip(-FARTHEST, FARTHEST)
        if kind == PARABOLA:
            return held * held
        if kind == LOG:
            zero = self.zeros[row]
            return np.log(np.abs(held - zero) + 1e-12) if np.isfinite(zero) else np.zeros_like(u)
        return np.sqrt((held - KINKS[kind - FIRST_KINK]) ** 2 + ROUNDING**2)

    def table(self, u: Array, order: Array) -> Array:
        """All the features of each coordinate in turn."""
        table = np.empty((len(order) * FEATURES, u.shape[1]))
        for place, (row, kind) in enumerate(product(order, range(FEATURES))):
            table[place] = self.value(row, kind, u[row])
        return table


@dataclass(frozen=True)
class Triangular(Layer):
    """y = (x - centre) / scale, by one rule for each coordinate in `order`."""

    order: Array
    features: Features
    rules: list[Rule]
    parameters: float

    def forward(self, x: Array) -> tuple[Array, Array]:
        y, log_det = np.empty_like(x), np.zeros(x.shape[1])
        for row, centre, log_scale in self._conditionals(x):
            y[row] = (x[row] - centre) * np.exp(-log_scale)
            log_det -= log_scale
        return y, log_det

    def backward(self, y: Array) -> Array:
        x = np.empty_like(y)
        for row, centre, log_scale in self._conditionals(x):
            x[row] = centre + y[row] * np.exp(log_scale)
        return x

    def _conditionals(self, x: Array) -> Iterator[tuple[int, Array, Array]]:
        """Each row with its centre and log scale. A row of `x` is read only after it is yielded."""
        used = {feature for rule in self.rules for feature in rule.features}
        table = np.empty((len(x) * FEATURES, x.shape[1]))
        for place, (row, rule) in enumerate(zip(self.order, self.rules, strict=True)):
            yield row, *rule(table)
            for kind in range(FEATURES):
                if (feature := place * FEATURES + kind) in used:
                    table[feature] = self.features.value(row, kind, x[row])


def fit_triangular(
    sample: WeightedSample, zeros: Array, order: Array | None = None, family: Family = SUPPLE
) -> Triangular | None:
    """For a sample of standardised points. None if no coordinate follows another."""
    is_aside = (sample.x.min(axis=1) > zeros) | (sample.x.max(axis=1) < zeros)
    features = Features(np.where(is_aside & (np.abs(zeros) < FARTHEST), zeros, np.nan))
    order = _drivers_first(sample, features) if order is None else order
    rules = _Design(sample, features.table(sample.x, order), family).rules(sample.x[order])
    terms = sum(len(rule.features) for rule in rules)
    return Triangular(order, features, rules, terms) if terms else None


class _Design:
    """Regressions of coordinates on the features of those before them, for many at once.

    Each is known by its place in the order.
    """

    def __init__(self, sample: WeightedSample, table: Array, family: Family) -> None:
        self._table, self._w, self._count, self._family = table, sample.w, sample.count, family
        self._means = table @ sample.w
        rooted = (table - self._means[:, None]) * np.sqrt(sample.w)
        self._covariance = rooted @ rooted.T

    def rules(self, values: Array) -> list[Rule]:
        """The centre and the scale in turn, since each is best fitted when the other is known."""
        left = np.arange(len(values))
        bases = self._regress(values, left, self._family.centre)
        rules, residuals = [Rule(NOTHING, (0, 0), b) for b in bases], values - self._values(bases)
        scales = self._regress(
            np.log(np.abs(residuals) + 1e-12) - _LOG_NORMAL, left, self._family.log_scale
        )
        for _ in range(REWEIGHTINGS):
            logs = self._values(scales := self._log_scales(residuals, left, scales))
            logs = logs.clip(-_LARGEST_LOG, _LARGEST_LOG)
            for place, own, low, high in zip(left, scales, logs.min(1), logs.max(1), strict=True):
                rules[place] = replace(
                    rules[place], log_scale=own, limits=(low - BEYOND, high + BEYOND)
                )
            if not (varying := [i for i, own in enumerate(scales) if own.features]):
                break
            left, scales = left[varying], [scales[i] for i in varying]
            centres = self._regress_weighted(values[left], left, np.exp(2 * logs[varying]))
            for place, (base, pull) in zip(left, centres, strict=True):
                rules[place] = replace(rules[place], base=base, pull=pull)
            residuals = values[left] - [rules[place](self._table)[0] for place in left]
        return rules

    def _values(self, sums: list[Sum]) -> Array:
        return np.array([each(self._table) for each in sums])

    def _log_scales(self, residuals: Array, places: Array, start: list[Sum]) -> list[Sum]:
        """By Fisher's scoring, with the features chosen anew in each step."""
        fitted, left, information = (
            list(start),
            list(range(len(start))),
            2 * _ROBUST / (_ROBUST + 3),
        )
        for _ in range(SCALE_STEPS):
            logs = self._values([fitted[i] for i in left]).clip(-_LARGEST_LOG, _LARGEST_LOG)
            z2 = (residuals[left] ** 2 + 1e-24) * np.exp(-2 * logs)
            wanted = logs + ((_ROBUST + 1) * z2 / (_ROBUST + z2) - 1) / information
            for i, own in zip(
                left, self._regress(wanted, places[left], self._family.log_scale), strict=True
            ):
                fitted[i] = own
            if not (left := [i for i in left if fitted[i].features]):
                break
        return fitted

    def _regress(self, values: Array, places: Array, favour: tuple[float, ...]) -> list[Sum]:
        means = values @ self._w
        weighted = (offsets := values - means[:, None]) * self._w
        crosses = weighted @ self._table[: places.max() * FEATURES].T
        variances, favours, sums = np.vecdot(weighted, offsets), np.tile(favour, places.max()), []
        for known, mean, cross, variance in zip(
            places * FEATURES, means, crosses, variances, strict=True
        ):
            own = self._covariance[:known, :known]
            chosen, coefficients = stepwise(
                own.__getitem__,
                own.diagonal(),
                cross[:known],
                variance,
                self._count,
                favours[:known],
            )
            sums.append(Sum(mean - coefficients @ self._means[chosen], chosen, coefficients))
        return sums

    def _regress_weighted(
        self, values: Array, places: Array, variances: Array
    ) -> Iterator[tuple[Sum, Sum]]:
        """The base and the pull, for values with these variances. The pull is a straight line."""
        table, w = self._table[: places.max() * FEATURES], self._w / variances
        w /= w.sum(axis=1, keepdims=True)
        means = np.vecdot(values, w)
        weighted = (offsets := values - means[:, None]) * w
        lines = np.vstack([np.ones(len(self._w)), table[::FEATURES]])  # times the variance
        moments = [
            (first @ rows.T, second @ (rows * rows).T, third @ rows.T)
            for rows, first, second, third in (
                (table, w, w, weighted),
                (lines, w * variances, w * variances**2, weighted * variances),
            )
        ]
        for i, place in enumerate(places):
            known, own = table[: place * FEATURES], lines[: place + 1]
            firsts, seconds, cross = (
                np.r_[a[i, : len(known)], b[i, : len(own)]] for a, b in zip(*moments, strict=True)
            )
            covariances = partial(_covariances, known, own, variances[i], w[i], firsts)
            favours = np.r_[np.tile(self._family.centre, place), [self._family.pull] * len(own)]
            chosen, coefficients = stepwise(
                covariances,
                np.maximum(seconds - firsts**2, 0),
                cross,
                weighted[i] @ offsets[i],
                self._count,
                favours,
            )
            every = np.zeros(len(firsts))
            every[chosen] = coefficients
            base, constant, pull = np.split(every, [len(known), len(known) + 1])
            yield (
                Sum(means[i] - every @ firsts, np.flatnonzero(base).tolist(), base[base != 0]),
                Sum(constant[0], (FEATURES * np.flatnonzero(pull)).tolist(), pull[pull != 0]),
            )


def _covariances(
    table: Array, lines: Array, variances: Array, w: Array, means: Array, row: int
) -> Array:
    """Of one row with all: those of the table, and then the lines times the variances."""
    own = table[row] if row < len(table) else lines[row - len(table)] * variances
    weighted = (own - means[row]) * w
    return np.concatenate([table @ weighted, lines @ (weighted * variances)])


def _drivers_first(sample: WeightedSample, features: Features) -> Array:
    """Next is the coordinate that tells most about the others, less what they tell about it.

    Straight lines tell as much either way, but favour a hub, such as the mean of a group.
    """
    dim = len(sample.x)
    precision = np.linalg.inv((sample.x * sample.w) @ sample.x.T + _RIDGE * np.eye(dim))
    gains = _pair_gains(sample, features.table(sample.x, np.arange(dim)), precision)
    links = precision**2 / np.outer(precision.diagonal(), precision.diagonal())
    claims = gains - gains.T / 2 + links / 2
    order, left = [], list(range(dim))
    while left:
        order.append(left.pop(int(claims[np.ix_(left, left)].sum(axis=1).argmax())))
    return np.array(order)


def _pair_gains(sample: WeightedSample, table: Array, precision: Array) -> Array:
    """What coordinate i tells of the centre and size of what lines leave of coordinate j."""
    u, w, dim = sample.x, sample.w, len(sample.x)
    residuals = sample.standardised(precision @ u)[0]
    sizes = sample.standardised(np.log(residuals**2 + 1e-3))[0]
    blocks = sample.standardised(table)[0].reshape(dim, FEATURES, -1)
    grams = (blocks * w) @ blocks.mT + 1e-6 * np.eye(FEATURES)
    gains = np.zeros((dim, dim))
    for responses in residuals, sizes:
        cross = blocks @ (responses * w).T
        explained = (cross * np.linalg.solve(grams, cross)).sum(axis=1)
        if responses is residuals:  # a line is the same in either direction
            explained -= cross[:, 0] ** 2
        gains -= 0.5 * np.log1p(-explained.clip(0, 1 - 1e-9))
    np.fill_diagonal(gains, 0)
    return np.where(gains > 3 * FEATURES / sample.count, gains, 0)
