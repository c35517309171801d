"""Learns a map from weighted points to a standard normal, by the best of a few recipes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import cast

import numpy as np

from ...core.bijections import Layer, Map, Scaling
from ...kernels import Array
from .cloud import Cloud
from .loss import loss
from .marginals import fit_marginals
from .quadratic import fit_quadratic
from .rotation import decorrelate, independent_axes
from .triangular import RIGID, fit_triangular

HEAD_START = 0.05  # for the rigid recipe, since no samples show how well a map holds beyond them
Fitter = Callable[[Cloud], Layer | None]


@dataclass(frozen=True)
class _Draft:
    """A map so far, the standardised points that it leaves, and its average log determinant."""

    map: Map
    cloud: Cloud
    log_det: float

    @classmethod
    def of(cls, map_: Map, cloud: Cloud) -> "_Draft":
        return cls(Map(), cloud, 0.0).then(*map_.layers)

    def then(self, *layers: Layer) -> "_Draft":
        """With these layers, and one that standardises the points again."""
        cloud, log_det = self.cloud.through(Map(layers))
        _, mean, deviation = cloud.standardised(cloud.x)
        scaling = Scaling(mean, deviation)
        cloud, more = cloud.through(scaling)
        return _Draft(self.map.then(*layers, scaling), cloud, self.log_det + log_det + more)

    @property
    def likelihood(self) -> float:
        """The average log density of the points, up to a constant, less Akaike's price."""
        squares = (self.cloud.x**2).sum(axis=0) @ self.cloud.w
        return self.log_det - 0.5 * squares - self.map.parameters / self.cloud.count

    @cached_property
    def score(self) -> float:
        gaps = self.cloud.heights + 0.5 * (self.cloud.x**2).sum(axis=0)
        score = -loss(-self.likelihood, gaps, self.cloud.w)
        return float(np.nan_to_num(score, nan=-np.inf))

    def polished(self) -> "_Draft":
        """With the Gaussian that fits the heights, in place of the one that fits the points."""
        if (layer := fit_quadratic(self.cloud)) is None:
            return self
        cloud, log_det = self.cloud.through(layer)
        return _Draft(self.map.then(layer), cloud, self.log_det + log_det)

    def grown(self, *fitters: Fitter) -> Iterator["_Draft"]:
        """Itself, and then with each of these layers in turn that earns its price."""
        yield (draft := self)
        for fitter in fitters:
            layer = fitter(draft.cloud)
            if layer is not None and (longer := draft.then(layer)).likelihood > draft.likelihood:
                yield (draft := longer)


def _rigid(start: _Draft, _: "_Chart") -> Iterator[_Draft]:
    """Lines and parabolas alone, which hold beyond the points if at all. In both orders."""
    for order in np.arange(len(start.cloud.x)), None:
        yield from start.grown(
            partial(fit_triangular, zeros=_zeros(start), order=order, family=RIGID)
        )


def _as_written(start: _Draft, _: "_Chart") -> Iterator[_Draft]:
    """Each coordinate follows those before it, as in a model that is written from the top down."""
    order = np.arange(len(start.cloud.x))
    couple = partial(fit_triangular, zeros=_zeros(start), order=order)
    return start.grown(couple, fit_marginals, decorrelate)


def _drivers_first(start: _Draft, _: "_Chart") -> Iterator[_Draft]:
    return start.grown(partial(fit_triangular, zeros=_zeros(start)), fit_marginals, decorrelate)


def _copula(start: _Draft, _: "_Chart") -> Iterator[_Draft]:
    """Each coordinate is made normal before any is coupled to another."""
    normal = list(start.grown(fit_marginals))[-1]
    yield from normal.grown(decorrelate)
    yield from normal.grown(_couple, fit_marginals, decorrelate)


def _turned(start: _Draft, chart: "_Chart") -> Iterator[_Draft]:
    """The same along independent axes, which are looked for near the last ones."""
    deviation = cast(Scaling, start.map.layers[-1]).deviation[:, 0]
    layer = independent_axes(start.cloud, None if chart.axes is None else chart.axes * deviation)
    chart.axes = layer.matrix / deviation
    return start.then(layer).grown(fit_marginals, _couple, fit_marginals)


def _couple(cloud: Cloud) -> Layer | None:
    return fit_triangular(cloud, np.full(len(cloud.x), np.nan))


def _zeros(start: _Draft) -> Array:
    return start.map.forward(np.zeros((len(start.cloud.x), 1)))[0][:, 0]


Recipe = Callable[[_Draft, "_Chart"], Iterator[_Draft]]
RECIPES: tuple[Recipe, ...] = (_rigid, _as_written, _drivers_first, _copula, _turned)


@dataclass(eq=False)
class _Chart:
    """A map that was not learned from points, and the independent axes last found behind it."""

    map: Map
    axes: Array | None = None

    def best(self, recipe: Recipe, cloud: Cloud) -> _Draft:
        with np.errstate(all="ignore"):
            drafts = list(recipe(_Draft.of(self.map, cloud), self))
            drafts += [draft.polished() for draft in drafts]
            return max(drafts, key=_score)


def _score(draft: _Draft) -> float:
    return draft.score


def _winner(drafts: dict[tuple[_Chart, Recipe], _Draft]) -> tuple[_Chart, Recipe]:
    return max(drafts, key=lambda key: drafts[key].score + HEAD_START * (key[1] is _rigid))


class Learner:
    """Its maps begin with one of the `charts`. It remembers which, and by what recipe, did best."""

    def __init__(self, charts: list[Map]) -> None:
        self._charts = [_Chart(each) for each in charts]
        self._chart, self._recipe = self._charts[0], RECIPES[0]
        self._losses = self._rests = 0

    def learn(self, cloud: Cloud) -> Map:
        return self._contest(cloud, RECIPES)

    def _contest(self, cloud: Cloud, recipes: tuple[Recipe, ...]) -> Map:
        """By each recipe in the chart that did best last time; in the others, by that and rigid."""
        drafts = {(self._chart, recipe): self._chart.best(recipe, cloud) for recipe in recipes}
        hopefuls = dict.fromkeys([_rigid, _winner(drafts)[1]])
        for chart, recipe in product(self._charts, hopefuls):
            if chart is not self._chart:
                drafts[chart, recipe] = chart.best(recipe, cloud)
        self._chart, self._recipe = _winner(drafts)
        return drafts[self._chart, self._recipe].map

    def learn_simply(self, cloud: Cloud) -> Map:
        """By the rigid recipe, and by the last winner if that was another."""
        return self._contest(cloud, tuple(dict.fromkeys([_rigid, self._recipe])))

    def refresh(self, cloud: Cloud) -> Map:
        """By the last winner alone."""
        return self._chart.best(self._recipe, cloud).map

    def takes_a_turn(self) -> bool:
        """Learning is slow, so it sits out twice as many turns after each map that was not used."""
        self._rests -= 1
        return self._rests < 0

    def note(self, was_used: bool) -> None:
        self._losses = 0 if was_used else self._losses + 1
        self._rests = 2**self._losses - 1
