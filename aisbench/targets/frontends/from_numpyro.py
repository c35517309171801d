"""A NumPyro model, as functions of its unconstrained sites laid end to end, in float64."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import distributions, handlers
from numpyro.distributions import biject_to, constraints
from numpyro.infer import init_to_feasible, init_to_uniform
from numpyro.infer.util import constrain_fn, potential_energy

from ...errors import InputError
from ...kernels import Array
from ..user.padding import LARGE, SMALL, padded
from ..user.program import STARTS, Program, Variable, not_smooth
from ..user.tails import NO_LIMITS, OF_LOG, OF_ROUNDED_LOGIT

_ONCE = {"xla_backend_optimization_level": 0}  # for a function that runs only once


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


class NumpyroProgram(Program):
    def __init__(
        self, function: Callable[..., Any], args: Sequence[Any], kwargs: Mapping[str, Any]
    ) -> None:
        if not callable(function):
            raise InputError("from_numpyro takes the model's function, and then its arguments")
        self._function, self._args, self._kwargs = function, args, kwargs
        self._free_shapes: dict[str, tuple[int, ...]] = {}
        self._squeezed: set[str] = set()  # angles, which NumPyro maps to the whole line
        variables: list[Variable] = []
        with _tracing_in_float64():
            jax.eval_shape(lambda: variables.extend(map(self._variable, self._latent_sites())))
        super().__init__(variables)

    def _model(self) -> Any:
        """With its arguments, of which any that JAX has made float32 are float64."""

        def widened(value: Any) -> Any:
            is_single = isinstance(value, jax.Array) and value.dtype == jnp.float32
            return value.astype(float) if is_single else value

        kwargs = {name: widened(value) for name, value in self._kwargs.items()}
        return self._function(*map(widened, self._args), **kwargs)

    def _latent_sites(self, key: Any = 0, start: Any = init_to_feasible) -> list[dict[str, Any]]:
        def checked_start(site: dict[str, Any]) -> Any:
            _check(site)
            return start(site)

        model = handlers.substitute(handlers.seed(self._model, key), substitute_fn=checked_start)
        return [site for site in handlers.trace(model).get_trace().values() if _is_latent(site)]

    def _variable(self, site: dict[str, Any]) -> Variable:
        name, support, shape = site["name"], site["fn"].support, jnp.shape(site["value"])
        self._free_shapes[name] = biject_to(support).inverse_shape(shape)
        while isinstance(support, constraints.independent):
            support = support.base_constraint
        if support is constraints.circular:
            self._squeezed.add(name)
        is_unwrapped = name.endswith("_unwrapped") and _is_improper(site)  # by CircularReparam
        is_angle, size = name in self._squeezed or is_unwrapped, math.prod(self._free_shapes[name])
        limits = NO_LIMITS if is_angle else _limits(support)
        return Variable(name, shape, size, support is not constraints.real, is_angle, limits)

    def _sites(self, point: Any) -> tuple[dict[str, Any], Any]:
        """NumPyro's unconstrained values, and the log Jacobian of getting them from ours."""
        edges = np.cumsum([math.prod(shape) for shape in self._free_shapes.values()])[:-1]
        pairs = zip(self._free_shapes.items(), jnp.split(point, edges), strict=True)
        sites, log_jacobian = {name: own.reshape(shape) for (name, shape), own in pairs}, 0.0
        for name in sorted(self._squeezed):
            angle, to_angle = sites[name], biject_to(constraints.circular)
            sites[name] = to_angle.inv(angle)
            log_jacobian -= to_angle.log_abs_det_jacobian(sites[name], angle).sum()
        return sites, log_jacobian

    def _log_density(self, point: Any) -> Any:
        sites, log_jacobian = self._sites(point)
        return log_jacobian - potential_energy(self._model, (), {}, sites)

    def _parameters(self, point: Any) -> Any:
        values = constrain_fn(self._model, (), {}, self._sites(point)[0])
        return jnp.concatenate([jnp.ravel(values[name]) for name in self.shapes])

    def compile(self, role: str) -> Callable[[Array], Array]:
        of_one = self._parameters if role == "parameters" else self._log_density
        sizes = (LARGE, LARGE) if role == "parameters" else (SMALL, LARGE)  # parameters are cheap
        with _tracing_in_float64():
            function = jax.jit(jax.vmap(jax.grad(of_one) if role == "gradient" else of_one))
            batches = {size: np.zeros((size, self.size)) for size in sizes}
            compiled = {size: function.lower(batch).compile() for size, batch in batches.items()}

        def of_many(points: Array) -> Array:
            with jax.enable_x64(True):
                parts = [(compiled[len(x)](x), count) for x, count in padded(points, *sizes)]
                return np.concatenate([np.asarray(values)[:count] for values, count in parts])

        return of_many

    def draw_prior(self) -> Array:
        def start(site: dict[str, Any]) -> Any:
            return init_to_uniform(site) if _is_latent(site) and _is_improper(site) else None

        def free(site: dict[str, Any]) -> Any:
            if site["name"] in self._squeezed:
                return jnp.ravel(site["value"])
            return jnp.ravel(biject_to(site["fn"].support).inv(site["value"]))

        def draws() -> Any:
            keys = jax.random.split(jax.random.key(0), STARTS)
            return jax.vmap(
                lambda key: jnp.hstack(list(map(free, self._latent_sites(key, start))))
            )(keys)

        with _tracing_in_float64():
            return np.asarray(jax.jit(draws, compiler_options=_ONCE)())

    def aisbench_fingerprint(self) -> Any:
        return self._function, self._args, self._kwargs


def _limits(support: Any) -> tuple[float, float]:
    if isinstance(support, constraints.greater_than | constraints.less_than):
        return OF_LOG
    if isinstance(support, constraints.interval) or support is constraints.simplex:
        return OF_ROUNDED_LOGIT
    return NO_LIMITS


def _is_latent(site: dict[str, Any]) -> bool:
    return bool(site["type"] == "sample" and not site["is_observed"])


def _is_improper(site: dict[str, Any]) -> bool:
    distribution = site["fn"]
    while isinstance(distribution, _WRAPPERS):
        distribution = distribution.base_dist
    return isinstance(distribution, distributions.ImproperUniform)


def _check(site: dict[str, Any]) -> None:
    if site["type"] == "plate" and site["args"][1] not in (None, site["args"][0]):
        raise not_smooth(site["name"], "takes a random subsample; leave out subsample_size")
    if _is_latent(site):
        if site["fn"].support.is_discrete:
            raise not_smooth(site["name"], "is discrete; sum it out, as MixtureSameFamily does")
        try:
            biject_to(site["fn"].support)
        except NotImplementedError:
            raise not_smooth(site["name"], "has a support with no free coordinates") from None


_WRAPPERS = (
    distributions.ExpandedDistribution,
    distributions.Independent,
    distributions.MaskedDistribution,
)
