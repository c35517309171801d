"""Reads a config's `integrands:`, and finds each one's size and truth on each target."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from ...core.integrands import Integrand
from ...core.settings import Expected, Real, Setting, unknown_name
from ...core.target import Target
from ...errors import TargetError
from ...kernels import Array
from ...kernels.vector.streams import Streams
from ...runtime.recipes import Code, IntegrandRecipe, cargo_of, code_of, digest_of
from ...usercode.ownership import describe
from ...usercode.source import Source
from .entries import data_of
from .section import Place, Section

_TRUTH = Setting(
    "truth",
    Annotated[Real | list[Real], Expected("a number, a list of them, or a mapping by target")],
    None,
)
_EXAMPLE = 'as in tail: {python: "mine.py:tail", truth: 0.04}'
_COLUMNS = re.compile(  # of `export`
    r"(mean|variance|mean_se)(_\d+)?|algorithm|label|target|trial|status|iteration|log_z(_se)?|n?ess"
    r"|ness_plain|kl|(cpu_)?seconds|(gradient_)?evaluations|max_weight|collapses|distrusted"
)
_PROBES = 257  # points at which a change in what it computes may show
# A truth by exact draws takes so many batches, of so many numbers, unless its error is this small.
_MOST_BATCHES, _BATCH_NUMBERS, _ENOUGH = 64, 2**20, 1e-4
_FEWEST_BATCHES = 8


@dataclass
class OnTarget:
    """An integrand on one target. `given` is its truth, if the config has that."""

    recipe: IntegrandRecipe
    target: Target
    given: Any
    place: Place

    @property
    def has_truth(self) -> bool:
        return self.given is not None or self.target.exact is not None

    @cached_property
    def about(self) -> dict[str, Any]:
        """As the plan has it: its `size`, its `truth`, and any `se` of that."""
        size, exact = self.recipe.size, self.target.exact
        if self.given is not None:
            return {"size": size, "truth": np.broadcast_to(self.given, size).tolist()}
        if exact is None:
            return {"size": size, "truth": None}
        integrand, rng = self.recipe.build(), Streams([np.random.SeedSequence(0)])
        means: list[Array] = []
        while len(means) < _MOST_BATCHES:
            x = exact.draw(rng, _BATCH_NUMBERS // max(self.target.dim, size))[0].T
            means.append(_values(integrand, x, self.place).mean(axis=0))
            truth, se = (
                np.mean(means, axis=0),
                np.std(means, axis=0) / max(len(means) - 1, 1) ** 0.5,
            )
            if len(means) >= _FEWEST_BATCHES and (se < _ENOUGH * np.abs(truth)).all():
                break
        if not (np.isfinite(truth).all() and truth.any()):
            self.place.fail(f"{integrand.name}: exact draws give {truth.tolist()}; give its truth")
        return {"size": size, "truth": truth.tolist(), "se": se.tolist()}


def read_integrands(
    top: Section, targets: Mapping[str, tuple[Any, Target]], settings: Collection[str]
) -> dict[str, dict[str, OnTarget]]:
    """By the target's label, and by name. No name may be that of one of the `settings`."""
    found: dict[str, dict[str, OnTarget]] = {label: {} for label in targets}
    declared = Section.of(top.get("integrands", {}), top.at("integrands"), "integrands")
    for name, value in declared.items():
        place = declared.at(name)
        if not name.isidentifier() or _COLUMNS.fullmatch(name) or name in settings:
            place.fail(
                f"{name} cannot name an integrand; choose a word that is no column or setting"
            )
        is_bare = isinstance(value, str) or callable(value)
        entry = Section.of({"python": value} if is_bare else value, place, name)
        entry = entry.only(["python", "truth", "data"], "key of an integrand")
        if "python" not in entry:
            place.fail(f"{name}: python is missing, {_EXAMPLE}")
        with entry.at("python").blamed():
            code = code_of("python", entry["python"], place.folder, data_of(entry))
            integrand = Integrand(name, code.load())
            cargo_of([IntegrandRecipe(name, 0, "", {"python": code})], False)
        for label, truth in _truths(entry, targets).items():
            target = targets[label][1]
            values = _values(integrand, _probes(target), place)
            if np.size(truth) not in (1, size := values.shape[1]):
                entry.at("truth").fail(
                    f"truth: {name} has {size} value(s) on {label}; give as many"
                )
            recipe = IntegrandRecipe(name, size, _key(name, code, values), {"python": code})
            found[label][name] = OnTarget(recipe, target, truth, place)
    return found


def _truths(entry: Section, targets: Mapping[str, tuple[Any, Target]]) -> dict[str, Any]:
    place = entry.at("truth")
    if not isinstance(entry.get("truth"), Mapping):
        if "truth" in entry and len({recipe.name for recipe, _ in targets.values()}) > 1:
            place.fail(f"truth: give each target its own, as in {{{next(iter(targets))}: 0.04}}")
        return dict.fromkeys(targets, entry.read(_TRUTH))
    by_label = Section.of(entry["truth"], place, "truth")
    for label in by_label.keys() - targets.keys():
        by_label.at(label).fail(f"truth: {unknown_name('target', label, targets)}")
    with place.blamed():
        return {
            label: _TRUTH.read(by_label[label]) if label in by_label else None for label in targets
        }


def _probes(target: Target) -> Array:
    """Rows, from within its support as far as that is known."""
    free, rng, count = target.free(), Streams([np.random.SeedSequence(0)]), _PROBES + target.dim
    source = free.exact or free.prior
    y = source.draw(rng, count) if source else rng.uniform(free.dim, count)
    return free.readout().parameters(y)[0].T


def _values(integrand: Integrand, points: Array, place: Place) -> Array:
    try:
        return integrand(points)
    except TargetError as error:
        place.fail(str(error))
    except Exception as error:
        place.fail(f"{integrand.name} must take (n, dim) points, but it raised {describe(error)}")


def _key(name: str, code: Code, values: Array) -> str:
    """Of the function and all that it reaches, so that the rest of its file may change."""
    data = (
        [pair for pair in code.hashes if not pair[0].endswith(".py")]
        if isinstance(code, Source)
        else []
    )
    digits = " ".join(f"{value:.7g}" for value in values.flat)
    return digest_of([name, code.state() or code.digest, data, digits])[:32]
