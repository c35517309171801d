"""One entry of a config's `algorithm:`, and the settings that reach it."""

import difflib
import logging
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from ...core.settings import Setting, resolve_name, unknown_name
from ...runtime.recipes import SamplerRecipe, cargo_of
from ...samplers import SAMPLERS
from ...toolkit.harness.spec import Sampler
from .counts import ENTRY_KEYS
from .entries import LABEL, SAMPLER_KEYS, as_entry, read_sampler
from .section import Place, Section

_log = logging.getLogger("aisbench")
_LENGTHS = {"T", "budget"}
_COLUMNS = {"algorithm", "label", "target", "trial", "status", "log_z", "ess", "evaluations"}
_BUILT_IN_SETTINGS = sorted({name for each in SAMPLERS.values() for name in each.accepted()})


@dataclass(eq=False)
class Algorithm:
    recipe: SamplerRecipe
    sampler: Sampler
    label: str
    own: Section
    added: bool
    counts: Section | None = None  # its own numbers of trials

    @classmethod
    def read(cls, value: Any, place: Place, added: bool) -> "Algorithm":
        entry = as_entry(value, place, "algorithm")
        recipe = read_sampler(entry)
        with entry.place.blamed("algorithm: "):
            sampler = recipe.build()
            cargo_of([recipe], False)  # refuses what cannot reach a worker
        own = entry.without(SAMPLER_KEYS)
        counts = Section(own.place)
        for key in list(own):
            if (name := resolve_name(key, ENTRY_KEYS)) and sampler.setting(key) is None:
                counts.add(name, own.pop(key), own.at(key))
            elif name and key not in sampler.accepted():
                _log.warning(
                    f"{recipe.name} has **settings, so it is given {key}, which then sets no "
                    "number of trials; name its settings in its signature to change that"
                )
        return cls(recipe, sampler, entry.read(LABEL) or recipe.name, own, added, counts)

    def __post_init__(self) -> None:
        for key in self.own:
            if self.setting(key) is None:
                kind = f"setting of {self.recipe.name}"
                self.own.at(key).fail(unknown_name(kind, key, self.sampler.accepted()))

    def setting(self, key: str) -> Setting | None:
        """The setting that a key spells. To a user's function, `k` and `K` are two names."""
        known, name = self.sampler.accepted(), key
        if self.recipe.built_in or len(key) > 1 or key == "σ":
            name = resolve_name(key, known) or resolve_name(key, _BUILT_IN_SETTINGS) or key
        return None if name in _COLUMNS else self.sampler.setting(name)

    def given(self, levels: list[Section], literal: Collection[str] = ()) -> Section:
        """The settings it takes, from the most general level to its own.

        A `literal` key of a shared level names another algorithm's setting, and spells no other.
        """
        merged = Section(self.own.place)
        for level in [*levels, self.own]:
            taken = Section(level.place)
            for key, value in level.items():
                setting = self.setting(key)
                if setting and (setting.name == key or key not in literal or level is self.own):
                    taken.add(setting.name, value, level.at(key))
            if _LENGTHS & taken.keys():
                merged = merged.without(_LENGTHS)
            for name, value in taken.items():
                merged.put(name, value, taken.at(name))
        if self.sampler.takes_T_or_budget and merged.keys() >= _LENGTHS:
            merged.at("budget").fail(f"{self.recipe.name} takes T or budget, not both; remove one")
        return merged

    def axes(self, given: Section) -> dict[str, list[Any]]:
        axes = {}
        for name in given:
            setting = self.setting(name)
            assert setting is not None
            with given.at(name).blamed():
                axes[name] = [setting.read(value) for value in given.listed(name)]
        return axes


def check_taken(level: Section, algorithms: list[Algorithm], top_keys: list[str]) -> None:
    """Refuse a shared key that no algorithm takes, or that looks like a slip for another key."""
    named = [name for algorithm in algorithms for name in algorithm.sampler.accepted()]
    for key in level:
        place, built_in = level.at(key), resolve_name(key, _BUILT_IN_SETTINGS)
        if resolve_name(key, top_keys):
            place.fail(f"{key} belongs at the top level, not in a case")
        if not any(algorithm.setting(key) for algorithm in algorithms):
            if built_in:
                place.fail(f"no listed algorithm takes {built_in}; remove it")
            place.fail(unknown_name("key", key, [*named, "target", *top_keys]))
        if not built_in and not resolve_name(key, named):  # only a function's **settings takes it
            for near in difflib.get_close_matches(key, [*named, *top_keys], 1, cutoff=0.8):
                place.fail(
                    f"unknown key {key!r}; did you mean {near}? If it is a setting of your own "
                    "sampler, put it in that algorithm's mapping"
                )
