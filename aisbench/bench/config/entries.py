"""Reads an entry of `target:` or `algorithm:` into its recipe."""

from collections.abc import Mapping
from typing import Any

from ...core.settings import Setting, Text, changed, resolve_name, settings_of, unknown_name
from ...runtime.recipes import SamplerRecipe, TargetRecipe, plugin_version, plugins
from ...samplers import SAMPLERS
from ...targets import TARGETS
from .code import read_code
from .model import Model, read_model
from .section import Place, Section

LABEL = Setting("label", Text, None)
SAMPLER_KEYS = ("name", "python", "label", "data")


def as_entry(value: Any, place: Place, what: str) -> Section:
    """A name, a function, a model or a mapping, as a mapping with `name` or `python`."""
    if isinstance(value, str):
        value = {"python" if ".py:" in value else "name": value}
    elif callable(value) or isinstance(value, Model):
        value = {"python": value}
    if not isinstance(value, Mapping):
        place.fail(f"{what}: expected a name or a mapping; `aisbench list` shows the names")
    entry = Section.of(value, place, what).respelled(SAMPLER_KEYS)
    if what == "target" and "name" not in entry:
        entry = entry.respelled(["log_likelihood"])
        if "log_likelihood" in entry and "python" not in entry:
            return entry
    if ("name" in entry) == ("python" in entry):
        entry.place.fail(f"{what}: give either name or python (and label, to name your own)")
    return entry


def _known(entry: Section, kind: str, built_in: Mapping[str, Any], what: str) -> str:
    name = resolve_name(entry["name"], plugins(kind)) or resolve_name(entry["name"], built_in)
    if name is None:
        entry.at("name").fail(unknown_name(what, entry["name"], [*built_in, *plugins(kind)]))
    return name


def read_target(entry: Section) -> TargetRecipe:
    if "name" not in entry:
        return read_model(entry)
    name, given = _known(entry, "targets", TARGETS, "target"), entry.without(["name", "label"])
    if name in plugins("targets"):
        settings = {key: given.read(Setting(key, Any)) for key in given}
        with entry.place.blamed():
            return TargetRecipe(name, settings, release=plugin_version("targets", name))
    known = settings_of(TARGETS[name])
    given = given.only(known, f"setting of {name}")
    return TargetRecipe(name, changed({key: given.read(known[key]) for key in known}, known))


def read_sampler(entry: Section) -> SamplerRecipe:
    if "python" in entry:
        code = read_code(entry, "python")
        return SamplerRecipe(code.name, {"python": code})
    if "data" in entry:
        entry.at("data").fail("data goes only with python")
    name = _known(entry, "samplers", SAMPLERS, "algorithm")
    with entry.place.blamed():
        release = plugin_version("samplers", name) if name in plugins("samplers") else ""
    return SamplerRecipe(name, release=release)
