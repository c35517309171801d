"""Targets and samplers as a config names them: small recipes that any worker can build."""

import hashlib
import inspect
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, TypeAlias

from ..core.settings import Settings, resolve_name, settings_of
from ..core.target import Target
from ..errors import InputError
from ..model.target import FunctionTarget
from ..samplers import SAMPLERS
from ..targets import TARGETS
from ..toolkit.harness import function
from ..toolkit.harness.spec import Sampler
from ..usercode.cargo import Cargo
from ..usercode.liveobject import LiveObject
from ..usercode.ownership import describe
from ..usercode.source import Source

Code: TypeAlias = Source | LiveObject
# The names that no plugin could ever have. It keeps any other, even if that is built in later.
_RESERVED = {
    "samplers": (
        *("mis", "pis", "apis", "mapis", "pmc", "dm_pmc", "gr_pmc", "lr_pmc", "smc"),
        *("multiscale_pmc", "amis", "mixture_pmc", "npmc", "lais", "gapis", "gramis", "o_pmc"),
        *("cais", "auto", "exact", "quadrature"),
    ),
    "targets": (
        *("toy5", "gaussian_mixture", "apis_mixture", "wide_mixture", "narrow_mixture"),
        *("random_mixture", "generalized_gaussian_mixture", "banana", "funnel", "student_t"),
        *("bimodal", "logistic", "three_sensors", "six_sensors", "ar4", "mixture_means"),
        *("lotka_volterra", "reaction_network"),
    ),
}


def digest_of(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@cache
def plugins(kind: str) -> dict[str, EntryPoint]:
    """What installed packages register as `samplers` or `targets`, but not by a reserved name."""
    found = entry_points(group=f"aisbench.{kind}")
    return {each.name: each for each in found if resolve_name(each.name, _RESERVED[kind]) is None}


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


def cargo_of(recipes: Iterable["TargetRecipe | SamplerRecipe"], remote: bool) -> Cargo:
    """What a worker needs before it can build these."""
    parts = (code.cargo(remote) for recipe in recipes for code in recipe.code.values())
    return {key: load for part in parts for key, load in part.items()}


def _is_a_model(value: Any) -> bool:
    """A `Model`, which is read into a recipe and so cannot be imported here."""
    return type(value).__module__ == f"{__package__}.model"


@dataclass(frozen=True)
class TargetRecipe:
    """`name` and `settings` seed the trials. `release` and the `code` also decide their reuse."""

    name: str
    settings: Settings
    code: Mapping[str, Code] = field(default_factory=dict)
    release: str = ""  # of a plugin, or how a user's model is called
    options: Settings = field(default_factory=dict)  # of a user's model
    revision: int = 0  # what that model adds to the `version`

    @cached_property
    def fingerprint(self) -> str:
        return digest_of([self.release, {role: each.digest for role, each in self.code.items()}])

    @cached_property
    def key(self) -> str:
        return digest_of([self.name, self.settings, self.fingerprint, self.version])[:32]

    @cached_property
    def state(self) -> dict[str, str]:
        """Digests of the values that a user's functions reach, when it is first asked for."""
        return self.present_state()

    def present_state(self) -> dict[str, str]:
        """The prior is left out, since none of its values is kept."""
        states = {role: code.state() for role, code in self.code.items() if role != "prior"}
        arguments = [states.pop(role, None) for role in ("args", "kwargs")]
        return {"arguments": digest_of(arguments), "values": digest_of(states)}

    @property
    def built_in(self) -> bool:
        return not (self.code or self.release) and self.name in TARGETS

    @property
    def kind(self) -> type[Target]:
        return TARGETS[self.name] if self.built_in else FunctionTarget

    @property
    def version(self) -> int:
        """Of its numerics here; for a user's model, of the way in which it is called."""
        return self.kind.version + self.revision

    @cached_property
    def complete_settings(self) -> Settings:
        known = settings_of(TARGETS[self.name]) if self.built_in else {}
        return {name: each.default for name, each in known.items()} | self.settings

    def build(self, remote: bool = False) -> Target:
        if self.built_in:
            return TARGETS[self.name](**self.settings)  # type: ignore[call-arg]
        if self.code:
            parts = {role: each.load(remote) for role, each in self.code.items()}
            function, given = parts.pop("python"), parts | self.settings | self.options
            if not _is_a_model(function):
                return FunctionTarget(function, **given)
            others = {k: v for k, v in given.items() if v is not None and k != "is_likelihood"}
            return function._build(others, partial(self.code["python"].in_its_folder, remote))
        factory = _load_plugin("targets", self.name)
        try:
            if _is_a_model(made := factory(**self.settings)):
                return made._build({}, lambda function: function)
            parts = dict(made)
            if "log_likelihood" in parts:
                parts |= {"log_density": parts.pop("log_likelihood"), "is_likelihood": True}
            return FunctionTarget(**parts)
        except Exception as error:
            raise InputError(f"the plugin {self.name} failed: {describe(error)}") from None


@dataclass(frozen=True)
class SamplerRecipe:
    name: str
    code: Mapping[str, Code] = field(default_factory=dict)
    release: str = ""  # of a plugin

    @cached_property
    def fingerprint(self) -> str:
        return digest_of([self.release, [each.digest for each in self.code.values()]])

    @cached_property
    def key(self) -> str:
        return digest_of([self.name, self.fingerprint])[:32]

    @property
    def built_in(self) -> bool:
        return not (self.code or self.release) and self.name in SAMPLERS

    def build(self, remote: bool = False) -> Sampler:
        if self.built_in:
            return SAMPLERS[self.name]
        if self.code:
            return function.users_sampler(self.code["python"].load(remote))
        return function.users_sampler(_load_plugin("samplers", self.name))
