"""Reads an entry of `target:` or `algorithm:` into its recipe."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

from ...core.settings import Doubtful, Expected, Grouped, Setting, Text, settings_of
from ...errors import InputError
from ...model.model import ARGUMENTS, Model
from ...runtime.recipes import SamplerRecipe, TargetRecipe, known_name
from ...targets import TARGETS
from .section import Place, Section

LABEL = Setting("label", Text, None)
_DATA = Setting("data", Annotated[list[str] | str, Expected("a list of file paths")], [])
_MODEL_KEYS = ["python", *ARGUMENTS[1:], "label", "data"]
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


def read_target(entry: Section) -> TargetRecipe:
    if "name" not in entry:
        return _read_model(entry.only(_MODEL_KEYS, "key of a target"))
    with entry.at("name").blamed():
        name, given = (
            known_name("targets", entry["name"], "target"),
            entry.without(["name", "label"]),
        )
        known = (
            settings_of(TARGETS[name]) if name in TARGETS else {k: Setting(k, Any) for k in given}
        )
        given = given.only(known, f"setting of {name}")
        return TargetRecipe.of_name(name, {key: given.read(known[key]) for key in known})


def _read_model(entry: Section) -> TargetRecipe:
    """The message of a `Model` starts with the argument at fault, if there is one."""
    arguments, data = dict(entry.without(["python", "label", "data"])), data_of(entry)
    try:
        arguments |= {key: _plain(entry[key]) for key in ("args", "kwargs") if key in entry}
        arguments["log_density"] = entry.get("python")
        return TargetRecipe.of_model(arguments, entry.place.folder, data)
    except InputError as error:
        message = re.sub("^(give )?log_density(?=[:,])", r"\1python", str(error))
        key = message.partition(":")[0]
        entry.at(key).fail(message if key in entry else f"target: {message}")


def _plain(value: Any) -> Any:
    """A config's mappings and lists as Python's own, which a user's function may expect."""
    if isinstance(value, Section):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, Grouped | Doubtful):
        return Setting("args", Any).read(value)  # which refuses it
    return list(map(_plain, value)) if type(value) is list else value


def data_of(entry: Section) -> list[str]:
    paths = entry.read(_DATA)
    return [paths] if isinstance(paths, str) else paths


def read_sampler(entry: Section) -> SamplerRecipe:
    if "python" in entry:
        with entry.at("python").blamed():
            return SamplerRecipe.of_code(entry["python"], entry.place.folder, data_of(entry))
    if "data" in entry:
        entry.at("data").fail("data goes only with python")
    with entry.at("name").blamed():
        return SamplerRecipe.of_name(entry["name"])
