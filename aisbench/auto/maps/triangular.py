"""Straightens bananas and funnels: a coordinate's centre and log scale follow earlier coordinates.

Both are sparse regressions on a few functions of each earlier coordinate, its *features*.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.bijections import Layer
from ...kernels import Array
from ..weighted import WeightedSample
from .regression import Regressions, Sum

KINKS = (-1.5, 0.0, 1.5)  # deviations, at which a feature turns
ROUNDING = 0.5  # deviations, over which it turns
LINE, PARABOLA, LOG, FIRST_KINK = range(4)  # the kinds of feature
FARTHEST = 9.0  # deviations, beyond which only the straight feature goes on
BEYOND = 3.0  # how far a log scale may leave the range that it had at the fitted points
SCALE_STEPS, REWEIGHTINGS = 3, 3
_LOG_NORMAL, _LARGEST_LOG = -0.635, 30.0  # the first is the mean log size of a standard normal
_ROBUST = 10.0  # the scale is that of a Student-t with so many degrees, which no outlier can sway


class Family(NamedTuple):
    """How much each feature is favoured for a centre, and for a log scale."""

    centre: tuple[float, ...]
    log_scale: tuple[float, ...]


# A line, a parabola or a log is often exact, and then holds far out. So a kink must do better.
SUPPLE = Family(*[(1.0, 0.85, 0.85, *[0.7] * len(KINKS))] * 2)
RIGID = Family((1.0, 0.85, 0.0), (1.0, 0.0, 0.85))


class Rule(NamedTuple):
    centre: Sum
    log_scale: Sum
    limits: tuple[float, float]  # of the log scale


def _feature(kind: int, u: Array, zero: float) -> Array:
    """Of a standardised coordinate. `zero` is its own 0 if all points lay to one side, or NaN."""
    if kind == LINE:
        return u
    held = u.clip(-FARTHEST, FARTHEST)
    if kind == PARABOLA:
        return held * held
    if kind == LOG:
        return np.log(np.abs(held - zero) + 1e-12) if np.isfinite(zero) else np.zeros_like(u)
    return np.sqrt((held - KINKS[kind - FIRST_KINK]) ** 2 + ROUNDING**2)


@dataclass(frozen=True)
class Triangular(Layer):
    """y = (x - centre) / scale for the rows with `rules`, which read a table of `features`."""

    features: list[tuple[int, int]]  # their rows and kinds
    zeros: Array
    rules: dict[int, Rule]  # in an order in which each needs only those before it
    parameters: float

    def forward(self, x: Array) -> tuple[Array, Array]:
        y, log_det = x.copy(), np.zeros(x.shape[1])
        for row, centre, log_scale in self._conditionals(x):
            y[row] = (x[row] - centre) * np.exp(-log_scale)
            log_det -= log_scale
        return y, log_det

    def backward(self, y: Array) -> Array:
        x = y.copy()
        for row, centre, log_scale in self._conditionals(x):
            x[row] = centre + y[row] * np.exp(log_scale)
        return x

    def _conditionals(self, x: Array) -> Iterator[tuple[int, Array, Array]]:
        table, known = np.empty((len(self.features), x.shape[1])), set[int]()
        for own, rule in self.rules.items():
            for place in {*rule.centre.features, *rule.log_scale.features} - known:
                row, kind = self.features[place]
                table[place] = _feature(kind, x[row], self.zeros[row])
                known.add(place)
            yield own, rule.centre(table), np.clip(rule.log_scale(table), *rule.limits)


def fit_triangular(
    sample: WeightedSample, zeros: Array | float = np.nan, family: Family = SUPPLE, way: int = 1
) -> Triangular | None:
    """For standardised points, from the last with a `way` of -1. None if none follows another."""
    x, order = sample.x, np.arange(len(sample.x))[::way]
    is_aside = (x.min(axis=1) > zeros) | (x.max(axis=1) < zeros)
    zeros = np.where(is_aside & (np.abs(zeros) < FARTHEST), zeros, np.nan)
    features = [(row, kind) for row in order for kind in range(len(family.centre))]
    table = np.array([_feature(kind, x[row], zeros[row]) for row, kind in features])
    every = _rules(Regressions(sample, table), x[order], family)
    terms = [len(rule.centre.features + rule.log_scale.features) for rule in every]
    rules = {row: rule for row, rule, own in zip(order, every, terms, strict=True) if own}
    return Triangular(features, zeros, rules, sum(terms)) if rules else None


def _rules(regress: Regressions, values: Array, family: Family) -> list[Rule]:
    """The centre and the scale in turn, since each is best fitted when the other is known."""
    centres = regress(values, left := np.arange(len(values)), family.centre)
    residuals = values - regress.values(centres)
    scales = regress(np.log(np.abs(residuals) + 1e-12) - _LOG_NORMAL, left, family.log_scale)
    for step in range(1, SCALE_STEPS * REWEIGHTINGS + 1):  # of Fisher's scoring
        logs = regress.values(scales[left]).clip(-_LARGEST_LOG, _LARGEST_LOG)
        z2 = (residuals[left] ** 2 + 1e-24) * np.exp(-2 * logs)
        wanted = logs + ((_ROBUST + 1) * z2 / (_ROBUST + z2) - 1) * (_ROBUST + 3) / (2 * _ROBUST)
        scales[left] = regress(wanted, left, family.log_scale)
        if not len(left := left[[bool(each.features) for each in scales[left]]]):
            break
        if step % SCALE_STEPS == 0:
            logs = regress.values(scales[left]).clip(-_LARGEST_LOG, _LARGEST_LOG)
            centres[left] = regress(values[left], left, family.centre, np.exp(-2 * logs))
            residuals[left] = values[left] - regress.values(centres[left])
    logs = regress.values(scales).clip(-_LARGEST_LOG, _LARGEST_LOG)
    limits = zip(logs.min(axis=1) - BEYOND, logs.max(axis=1) + BEYOND, strict=True)
    return list(map(Rule, centres, scales, limits))
