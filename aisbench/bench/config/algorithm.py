"""One entry of a config's `algorithm:`, and the settings that reach it."""

import difflib
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from ...core.settings import Setting, resolve_name, unknown_name
from ...runtime.recipes import BUILT_IN_SETTINGS, SamplerRecipe, cargo_of
from ...toolkit.harness.spec import Sampler
from .counts import ENTRY_KEYS
from .entries import LABEL, SAMPLER_KEYS, as_entry, read_sampler
from .section import Place, Section

_LENGTHS = {"T", "budget"}
_COLUMNS = {"algorithm", "label", "target", "trial", "status", "log_z", "ess", "evaluations"}


@dataclass(eq=False)
class Algorithm:
    recipe: SamplerRecipe
    sampler: Sampler
    label: str
    own: Section
    added: bool
    counts: Section  # its own numbers of trials

    @classmethod
    def read(cls, value: Any, place: Place, added: bool) -> "Algorithm":
        entry = as_entry(value, place, "algorithm")
        recipe = read_sampler(entry)
        with entry.place.blamed("algorithm: "):
            sampler = recipe.build()
            cargo_of([recipe], False)  # refuses what cannot reach a worker
        own = entry.without(SAMPLER_KEYS).respelled(ENTRY_KEYS)
        for key in own.keys() & ENTRY_KEYS & sampler.accepted().keys():
            own.at(key).fail(f"{key} is a number of trials here; rename the sampler's own setting")
        own, counts = own.without(ENTRY_KEYS), own.without(own.keys() - ENTRY_KEYS)
        return cls(recipe, sampler, entry.read(LABEL) or recipe.name, own, added, counts)

    def __post_init__(self) -> None:
        for key in self.own:
            if self.setting(key) is None:
                kind = f"setting of {self.recipe.name}"
                self.own.at(key).fail(unknown_name(kind, key, self.sampler.accepted()))

    def setting(self, key: str) -> Setting | None:
        setting = self.recipe.setting(self.sampler, key)
        return None if setting and setting.name in _COLUMNS else setting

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
        place, built_in = level.at(key), resolve_name(key, BUILT_IN_SETTINGS)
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
