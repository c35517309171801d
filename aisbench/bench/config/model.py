"""A user's model. Its arguments are read here alone, whether they come from Python or from YAML."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Annotated, Any, Literal

from numpy.typing import ArrayLike
from pydantic import StrictInt

from ...core.settings import (
    Count,
    Dimension,
    Doubtful,
    Expected,
    Flag,
    Grouped,
    Real,
    Setting,
    canonical,
)
from ...model.priors import is_written_out
from ...model.target import FunctionTarget
from ...runtime.recipes import TargetRecipe
from ...usercode.liveobject import LiveObject
from .code import read_code
from .libraries import numpyro_program, pymc_program
from .section import Place, Section

Function = Callable[..., ArrayLike] | str
_FUNCTIONS = ("python", "log_likelihood", "gradient", "hessian", "prior_transform")
_DIM = Setting("dim", Dimension, None)
_Coordinate = StrictInt | str
_OPTIONS = (
    Setting("vectorized", Flag),
    Setting("mean", Annotated[list[Real], Expected("a list of numbers")]),
    Setting("log_z", Real),
    Setting("names", Annotated[list[str], Expected("a list of names")]),
    Setting("on_error", Annotated[Literal["raise", "reject"], Expected("raise or reject")]),
    Setting("max_batch", Count),
    Setting(
        "periodic",
        Annotated[list[_Coordinate] | _Coordinate, Expected("a list of names or positions")],
    ),
)
_KEYS = [*_FUNCTIONS, "prior", "bounds", "args", "kwargs", "label", "data", "dim"]
_KEYS += [each.name for each in _OPTIONS]
_CHANGE_NUMBERS = ("is_likelihood", "prior", "bounds", "on_error", "max_batch", "periodic")
_HERE = Place(name="Model")


@dataclass(frozen=True, eq=False)
class Model:
    """A density, or a likelihood with its prior, for `sample` and for a config's `target`.

    The arguments are those of `sample` that describe a model, and two more. `periodic` has the
    names or positions of coordinates that wrap around, whose period is the width of their prior or
    bounds. `prior_transform` stands in place of `prior`, and maps points of the unit cube to the
    parameters; it needs `dim`, and follows `vectorized`.

    Raises `InputError` for a bad argument.
    """

    log_density: Function | None = None
    dim: int | None = None
    _: KW_ONLY
    log_likelihood: Function | None = None
    prior: Any = None
    prior_transform: Function | None = None
    names: Sequence[str] | None = None
    bounds: Any = None
    periodic: Sequence[str | int] | None = None
    vectorized: bool = True
    gradient: Function | None = None
    hessian: Function | None = None
    args: Sequence[Any] | None = None
    kwargs: Mapping[str, Any] | None = None
    on_error: Literal["raise", "reject"] = "raise"
    max_batch: int | None = None

    def __post_init__(self) -> None:
        read_model(as_section(self._given(), _HERE))

    @classmethod
    def from_pymc(cls, model: Any, *, periodic: Sequence[str | int] | None = None) -> "Model":
        """The free variables of a `pymc.Model`, on their own scale. `log_z` is its evidence."""
        return cls(pymc_program(model), periodic=periodic)

    @classmethod
    def from_numpyro(
        cls,
        function: Callable[..., Any],
        /,
        *args: Any,
        periodic: Sequence[str | int] | None = None,
        **kwargs: Any,
    ) -> "Model":
        """The latent sites of a NumPyro model with these arguments. `log_z` is its evidence."""
        return cls(numpyro_program(function, args, kwargs), periodic=periodic)

    def __repr__(self) -> str:
        return f"<aisbench.Model with {', '.join(self._given())}>"

    def _given(self) -> dict[str, Any]:
        return given_arguments(**{each.name: getattr(self, each.name) for each in fields(self)})

    def _merged(self, others: Section) -> Section:
        """Its arguments, and those that stand beside it where it is named."""
        merged = as_section(self._given(), others.place)
        for key, value in others.items():
            if key in merged and (key != "dim" or merged[key] != value):
                others.at(key).fail(f"{key} is given by the Model already; leave it out here")
            merged.put(key, value, others.at(key))
        return merged

    def _build(self, others: dict[str, Any], in_folder: Callable[[Any], Any]) -> FunctionTarget:
        """For the recipe of a file in which it was found."""
        merged = self._merged(Section.of(others, _HERE, "target"))
        for key in merged.keys() & _FUNCTIONS:
            merged[key] = in_folder(merged[key])
        return _read(merged)[1]


def given_arguments(**arguments: Any) -> dict[str, Any]:
    """Those of a `Model`'s arguments that are not at their default."""
    defaults = {each.name: each.default for each in fields(Model)}
    return {
        name: value
        for name, value in arguments.items()
        if value is not None and not (isinstance(value, str | bool) and value == defaults[name])
    }


def as_section(arguments: Mapping[str, Any], place: Place) -> Section:
    """A `Model`'s arguments under a config's keys."""
    if not arguments.keys() & {"log_density", "log_likelihood"}:
        place.fail("give log_density, or log_likelihood with a prior")
    keyed = {"python" if name == "log_density" else name: v for name, v in arguments.items()}
    return Section.of(keyed, place, "target")


def read_model(entry: Section) -> TargetRecipe:
    return _read(entry)[0]


def _read(entry: Section) -> tuple[TargetRecipe, FunctionTarget]:
    entry = entry.only(_KEYS, "key of a target")
    if "python" in entry and "log_likelihood" in entry:
        entry.at("python").fail("give either a log density or log_likelihood, not both")
    key = "python" if "python" in entry else "log_likelihood"
    if isinstance(entry[key], Model):
        return _read(entry[key]._merged(entry.without([key])))

    options = {each.name: entry.read(each) for each in _OPTIONS if each.name in entry}
    if "periodic" in options and not isinstance(options["periodic"], list):
        options["periodic"] = [options["periodic"]]
    code = {key: read_code(entry, key) for key in _FUNCTIONS if key in entry}
    if "log_likelihood" in code:
        code["python"], options["is_likelihood"] = code.pop("log_likelihood"), True
    if "prior" in entry and is_written_out(entry["prior"]):
        options["prior"] = entry.read(Setting("prior", Any))
    elif "prior" in entry:
        code["prior"] = read_code(entry, "prior")
    if "bounds" in entry:
        options["bounds"] = canonical(entry["bounds"])
    code |= {key: _extra_arguments(entry, key) for key in ("args", "kwargs") if key in entry}

    chosen = {k: options[k] for k in _CHANGE_NUMBERS if options.get(k) not in (None, "raise")}
    release = str(options.get("vectorized", True))
    release += json.dumps(chosen, default=repr) if chosen else ""
    recipe = TargetRecipe(code["python"].name, {"dim": entry.read(_DIM)}, code, release, options)
    with entry.place.blamed("target: " * (entry.place != _HERE)):
        target = recipe.build()
    assert isinstance(target, FunctionTarget)
    return replace(recipe, settings={"dim": target.dim}, revision=target.revision), target


def _extra_arguments(entry: Section, key: str) -> LiveObject:
    if key == "args" and not isinstance(entry[key], list | tuple):
        entry.at(key).fail("args: expected a list, as in [data]")
    if key == "kwargs" and not isinstance(entry[key], Mapping):
        entry.at(key).fail("kwargs: expected a mapping, as in {scale: 2}")
    with entry.at(key).blamed():
        return LiveObject(_plain(entry[key]))


def _plain(value: Any) -> Any:
    """A config's mappings and lists as Python's own, which a user's function may expect."""
    if isinstance(value, Section):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, Grouped | Doubtful):
        return Setting("args", Any).read(value)  # which refuses it
    return list(map(_plain, value)) if type(value) is list else value
