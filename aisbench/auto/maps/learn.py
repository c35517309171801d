"""Learns a map from weighted points to a standard normal, by the best of a few recipes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import cast

import numpy as np

from ...core.bijections import Layer, Map, Scaling
from ...kernels import Array
from ..tuning import Tuning
from .loss import loss
from .marginals import fit_marginals
from .quadratic import fit_quadratic
from .rotation import decorrelate, independent_axes
from .sample import WeightedSample
from .triangular import RIGID, fit_triangular

HEAD_START = 0.05  # for the rigid recipe, since no samples show how well a map holds beyond them
Fitter = Callable[[WeightedSample], Layer | None]


@dataclass(frozen=True)
class _Candidate:
    """A map so far, the standardised points that it leaves, and its average log determinant."""

    map: Map
    sample: WeightedSample
    log_det: float

    @classmethod
    def of(cls, map_: Map, sample: WeightedSample) -> "_Candidate":
        return cls(Map(), sample, 0.0).then(*map_.layers)

    def then(self, *layers: Layer) -> "_Candidate":
        """With these layers, and one that standardises the points again."""
        sample, log_det = self.sample.through(Map(layers))
        _, mean, deviation = sample.standardised(sample.x)
        scaling = Scaling(mean, deviation)
        sample, more = sample.through(scaling)
        return _Candidate(self.map.then(*layers, scaling), sample, self.log_det + log_det + more)

    @property
    def likelihood(self) -> float:
        """The average log density of the points, up to a constant, less Akaike's price."""
        squares = (self.sample.x**2).sum(axis=0) @ self.sample.w
        return self.log_det - 0.5 * squares - self.map.parameters / self.sample.count

    @cached_property
    def score(self) -> float:
        gaps = self.sample.log_pi + 0.5 * (self.sample.x**2).sum(axis=0)
        score = -loss(-self.likelihood, gaps, self.sample.w)
        return float(np.nan_to_num(score, nan=-np.inf))

    def regressed(self) -> "_Candidate":
        """With the Gaussian that fits the log densities, in place of that of the moments."""
        if (layer := fit_quadratic(self.sample)) is None:
            return self
        sample, log_det = self.sample.through(layer)
        return _Candidate(self.map.then(layer), sample, self.log_det + log_det)

    def grown(self, *fitters: Fitter) -> Iterator["_Candidate"]:
        """Itself, and then with each of these layers in turn that earns its price."""
        yield (candidate := self)
        for fitter in fitters:
            layer = fitter(candidate.sample)
            if (
                layer is not None
                and (longer := candidate.then(layer)).likelihood > candidate.likelihood
            ):
                yield (candidate := longer)


def _rigid(start: _Candidate, _: "_BaseMap") -> Iterator[_Candidate]:
    """Lines and parabolas alone, which hold beyond the points if at all. In both orders."""
    for order in np.arange(len(start.sample.x)), None:
        yield from start.grown(
            partial(fit_triangular, zeros=_zeros(start), order=order, family=RIGID)
        )


def _as_written(start: _Candidate, _: "_BaseMap") -> Iterator[_Candidate]:
    """Each coordinate follows those before it, as in a model that is written from the top down."""
    order = np.arange(len(start.sample.x))
    couple = partial(fit_triangular, zeros=_zeros(start), order=order)
    return start.grown(couple, fit_marginals, decorrelate)


def _drivers_first(start: _Candidate, _: "_BaseMap") -> Iterator[_Candidate]:
    return start.grown(partial(fit_triangular, zeros=_zeros(start)), fit_marginals, decorrelate)


def _copula(start: _Candidate, _: "_BaseMap") -> Iterator[_Candidate]:
    """Each coordinate is made normal before any is coupled to another."""
    normal = list(start.grown(fit_marginals))[-1]
    yield from normal.grown(decorrelate)
    yield from normal.grown(_couple, fit_marginals, decorrelate)


def _rotated(start: _Candidate, base_map: "_BaseMap") -> Iterator[_Candidate]:
    """The same along independent axes, which are looked for near the last ones."""
    deviation = cast(Scaling, start.map.layers[-1]).deviation[:, 0]
    layer = independent_axes(
        start.sample, None if base_map.axes is None else base_map.axes * deviation
    )
    base_map.axes = layer.matrix / deviation
    return start.then(layer).grown(fit_marginals, _couple, fit_marginals)


def _couple(sample: WeightedSample) -> Layer | None:
    return fit_triangular(sample, np.full(len(sample.x), np.nan))


def _zeros(start: _Candidate) -> Array:
    return start.map.forward(np.zeros((len(start.sample.x), 1)))[0][:, 0]


Recipe = Callable[[_Candidate, "_BaseMap"], Iterator[_Candidate]]
RECIPES: dict[str, Recipe] = {
    "rigid": _rigid,
    "as written": _as_written,
    "drivers first": _drivers_first,
    "copula": _copula,
    "rotated": _rotated,
}


@dataclass(eq=False)
class _BaseMap:
    """A map that was not learned from points, and the independent axes last found behind it."""

    map: Map
    regresses: bool
    axes: Array | None = None

    def best(self, recipe: Recipe, sample: WeightedSample) -> _Candidate:
        with np.errstate(all="ignore"):
            candidates = list(recipe(_Candidate.of(self.map, sample), self))
            candidates += [max(candidates, key=_score).regressed()] if self.regresses else []
            return max(candidates, key=_score)


def _score(candidate: _Candidate) -> float:
    return candidate.score


def _winner(candidates: dict[tuple[_BaseMap, Recipe], _Candidate]) -> tuple[_BaseMap, Recipe]:
    return max(candidates, key=lambda key: candidates[key].score + HEAD_START * (key[1] is _rigid))


class Learner:
    """Its maps begin with one of the `base_maps`. It remembers which did best, and how."""

    def __init__(self, base_maps: list[Map], tuning: Tuning) -> None:
        self._base_maps = [_BaseMap(each, tuning.regression) for each in base_maps]
        self._recipes = tuple(RECIPES[name] for name in tuning.recipes)
        self._base_map, self._recipe = self._base_maps[0], self._recipes[0]
        self._losses = self._rests = 0

    def learn(self, sample: WeightedSample) -> Map:
        return self._contest(sample, self._recipes)

    def _contest(self, sample: WeightedSample, recipes: tuple[Recipe, ...]) -> Map:
        """By each recipe behind the last best base map; behind the others, by that and rigid."""
        candidates = {
            (self._base_map, recipe): self._base_map.best(recipe, sample) for recipe in recipes
        }
        hopefuls = dict.fromkeys([_rigid, _winner(candidates)[1]])
        for base_map, recipe in product(self._base_maps, hopefuls):
            if base_map is not self._base_map:
                candidates[base_map, recipe] = base_map.best(recipe, sample)
        self._base_map, self._recipe = _winner(candidates)
        return candidates[self._base_map, self._recipe].map

    def learn_simply(self, sample: WeightedSample) -> Map:
        """By the rigid recipe, and by the last winner if that was another."""
        return self._contest(sample, tuple(dict.fromkeys([_rigid, self._recipe])))

    def refresh(self, sample: WeightedSample) -> Map:
        """By the last winner alone."""
        return self._base_map.best(self._recipe, sample).map

    def takes_a_turn(self) -> bool:
        """Learning is slow, so it sits out twice as many turns after each map that was not used."""
        self._rests -= 1
        return self._rests < 0

    def note(self, was_used: bool) -> None:
        self._losses = 0 if was_used else self._losses + 1
        self._rests = 2**self._losses - 1
