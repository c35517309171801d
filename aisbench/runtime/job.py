"""All that decides a trial: its target, sampler and settings, their identity, and its seeds."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from ..core.settings import Settings
from ..core.target import FREE, Prices
from ..kernels import Array
from ..toolkit.harness.spec import Sampler
from .recipes import IntegrandRecipe, Recipe, SamplerRecipe, TargetRecipe, digest_of

_SMOKE_SIZE = {"T": 2, "K": 20, "budget": 2000}


def data_seeds(seed: int, numbers: Iterable[int]) -> list[np.random.SeedSequence]:
    entropy = int(digest_of([seed, "data"])[:32], 16)
    return [np.random.SeedSequence(entropy, spawn_key=(number,)) for number in numbers]


def key_of(identity: dict[str, Any]) -> str:
    return digest_of(identity)[:32]


@cache
def record_type(fields: str) -> np.dtype[Any]:
    """Of a stored trial, from the JSON of its fields."""
    return np.dtype([(name, kind, tuple(shape)) for name, kind, shape in json.loads(fields)])


def fullest(*kinds: np.dtype[Any]) -> np.dtype[Any]:
    """A type of record with all the fields of these, and with their longest traces."""
    fields: dict[str, np.dtype[Any]] = {}
    for kind in sorted(kinds, key=lambda each: len(each.names or ()), reverse=True):
        for name in kind.names or ():
            fields[name] = max(fields.get(name, kind[name]), kind[name], key=lambda f: f.itemsize)
    return np.dtype(list(fields.items()))


def as_stored(records: Array, stored: np.dtype[Any]) -> Array:
    """Without the fields that a cell's other trials lack, and with traces as long as theirs.

    Trials that ran out of time may lack what their sampler notes at its end. That is then NaN.
    """
    names, own_names = stored.names or (), records.dtype.names or ()
    may_lack = "out_of_time" in own_names and records["out_of_time"].all()
    if records.dtype == stored or not (may_lack or set(names) <= set(own_names)):
        return records
    result = np.empty(len(records), stored)
    for name in names:
        own = records[name] if name in own_names else np.array(np.nan)
        if name.startswith("trace_"):
            own = own.take([*range(stored[name].shape[0] - 1), own.shape[1]], axis=1, mode="clip")
        result[name] = own
    return result


class Editions(NamedTuple):
    """Which of the ways in which the same code has behaved, in one store, as its data changed."""

    model: int = 0
    sampler: int = 0

    @classmethod
    def of(cls, identity: dict[str, Any]) -> "Editions":
        return cls(*identity.get("editions", ()))


@dataclass(frozen=True)
class Job:
    """All that a worker needs to run trials of a cell."""

    target: TargetRecipe
    sampler: SamplerRecipe
    settings: Settings
    chosen: Settings  # the settings that are not at their default
    seed: int
    trace: bool = False
    data_sets: int | None = None  # that the trials take in turn
    editions: Editions = Editions()
    integrands: tuple[IntegrandRecipe, ...] = ()
    prices: Prices = FREE
    is_free: bool = False  # whether the config has moved its sampler to the free coordinates
    cpu_limit: float | None = None  # in seconds

    @classmethod
    def of(
        cls,
        target: TargetRecipe,
        recipe: SamplerRecipe,
        sampler: Sampler,
        settings: Settings,
        seed: int,
        **others: Any,
    ) -> "Job":
        return cls(target, recipe, settings, sampler.chosen(settings), seed, **others)

    @classmethod
    def stored_as(
        cls, identity: dict[str, Any], target: TargetRecipe, recipe: SamplerRecipe
    ) -> "Job | None":
        """That of a stored cell, if it is of this target and this sampler, in these versions."""
        chosen = identity["settings"]
        settings = recipe.build().with_defaults(chosen) | chosen
        rest = identity["seed"], identity["trace"], identity.get("data_sets"), Editions.of(identity)
        integrands = tuple(IntegrandRecipe(*each) for each in identity.get("integrands", ()))
        rules = Prices(*identity.get("cost", FREE)), "free" in identity, identity.get("cpu_limit")
        job = cls(target, recipe, settings, chosen, *rest, integrands, *rules)
        return job if key_of(identity) == job.key else None

    @property
    def _names(self) -> dict[str, Any]:
        """Defaults are left out, so that a sampler can gain a setting and keep its seeds."""
        return {
            "target": self.target.name,
            "target_settings": self.target.settings,
            "algorithm": self.sampler.name,
            "settings": self.chosen,
        }

    @property
    def recipes(self) -> list[Recipe]:
        return [self.target, self.sampler, *self.integrands]

    @property
    def is_built_in(self) -> bool:
        return all(recipe.built_in for recipe in self.recipes)

    @property
    def identity(self) -> dict[str, Any]:
        """Stored trials are reused while all of this is unchanged."""
        return {
            **self._names,
            "seed": self.seed,
            "trace": self.trace,
            "versions": [self.sampler.version, self.target.version],
            **({"data_sets": self.data_sets} if self.data_sets else {}),
            **({"editions": list(self.editions)} if any(self.editions) else {}),
            **(
                {"integrands": sorted([f.name, f.size, f.key] for f in self.integrands)}
                if self.integrands
                else {}
            ),
            **({"cost": list(self.prices)} if any(self.prices) else {}),
            **({"free": True} if self.is_free else {}),
            **({"cpu_limit": self.cpu_limit} if self.cpu_limit else {}),
            "code": digest_of([self.target.fingerprint, self.sampler.fingerprint]),
        }

    @cached_property
    def key(self) -> str:
        return key_of(self.identity)

    def seeds(self, trials: list[int]) -> tuple[list[np.random.SeedSequence], ...]:
        """Each trial's own seed, and the seed of its data, which all cells share."""
        own = int(digest_of([self.seed, self._names])[:32], 16)
        numbers = [trial % self.data_sets for trial in trials] if self.data_sets else trials
        seeds = [np.random.SeedSequence(own, spawn_key=(trial,)) for trial in trials]
        return seeds, data_seeds(self.seed, numbers)

    def shrunk(self) -> "Job":
        """The same job at a size that shows only whether it runs."""
        small = {
            k: min(self.settings[k], most) for k, most in _SMOKE_SIZE.items() if k in self.settings
        }
        if "T" in small and "estimator" in self.settings:
            small.pop("budget", None)  # which might not pay for one iteration
        if self.sampler.built_in and (least := self.sampler.build().least_budget):
            small["budget"] = least(self.settings)
        sets = self.data_sets and 1
        return replace(
            self, settings=self.settings | small, chosen=self.chosen | small, data_sets=sets
        )
