"""A user's model: the one object that Python, a config and a plugin all build, and its checks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any, Literal

from numpy.typing import ArrayLike

from ..core.settings import Count, Dimension, Expected, Flag, Real, Setting, Through, canonical
from ..errors import InputError
from ..usercode.source import Source
from .domain import Domain
from .priors import Prior, is_written_out
from .programs.checks import checked_program
from .programs.domain import ProgramDomain
from .programs.program import Program
from .transform import PriorTransform
from .weighted_domains import CubeDomain, PriorDomain

Function = Callable[..., ArrayLike] | str
Arguments = dict[str, Any]
DENSITIES = ("log_density", "log_likelihood")
FUNCTIONS = (*DENSITIES, "gradient", "hessian", "prior_transform")


def _listed(value: Any) -> Any:
    items = own if isinstance(own := canonical(value), list) else [own]
    if not all(type(item) in (int, str) for item in items):
        raise ValueError("neither a name nor a position")
    return items


_OPTIONS = (
    Setting("dim", Dimension),
    Setting("vectorized", Flag),
    Setting("names", Annotated[list[str], Expected("a list of names")]),
    Setting("periodic", Annotated[Any, Through(_listed), Expected("a list of names or positions")]),
    Setting("on_error", Literal["raise", "reject"]),
    Setting("max_batch", Count),
    Setting("mean", Annotated[list[Real], Expected("a list of numbers")]),
    Setting("log_z", Real),
)


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A density, or a likelihood with its prior, for `sample` and for a config's `target`.

    `log_density` maps `(n, dim)` points to `(n,)` values, or one point to one value if not
    `vectorized`. In its place, `log_likelihood` is multiplied by `prior`: SciPy distributions or
    numbers, in a list or by name. Beside `log_density`, a prior is only the place to start from.
    `prior_transform` stands in place of `prior`, and maps the unit cube to the parameters.

    The functions get `args` and `kwargs` too, at most `max_batch` points at once, and none outside
    `bounds`. With `on_error="reject"`, a point that raises or gives NaN has zero density.
    `periodic` has the names or positions of coordinates that wrap around. `mean` and `log_z` are
    the true values, against which a table measures errors.

    Raises `InputError` for a bad argument.
    """

    log_density: "Function | Model | None" = None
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
    mean: Sequence[float] | None = None
    log_z: float | None = None
    given: Arguments = field(init=False)

    def __post_init__(self) -> None:
        """Its fields become what they name, and `given` keeps them as they were written."""
        given = checked(unnested(self.arguments(), lambda model: model.given))
        loaded = {
            k: Source.read(v, Path()).load() if is_named(k, v) else v for k, v in given.items()
        }
        vars(self).update(_DEFAULTS | checked(unnested(loaded, Model.arguments)), given=given)
        for name in FUNCTIONS:
            if not (getattr(self, name) is None or callable(getattr(self, name))):
                raise InputError(f"{name}: it must be a function, or file.py:name")
        self.domain()

    @classmethod
    def from_pymc(cls, model: Any, *, periodic: Sequence[str | int] | None = None) -> "Model":
        """The free variables of a `pymc.Model`, on their own scale. `log_z` is its evidence."""
        return cls(checked_program(_frontend("pymc").PymcProgram(model)), periodic=periodic)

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
        program = _frontend("numpyro").NumpyroProgram(function, args, kwargs)
        return cls(checked_program(program), periodic=periodic)

    def __repr__(self) -> str:
        return f"<aisbench.Model with {', '.join(self.arguments())}>"

    def arguments(self) -> Arguments:
        return _without_defaults({name: getattr(self, name) for name in ARGUMENTS})

    @property
    def function(self) -> Any:
        return self.log_likelihood if self.log_density is None else self.log_density

    def domain(self) -> Domain:
        periodic, is_likelihood = self.periodic or (), self.log_likelihood is not None
        if isinstance(self.function, Program):
            for name in self.arguments().keys() & {"prior", "prior_transform", "names", "bounds"}:
                raise InputError(f"{name} comes from the PyMC or NumPyro model; leave it out")
            return ProgramDomain(self.function, self.dim, self.mean, periodic)
        shared: Arguments = {
            name: getattr(self, name) for name in ("dim", "names", "bounds", "mean")
        }
        if callable(self.prior_transform):
            if self.prior is not None or not is_likelihood:
                raise InputError("prior_transform goes with log_likelihood, and in place of prior")
            transform = PriorTransform(self.prior_transform, self.vectorized)
            return CubeDomain(transform, periodic=periodic, **shared)
        if is_likelihood and self.prior is None:
            raise InputError("log_likelihood needs a prior")
        prior = None if self.prior is None else Prior(self.prior)
        return (PriorDomain if is_likelihood else Domain)(prior=prior, periodic=periodic, **shared)


_DEFAULTS = {each.name: each.default for each in fields(Model) if each.init}
ARGUMENTS = tuple(_DEFAULTS)


def _without_defaults(arguments: Mapping[str, Any]) -> Arguments:
    return {
        name: value
        for name, value in arguments.items()
        if value is not None and not (isinstance(value, str | bool) and value == _DEFAULTS[name])
    }


def is_named(name: str, value: Any) -> bool:
    """Whether this argument is given as `file.py:name`."""
    return isinstance(value, str) and name in (*FUNCTIONS, "prior")


def checked(arguments: Mapping[str, Any]) -> Arguments:
    """Those that are not at their default, with each plain one in its canonical spelling."""
    given = _without_defaults(arguments)
    if len(given.keys() & DENSITIES) != 1:
        raise InputError("give log_density, or log_likelihood with a prior; not both")
    if not isinstance(given.get("args", ()), list | tuple):
        raise InputError("args: expected a list, as in [data]")
    if not isinstance(given.get("kwargs", {}), Mapping):
        raise InputError("kwargs: expected a mapping, as in {scale: 2}")
    plain = [*_OPTIONS, *[Setting("prior", Any)] * is_written_out(given.get("prior"))]
    given |= {each.name: each.read(given[each.name]) for each in plain if each.name in given}
    return given | ({"bounds": canonical(given["bounds"])} if "bounds" in given else {})


def unnested(arguments: Mapping[str, Any], of: Callable[[Model], Arguments]) -> Arguments:
    """If the function is a `Model`: the arguments `of` that, and those that stand beside it."""
    others = _without_defaults(arguments)
    name = next((name for name in DENSITIES if isinstance(others.get(name), Model)), None)
    own = of(others.pop(name)) if name else {}
    for name in own.keys() & others.keys():
        if name != "dim" or own[name] != others[name]:
            raise InputError(f"{name}: it is given by the Model already; leave it out here")
    return own | others


def _frontend(library: str) -> ModuleType:
    try:
        return import_module(f".frontends.from_{library}", __package__)
    except ImportError as error:
        raise ImportError(
            f"from_{library} needs the extra: pip install '.[{library}]' ({error})"
        ) from None
