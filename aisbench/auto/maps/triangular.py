"""Straightens bananas and funnels: a coordinate's centre and log scale follow earlier coordinates.

Both are sparse regressions on a few functions of each earlier coordinate, its *features*.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.bijections import Layer
from ...kernels import Array
from .cloud import Cloud
from .regression import stepwise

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
        return np.array(
            [self.value(row, kind, u[row]) for row in order for kind in range(FEATURES)]
        )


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
    cloud: Cloud, zeros: Array, order: Array | None = None, family: Family = SUPPLE
) -> Triangular | None:
    """For a cloud of standardised points. None if no coordinate follows another."""
    is_aside = (cloud.x.min(axis=1) > zeros) | (cloud.x.max(axis=1) < zeros)
    features = Features(np.where(is_aside & (np.abs(zeros) < FARTHEST), zeros, np.nan))
    order = _drivers_first(cloud, features) if order is None else order
    design = _Design(cloud, features.table(cloud.x, order), family)
    rules = [design.rule(cloud.x[row], place * FEATURES) for place, row in enumerate(order)]
    terms = sum(len(rule.features) for rule in rules)
    return Triangular(order, features, rules, terms) if terms else None


class _Design:
    """Regressions on the first so many rows of a table of features."""

    def __init__(self, cloud: Cloud, table: Array, family: Family) -> None:
        self._table, self._w, self._count = table, cloud.w, cloud.count
        self._means = table @ cloud.w
        self._centred = table - self._means[:, None]
        rooted = self._centred * np.sqrt(cloud.w)
        self._covariance = rooted @ rooted.T
        self._family = family

    def rule(self, values: Array, known: int) -> Rule:
        """The centre and the scale in turn, since each is best fitted when the other is known."""
        base = self._regress(values, known, self._family.centre)
        residuals, log_scale = values - base(self._table), None
        for _ in range(REWEIGHTINGS):
            log_scale = self._log_scale(residuals, known, log_scale)
            logs = log_scale(self._table).clip(-_LARGEST_LOG, _LARGEST_LOG)
            rule = Rule(log_scale, (logs.min() - BEYOND, logs.max() + BEYOND), base)
            if not log_scale.features:
                break
            base, pull = self._regress_weighted(values, known, np.exp(2 * logs))
            rule = replace(rule, base=base, pull=pull)
            residuals = values - rule(self._table)[0]
        return rule

    def _log_scale(self, residuals: Array, known: int, start: Sum | None) -> Sum:
        """By Fisher's scoring, with the features chosen anew in each step."""
        squares = residuals**2 + 1e-24
        fitted = start or self._regress(
            0.5 * np.log(squares) - _LOG_NORMAL, known, self._family.log_scale
        )
        information = 2 * _ROBUST / (_ROBUST + 3)
        for _ in range(SCALE_STEPS):
            logs = fitted(self._table).clip(-_LARGEST_LOG, _LARGEST_LOG)
            z2 = squares * np.exp(-2 * logs)
            scores = (_ROBUST + 1) * z2 / (_ROBUST + z2) - 1
            fitted = self._regress(logs + scores / information, known, self._family.log_scale)
            if not fitted.features:
                break
        return fitted

    def _regress(self, values: Array, known: int, favour: tuple[float, ...]) -> Sum:
        mean = float(values @ self._w)
        if not known:
            return Sum(mean, [], np.empty(0))
        weighted = (values - mean) * self._w
        chosen, coefficients = stepwise(
            lambda feature: self._covariance[feature, :known],
            self._covariance.diagonal()[:known],
            self._centred[:known] @ weighted,
            float(weighted @ (values - mean)),
            self._count,
            np.resize(favour, known),
        )
        return Sum(mean - coefficients @ self._means[chosen], chosen, coefficients)

    def _regress_weighted(self, values: Array, known: int, variances: Array) -> tuple[Sum, Sum]:
        """The base and the pull, for values with these variances. The pull is a straight line."""
        w = self._w / variances / (self._w / variances).sum()
        straight = np.arange(0, known, FEATURES)
        rows = np.vstack([self._table[:known], variances * self._table[straight], variances])
        mean, means = values @ w, rows @ w
        weighted = (values - mean) * w
        chosen, coefficients = stepwise(
            lambda feature: rows @ ((rows[feature] - means[feature]) * w),
            np.maximum(np.einsum("fm,fm,m->f", rows, rows, w) - means**2, 0),
            rows @ weighted,
            weighted @ (values - mean),
            self._count,
            np.r_[np.resize(self._family.centre, known), [self._family.pull] * (len(straight) + 1)],
        )
        every = np.zeros(len(rows))
        every[chosen] = coefficients
        of_base, of_pull = np.flatnonzero(every[:known]), np.flatnonzero(every[known:-1])
        base = Sum(mean - every @ means, of_base.tolist(), every[of_base])
        return base, Sum(every[-1], straight[of_pull].tolist(), every[known + of_pull])


def _drivers_first(cloud: Cloud, features: Features) -> Array:
    """Next is the coordinate that tells most about the others, less what they tell about it.

    Straight lines tell as much either way, but favour a hub, such as the mean of a group.
    """
    dim = len(cloud.x)
    precision = np.linalg.inv((cloud.x * cloud.w) @ cloud.x.T + _RIDGE * np.eye(dim))
    gains = _pair_gains(cloud, features.table(cloud.x, np.arange(dim)), precision)
    links = precision**2 / np.outer(precision.diagonal(), precision.diagonal())
    claims = gains - gains.T / 2 + links / 2
    order, left = [], list(range(dim))
    while left:
        order.append(left.pop(int(claims[np.ix_(left, left)].sum(axis=1).argmax())))
    return np.array(order)


def _pair_gains(cloud: Cloud, table: Array, precision: Array) -> Array:
    """What coordinate i tells of the centre and size of what lines leave of coordinate j."""
    u, w, dim = cloud.x, cloud.w, len(cloud.x)
    residuals = cloud.standardised(precision @ u)[0]
    sizes = cloud.standardised(np.log(residuals**2 + 1e-3))[0]
    blocks = cloud.standardised(table)[0].reshape(dim, FEATURES, -1)
    grams = (blocks * w) @ blocks.mT + 1e-6 * np.eye(FEATURES)
    gains = np.zeros((dim, dim))
    for responses in residuals, sizes:
        cross = blocks @ (responses * w).T
        explained = (cross * np.linalg.solve(grams, cross)).sum(axis=1)
        if responses is residuals:  # a line is the same in either direction
            explained -= cross[:, 0] ** 2
        gains -= 0.5 * np.log1p(-explained.clip(0, 1 - 1e-9))
    np.fill_diagonal(gains, 0)
    return np.where(gains > 3 * FEATURES / cloud.count, gains, 0)
