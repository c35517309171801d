"""Targets and samplers as a config names them: small recipes that any worker can build."""

import hashlib
import inspect
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, TypeAlias

from ..core.integrands import Integrand
from ..core.settings import Setting, Settings, changed, resolve_name, settings_of, unknown_name
from ..core.target import Target
from ..errors import InputError
from ..model.model import DENSITIES, FUNCTIONS, Model, checked, unnested
from ..model.priors import is_written_out
from ..model.programs.program import Program
from ..model.target import ModelTarget
from ..samplers import SAMPLERS
from ..targets import TARGETS
from ..toolkit.harness import function
from ..toolkit.harness.spec import Sampler
from ..usercode.cargo import Cargo
from ..usercode.liveobject import LiveObject
from ..usercode.ownership import describe
from ..usercode.source import Source
from .prior_mass import integrate_prior

Code: TypeAlias = Source | LiveObject
_BUILT_IN: dict[str, Mapping[str, Any]] = {"samplers": SAMPLERS, "targets": TARGETS}
BUILT_IN_SETTINGS = sorted({name for each in SAMPLERS.values() for name in each.accepted()})
_CHANGE_NUMBERS = ("prior", "bounds", "on_error", "max_batch", "periodic")  # of a model's options


def digest_of(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@cache
def plugins(kind: str) -> dict[str, EntryPoint]:
    """What installed packages register as `samplers` or `targets`, but not by a built-in name."""
    found = entry_points(group=f"aisbench.{kind}")
    return {each.name: each for each in found if resolve_name(each.name, _BUILT_IN[kind]) is None}


def known_name(kind: str, name: Any, what: str) -> str:
    """Of the built-in one or the plugin that `name` spells."""
    known = [*_BUILT_IN[kind], *plugins(kind)]
    if (found := resolve_name(name, known)) is None:
        raise InputError(unknown_name(what, name, known))
    return found


def _load_plugin(kind: str, name: str) -> Any:
    try:
        return plugins(kind)[name].load()
    except Exception as error:
        raise InputError(f"the plugin {name} cannot be loaded: {describe(error)}") from None


def plugin_version(kind: str, name: str) -> str:
    """Its package's version, and its module's source, which may change without a new version."""
    file = getattr(inspect.getmodule(_load_plugin(kind, name)), "__file__", None)
    source = hashlib.sha256(Path(file).read_bytes() if file else b"").hexdigest()
    return f"{getattr(plugins(kind)[name].dist, 'version', '')} {source}"


def code_of(name: str, value: Any, folder: Path, data: Sequence[str]) -> Code:
    """Of the argument with this name: `file.py:name`, or the object itself."""
    try:
        if isinstance(value, str):
            return Source.read(value, folder, data)
        if data and name not in ("args", "kwargs"):
            raise InputError("data files go with file.py:name; a function carries its own data")
        return LiveObject(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def cargo_of(recipes: Iterable["Recipe"], remote: bool) -> Cargo:
    """What a worker needs before it can build these."""
    parts = (code.cargo(remote) for recipe in recipes for code in recipe.code.values())
    return {key: load for part in parts for key, load in part.items()}


@dataclass(frozen=True)
class TargetRecipe:
    """`name` and `settings` seed the trials. `release` and the `code` also decide their reuse."""

    name: str
    settings: Settings
    code: Mapping[str, Code] = field(default_factory=dict)
    release: str = ""  # of a plugin, or how a user's model is called
    options: Settings = field(default_factory=dict)  # of a user's model

    @classmethod
    def of_name(cls, name: str, settings: Settings) -> "TargetRecipe":
        """Of a built-in target with valid settings, or of a plugin."""
        if name in TARGETS:
            return cls(name, changed(settings, settings_of(TARGETS[name])))
        return cls(name, settings, release=plugin_version("targets", name))

    @classmethod
    def of_model(
        cls, arguments: Mapping[str, Any], folder: Path = Path(), data: Sequence[str] = ()
    ) -> "TargetRecipe":
        """From those of a `Model`. The files that they name are relative to the `folder`."""
        given = checked(unnested(arguments, lambda model: model.given))
        is_code = {
            *FUNCTIONS,
            "args",
            "kwargs",
            *["prior"] * (not is_written_out(given.get("prior"))),
        }
        code = {k: code_of(k, v, folder, data) for k, v in given.items() if k in is_code}
        options = {k: v for k, v in given.items() if k not in is_code}
        chosen = {"is_likelihood": True} if "log_likelihood" in code else {}
        chosen |= {name: options[name] for name in _CHANGE_NUMBERS if name in options}
        release = str(options.get("vectorized", True)) + json.dumps(chosen, default=repr) * bool(
            chosen
        )
        recipe = cls("", {}, code, release, options)
        return replace(
            recipe, name=recipe.parts["python"].name, settings={"dim": recipe.build().dim}
        )

    @property
    def parts(self) -> dict[str, Code]:
        """Its code, by the keys of a config."""
        return {"python" if name in DENSITIES else name: own for name, own in self.code.items()}

    @cached_property
    def fingerprint(self) -> str:
        return digest_of([self.release, {key: each.digest for key, each in self.parts.items()}])

    @cached_property
    def key(self) -> str:
        return digest_of([self.name, self.settings, self.fingerprint, self.version])[:32]

    @cached_property
    def state(self) -> dict[str, str]:
        """Digests of the values that a user's functions reach, when it is first asked for."""
        return self.present_state()

    def present_state(self) -> dict[str, str]:
        """The prior is left out, since none of its values is kept."""
        states = {role: code.state() for role, code in self.parts.items() if role != "prior"}
        arguments = [states.pop(role, None) for role in ("args", "kwargs")]
        return {"arguments": digest_of(arguments), "values": digest_of(states)}

    @property
    def built_in(self) -> bool:
        return not (self.code or self.release) and self.name in TARGETS

    @property
    def version(self) -> int:
        """Of its numerics here; for a user's model, of the way in which it is called."""
        return (TARGETS[self.name] if self.built_in else ModelTarget).version

    @cached_property
    def complete_settings(self) -> Settings:
        known = settings_of(TARGETS[self.name]) if self.built_in else {}
        return {name: each.default for name, each in known.items()} | self.settings

    def build(self, remote: bool = False) -> Target:
        if self.built_in:
            return TARGETS[self.name](**self.settings)  # type: ignore[call-arg]
        model = self._own_model(remote) if self.code else self._plugins_model()
        if isinstance(model.function, Program) and model.function.mass is None:
            integrate_prior(model.function)
        return ModelTarget(model)

    def _own_model(self, remote: bool) -> Model:
        in_folder = partial(self.parts["python"].in_its_folder, remote)

        def found_in_file(model: Model) -> Settings:
            return {k: in_folder(v) if k in FUNCTIONS else v for k, v in model.arguments().items()}

        loaded = {name: each.load(remote) for name, each in self.code.items()}
        return Model(**unnested(loaded | self.options, found_in_file))

    def _plugins_model(self) -> Model:
        factory = _load_plugin("targets", self.name)
        try:
            made = factory(**self.settings)
            return made if isinstance(made, Model) else Model(**made)
        except Exception as error:
            raise InputError(f"the plugin {self.name} failed: {describe(error)}") from None


@dataclass(frozen=True)
class SamplerRecipe:
    name: str
    code: Mapping[str, Code] = field(default_factory=dict)
    release: str = ""  # of a plugin

    @classmethod
    def of_name(cls, spelled: Any) -> "SamplerRecipe":
        name = known_name("samplers", spelled, "algorithm")
        return cls(name, release="" if name in SAMPLERS else plugin_version("samplers", name))

    @classmethod
    def of_code(
        cls, value: Any, folder: Path = Path(), data: Sequence[str] = ()
    ) -> "SamplerRecipe":
        code = code_of("python", value, folder, data)
        return cls(code.name, {"python": code})

    def setting(self, sampler: Sampler, key: str) -> Setting | None:
        """Of the sampler that it builds, which a key spells. To a user's, `k` and `K` differ."""
        if self.built_in or len(key) > 1 or key == "σ":
            key = (
                resolve_name(key, sampler.accepted()) or resolve_name(key, BUILT_IN_SETTINGS) or key
            )
        return sampler.setting(key)

    @cached_property
    def fingerprint(self) -> str:
        return digest_of([self.release, [each.digest for each in self.code.values()]])

    @cached_property
    def key(self) -> str:
        return digest_of([self.name, self.fingerprint])[:32]

    @property
    def built_in(self) -> bool:
        return not (self.code or self.release) and self.name in SAMPLERS

    @property
    def version(self) -> int:
        return SAMPLERS[self.name].version if self.built_in else function.VERSION

    def build(self, remote: bool = False) -> Sampler:
        if self.built_in:
            return SAMPLERS[self.name]
        if self.code:
            return function.users_sampler(self.code["python"].load(remote))
        return function.users_sampler(_load_plugin("samplers", self.name))


@dataclass(frozen=True)
class IntegrandRecipe:
    """`key` changes with what it computes. One that is known only from a store has no `code`."""

    name: str
    size: int
    key: str
    code: Mapping[str, Code] = field(default_factory=dict)
    built_in = False

    def build(self, remote: bool = False) -> Integrand:
        return Integrand(self.name, self.code["python"].load(remote), self.size)


Recipe: TypeAlias = TargetRecipe | SamplerRecipe | IntegrandRecipe
