"""Learns a map from weighted points to a standard normal, by the best of a few recipes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...core.bijections import Layer, Map, Scaling
from ...kernels import Array
from ..tuning import Tuning
from ..weighted import WeightedSample
from .marginals import fit_marginals
from .quadratic import fit_quadratic
from .rotation import decorrelate, independent_axes
from .triangular import RIGID, fit_triangular

HEAD_START = 0.05  # for the rigid recipe, since no samples show how well a map holds beyond them
Fitter = Callable[[WeightedSample], Layer | None]


@dataclass(frozen=True)
class _Candidate:
    """A map so far, and the sample behind it."""

    map: Map
    sample: WeightedSample

    def then(self, *layers: Layer) -> "_Candidate":
        return _Candidate(self.map.then(*layers), self.sample.through(Map(layers)))

    def standardised(self) -> "_Candidate":
        return self.then(Scaling(*self.sample.standardised(self.sample.x)[1:]))

    @cached_property
    def _gaps(self) -> Array:
        return self.sample.log_pi + 0.5 * np.einsum("ij,ij->j", self.sample.x, self.sample.x)

    @property
    def surprise(self) -> float:
        """Minus the average log density of the points, up to a constant, with Akaike's price."""
        return self._gaps @ self.sample.w + self.map.parameters / self.sample.ess

    @cached_property
    def loss(self) -> float:
        return self.sample.loss(self._gaps, self.map.parameters)

    def grown(self, *fitters: Fitter) -> Iterator["_Candidate"]:
        """Itself, and then with each of these layers in turn that earns its price."""
        yield (last := self)
        for fitter in fitters:
            longer = (layer := fitter(last.sample)) and last.then(layer).standardised()
            if longer and longer.surprise < last.surprise:
                yield (last := longer)


def _recipe(name: str, start: _Candidate, axes: Array) -> list[_Candidate]:
    """The candidates on its way. `axes` are the last independent ones, and are updated."""
    zeros = start.map.forward(np.zeros((len(start.sample.x), 1)))[0][:, 0]
    couple = partial(fit_triangular, zeros=zeros)
    match name:
        case "rigid":  # lines and parabolas alone, which hold beyond the points if at all
            return _both_ways(start, partial(couple, family=RIGID))
        case "as written":  # as suits a model that is written from the top down
            first = min(_both_ways(start, couple), key=lambda each: each.loss)
            return [*first.grown(fit_marginals, decorrelate)]
        case "copula":  # each coordinate is made normal before any is coupled to another
            *_, normal = start.grown(fit_marginals)
            coupled = normal.grown(fit_triangular, fit_marginals, decorrelate)
            return [*normal.grown(decorrelate), *coupled]
        case _:  # the same along independent axes
            axes[:] = (layer := independent_axes(start.sample, axes)).matrix
            turned = start.then(layer).standardised()
            return [*turned.grown(fit_marginals, fit_triangular, fit_marginals)]


def _both_ways(start: _Candidate, couple: Callable[..., Layer | None]) -> list[_Candidate]:
    return [each for way in (1, -1) for each in start.grown(partial(couple, way=way))]


class Learner:
    """Its maps begin with one of the `base_maps`. It remembers which did best, and how."""

    def __init__(self, base_maps: list[Map], tuning: Tuning) -> None:
        self._base_maps, self.tuning, self._recipe = base_maps, tuning, "rigid"
        self._base = self._losses = self._rests = 0
        self._axes: dict[int, Array] = {}

    def learn(self, sample: WeightedSample) -> Map:
        return self._contest(sample, {"rigid", *self.tuning.recipes})

    def learn_simply(self, sample: WeightedSample) -> Map:
        return self._contest(sample, {"rigid", self._recipe})

    def refresh(self, sample: WeightedSample) -> Map:
        """By the last winner alone."""
        return self._best(sample, self._base, {self._recipe})[2]

    def _contest(self, sample: WeightedSample, recipes: set[str]) -> Map:
        """By each recipe behind the last best base map; behind the others, by that and rigid."""
        found = {self._base: (first := self._best(sample, self._base, recipes))}
        for base in set(range(len(self._base_maps))) - {self._base}:
            found[base] = self._best(sample, base, {"rigid", first[1]})
        self._base = min(found, key=lambda base: found[base][0])
        _, self._recipe, map_ = found[self._base]
        return map_

    @np.errstate(all="ignore")
    def _best(self, sample: WeightedSample, base: int, recipes: set[str]) -> tuple[float, str, Map]:
        """The least loss behind this base map, and the recipe and the map that have it."""
        base_map, found = self._base_maps[base], []
        axes = self._axes.setdefault(base, np.eye(len(sample.x)))
        start = _Candidate(base_map, sample.through(base_map)).standardised()
        for name in sorted(recipes):
            best = min(_recipe(name, start, axes), key=lambda each: each.loss)
            if self.tuning.regression and (layer := fit_quadratic(best.sample)):
                best = min(best, best.then(layer), key=lambda each: each.loss)
            found.append((best.loss - HEAD_START * (name == "rigid"), name, best.map))
        return min(found, key=lambda each: each[0])

    def takes_a_turn(self) -> bool:
        """Learning is slow, so it sits out twice as many turns after each map that was not used."""
        self._rests -= 1
        return self._rests < 0

    def note(self, was_used: bool) -> None:
        self._losses = 0 if was_used else self._losses + 1
        self._rests = 2**self._losses - 1
