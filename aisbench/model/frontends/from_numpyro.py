"""A NumPyro model, as functions of its unconstrained sites laid end to end, in float64."""

import math
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import handlers
from numpyro.distributions import biject_to
from numpyro.infer import init_to_feasible, init_to_uniform
from numpyro.infer.util import constrain_fn

from ...core.layout import Labels
from ...errors import InputError
from ...kernels import Array
from ...usercode.liveobject import LiveObject
from ..padding import LARGE, SMALL, padded
from ..programs.program import IS_RANDOM, STARTS, Function, Program, Role, Terms, not_smooth
from . import numpyro_priors as priors
from .numpyro_priors import Site

_ONCE = {"xla_backend_optimization_level": 0}  # for a function that runs only a few times
_WITNESSES = 4  # points whose values tell that a worker's copy has the same data


@contextmanager
def _tracing_in_float64() -> Iterator[None]:
    """Without changing JAX's setting for the user's own code.

    While a trace is cached, JAX remembers each NumPy array in it at that trace's precision, and
    fails if it meets the array at another. So neither side's traces may outlive the switch.
    """
    is_switched = not jax.config.jax_enable_x64
    if is_switched:
        jax.clear_caches()
    try:
        with jax.enable_x64(True):
            yield
    finally:
        if is_switched:
            jax.clear_caches()


@dataclass(frozen=True)
class _Traced:
    """A function as JAX has traced it, with copies of all the data that it read."""

    jaxpr: Any
    data: list[Any]
    outputs: Any

    @classmethod
    def of(cls, function: Callable[..., Any], *example: Any) -> "_Traced":
        closed, shapes = jax.make_jaxpr(function, return_shape=True)(*example)
        data = [each if isinstance(each, jax.Array) else np.array(each) for each in closed.consts]
        return cls(closed.jaxpr, data, jax.tree.structure(shapes))

    def __call__(self, *arguments: Any) -> Any:
        return self.outputs.unflatten(jax.core.eval_jaxpr(self.jaxpr, self.data, *arguments))


class _Sites:
    """Runs the model's own Python, which happens only while JAX traces it."""

    def __init__(self, function: Any, args: Sequence[Any], kwargs: Mapping[str, Any]) -> None:
        self._function, self._args, self._kwargs = function, args, kwargs
        jax.eval_shape(self._survey)

    def _model(self) -> Any:
        """With its arguments, of which any that JAX has made float32 are float64."""

        def widened(value: Any) -> Any:
            is_single = isinstance(value, jax.Array) and value.dtype == jnp.float32
            return value.astype(float) if is_single else value

        kwargs = {name: widened(value) for name, value in self._kwargs.items()}
        return self._function(*map(widened, self._args), **kwargs)

    def _trace(self, seed: Any, **values: Any) -> dict[str, Site]:
        return handlers.trace(
            handlers.substitute(handlers.seed(self._model, seed), **values)
        ).get_trace()

    def _survey(self) -> None:
        def start(site: Site) -> Any:
            priors.check(site)
            return init_to_feasible(site)

        trace = self._trace(0, substitute_fn=start)
        latent = [site for site in trace.values() if priors.is_latent(site)]
        self.variables = list(map(priors.variable_of, latent))
        self._free_shapes = {site["name"]: priors.free_shape(site) for site in latent}
        self._squeezed = {site["name"] for site in latent if priors.is_squeezed(site)}
        self._discrete = {each.name for each in self.variables if each.is_discrete}
        self.dims = {name: own for name, site in trace.items() if (own := _dims(site))}

    def _split(self, point: Any, shapes: Mapping[str, tuple[int, ...]]) -> dict[str, Any]:
        parts = jnp.split(point, np.cumsum(list(map(math.prod, shapes.values())))[:-1])
        values = {name: own.reshape(shapes[name]) for name, own in zip(shapes, parts, strict=True)}
        return values | {name: values[name].astype(int) for name in self._discrete}

    def scored(self, point: Any, seed: Any) -> tuple[dict[str, Any], Any]:
        """The terms of the log density by name, and the parameters.

        NumPyro's own sum would apply a site's `scale` to its Jacobian too.
        """
        ours = self._split(point, self._free_shapes)
        own = {name: ours[name] for name in self._discrete | self._squeezed}
        free = {name: value for name, value in ours.items() if name not in own}
        model = handlers.substitute(handlers.seed(self._model, seed), own)
        own |= {k: v for k, v in constrain_fn(model, (), {}, free).items() if k in free}
        terms: dict[str, Any] = {}
        for name, site in self._trace(seed, data=own).items():
            if site["type"] == "sample":
                terms |= _terms(site, free.get(name))
        return terms, jnp.concatenate([jnp.ravel(own[name]) for name in ours], dtype=float)

    def deterministics(self, parameters: Any) -> dict[str, Any]:
        own = self._split(parameters, {each.name: each.shape for each in self.variables})
        trace = self._trace(0, data=own)
        return {name: s["value"] for name, s in trace.items() if s["type"] == "deterministic"}

    def draw(self, key: Any) -> Any:
        def start(site: Site) -> Any:
            is_flat = priors.is_latent(site) and priors.cannot_be_drawn(site)
            return init_to_uniform(site) if is_flat else None

        return self._joined(self._trace(key, substitute_fn=start))

    def unconstrained(self, parameters: Any) -> Any:
        own = self._split(parameters, {each.name: each.shape for each in self.variables})
        return self._joined(self._trace(0, data=own))

    def _joined(self, trace: Mapping[str, Site]) -> Any:
        def free(site: Site) -> Any:
            is_own = site["name"] in self._squeezed | self._discrete
            return site["value"] if is_own else biject_to(site["fn"].support).inv(site["value"])

        parts = [jnp.ravel(free(trace[each.name])) for each in self.variables]
        return jnp.concatenate(parts, dtype=float)


def _terms(site: Site, free: Any) -> dict[str, Any]:
    """`free` is its unconstrained value, if it has one. A `scale` on a prior is a likelihood."""
    name, value, scale = site["name"], jnp.asarray(site["value"]), site["scale"]
    if site["is_observed"]:
        term = jnp.sum(site["fn"].log_prob(value) * (1 if scale is None else scale))
        return {name: jnp.where(jnp.isnan(value).any() & jnp.isinf(term), jnp.nan, term)}
    support, log_prob = site["fn"].support, priors.prior_of(site).log_prob(value)
    if support.is_discrete:
        log_prob = jnp.where(support(value), log_prob, -jnp.inf)
    terms = {name: log_prob.sum()}
    if free is not None:
        terms[name] += jnp.sum(biject_to(support).log_abs_det_jacobian(free, value))
    if scale is not None:
        terms[f"the scale of {name}"] = jnp.sum((scale - 1) * jnp.nan_to_num(log_prob, neginf=0))
    return terms


def _dims(site: Site) -> list[str | None]:
    """Its plates' names, and the `event_dims` of its `infer`, as ArviZ reads them."""
    if site["type"] not in ("sample", "deterministic"):
        return []
    plates = {frame.dim: frame.name for frame in site.get("cond_indep_stack", ())}
    return [
        *map(plates.get, range(min(plates, default=0), 0)),
        *site.get("infer", {}).get("event_dims", ()),
    ]


class NumpyroProgram(Program):
    """A worker gets its arguments as they were at the start."""

    def __init__(
        self,
        function: Callable[..., Any],
        args: Sequence[Any],
        kwargs: Mapping[str, Any],
    ) -> None:
        if not callable(function):
            raise InputError("from_numpyro takes the model's function, and then its arguments")
        self._function, self._pickled = function, b""
        with suppress(InputError):  # which matters only once it is sent to a worker
            self._pickled = LiveObject((function, args, kwargs)).pickled
        with _tracing_in_float64():
            sites = _Sites(function, args, kwargs)
            super().__init__(sites.variables, [])
            self._scored = _Traced.of(sites.scored, np.zeros(self.size), 0)
            count = sum(math.prod(each.shape) for each in sites.variables)
            self._deterministics = _Traced.of(sites.deterministics, np.zeros(count))
            self._unconstrained = _Traced.of(sites.unconstrained, np.zeros(count))
            self._draws = _drawn(sites, self.size)
            names = jax.eval_shape(self._scored, np.zeros(self.size), 0)[0]
            derived = jax.eval_shape(self._deterministics, np.zeros(count))
        self.terms = tuple(dict.fromkeys([*self.variables, *names]))
        dims = {
            name: own for name, own in sites.dims.items() if name in (*self.variables, *derived)
        }
        self.labels = Labels(dims, {}, self._derive if derived else None)
        self._refuse_random()

    def _refuse_random(self) -> None:
        """The model gets a key, for `prng_key`, but its density must not depend on that."""
        if "random_" in str(self._scored.jaxpr):
            one, other = (self._each_term(self.terms, seed)(self.starts[:SMALL]) for seed in (0, 1))
            for column in np.flatnonzero(~np.isclose(one, other, equal_nan=True).all(axis=0)):
                raise not_smooth(self.terms[column], IS_RANDOM)

    @cached_property
    def _witnesses(self) -> Array:
        return self.run("terms", self.starts[:_WITNESSES])

    def __reduce__(self) -> tuple[Any, ...]:
        if not self._pickled:
            raise pickle.PicklingError("its NumPyro model cannot be pickled")
        return _arrived, (self._pickled, self.mass, self._witnesses)

    def _each_term(self, terms: Terms, seed: int = 0) -> Function:
        def of_one(point: Any) -> Any:
            found = self._scored(point, seed)[0]
            return jnp.stack([found[name] for name in terms])

        return _batched(of_one, self.size, (SMALL, SMALL), _ONCE)

    def compile(self, role: Role, terms: Terms) -> Function:
        def log_density(point: Any) -> Any:
            found = self._scored(point, 0)[0]
            return sum(found[name] for name in terms)

        if role == "terms":
            return self._each_term(terms)
        if role == "parameters":  # which are cheap
            return _batched(lambda point: self._scored(point, 0)[1], self.size, (LARGE, LARGE))
        of_one = jax.grad(log_density) if role == "gradient" else log_density
        return _batched(of_one, self.size, (SMALL, LARGE))

    def draw_prior(self) -> Array:
        return self._draws

    def unconstrained(self, parameters: Array) -> Array:
        return _batched(self._unconstrained, parameters.shape[1], (LARGE, LARGE), _ONCE)(parameters)

    def _derive(self, parameters: Array) -> dict[str, Array]:
        with _tracing_in_float64():
            found = jax.jit(jax.vmap(self._deterministics), compiler_options=_ONCE)(parameters)
        return {name: np.asarray(values) for name, values in found.items()}

    def aisbench_fingerprint(self) -> Any:
        data = [np.asarray(each) for each in self._scored.data if not _is_key(each)]
        return self._function, data, [f"{value:.9g}" for value in self._witnesses.ravel()]


def _is_key(value: Any) -> bool:
    return bool(jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key))


def _drawn(sites: _Sites, size: int) -> Array:
    """Where the prior cannot be drawn from, they are left to `starts`."""

    def draws() -> Any:
        return jax.vmap(sites.draw)(jax.random.split(jax.random.key(0), STARTS))

    try:
        return np.asarray(jax.jit(draws, compiler_options=_ONCE)())
    except (NotImplementedError, ImportError):  # some need another package
        return np.full((STARTS, size), np.nan)


def _batched(
    of_one: Callable[[Any], Any], width: int, sizes: tuple[int, int], options: Any = None
) -> Function:
    with _tracing_in_float64():
        function = jax.jit(jax.vmap(of_one), compiler_options=options)
        compiled = {size: function.lower(np.zeros((size, width))).compile() for size in set(sizes)}

    def of_many(points: Array) -> Array:
        with jax.enable_x64(True):
            parts = [(compiled[len(x)](x), count) for x, count in padded(points, *sizes)]
            return np.concatenate([np.asarray(values)[:count] for values, count in parts])

    return of_many


def _arrived(pickled: bytes, mass: Any, witnesses: Array) -> NumpyroProgram:
    """JAX's traces cannot travel, so a worker traces the model again."""
    program = NumpyroProgram(*pickle.loads(pickled))
    if not np.allclose(program._witnesses, witnesses, equal_nan=True):
        raise InputError(
            "the NumPyro model reads other data here than when its Model was made; pass them to "
            "from_numpyro as arguments"
        )
    program.mass = mass
    return program
