"""A PyMC model, as functions of its value variables laid end to end."""

import re
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pymc
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import join_nonshared_inputs
from pytensor.graph.traversal import graph_inputs

from ...errors import InputError
from ...kernels import Array
from ..user.program import STARTS, Program, Variable, not_smooth
from ..user.tails import NO_LIMITS, OF_LOG

_ONCE = "FAST_COMPILE"  # for a function that is not worth a compiler's time
_WITNESSES = 4  # points whose values stand for what only Python code in the graph knows


class PymcProgram(Program):
    def __init__(self, model: Any) -> None:
        if not isinstance(model, pymc.Model):
            raise InputError(f"from_pymc takes a pymc.Model, not a {type(model).__name__}")
        for value in model.discrete_value_vars:
            name = model.values_to_rvs[value].name
            raise not_smooth(name, "is discrete; sum it out, as pymc_extras.marginalize does")
        for rv in model.basic_RVs:
            if _is_random(model.logp(rv)):
                raise not_smooth(rv.name, "has a random density, as by a minibatch or a simulator")
        self._model, self._point = model, model.initial_point(random_seed=0)
        super().__init__(list(map(self._variable, model.free_RVs, self._own_shapes())))

    def _own_shapes(self) -> Iterator[tuple[int, ...]]:
        values = self._model.replace_rvs_by_values(self._model.free_RVs)
        yield from map(np.shape, self._function(values, mode=_ONCE)(self._flat(self._point)))

    def _variable(self, rv: Any, shape: tuple[int, ...]) -> Variable:
        transform = self._model.rvs_to_transforms[rv]
        size = self._point[self._model.rvs_to_values[rv].name].size
        kind = getattr(transform, "name", None)
        limits = OF_LOG if kind in ("log", "logodds") else NO_LIMITS
        return Variable(rv.name, shape, size, transform is not None, kind == "circular", limits)

    def _flat(self, point: dict[str, Array]) -> Array:
        return np.concatenate([np.ravel(point[each.name]) for each in self._model.value_vars])

    def _function(self, outputs: list[Any], **options: Any) -> Callable[[Array], Any]:
        """Of one unconstrained point."""
        outputs, joined = join_nonshared_inputs(self._point, outputs, self._model.value_vars)
        function = self._model.compile_fn(
            outputs, inputs=[joined], point_fn=False, on_unused_input="ignore", **options
        )
        function.trust_input = True
        return lambda point: function(np.ascontiguousarray(point, joined.dtype))

    def _by_point(self, output: Any) -> Callable[[Array], Array]:
        """Compiled for one point. Many of PyTensor's operations are no faster on a batch."""
        function = self._function([output])

        def of_many(points: Array) -> Array:
            with np.errstate(all="ignore"):
                return np.array([np.array(function(point)[0]) for point in points])

        return of_many

    @cached_property
    def _gradient_graph(self) -> Any:
        try:
            return self._model.dlogp()
        except (NotImplementedError, pytensor.gradient.NullTypeGradError):
            return None

    @property
    def has_gradient(self) -> bool:
        return self._gradient_graph is not None

    def compile(self, role: str) -> Callable[[Array], Array]:
        if role == "parameters":
            values = self._model.replace_rvs_by_values(self._model.free_RVs)
            return self._by_point(pt.concatenate([each.ravel() for each in values]))
        return self._by_point(self._gradient_graph if role == "gradient" else self._model.logp())

    def draw_prior(self) -> Array:
        return np.hstack([self._draws(rv).reshape(STARTS, -1) for rv in self._model.free_RVs])

    def _draws(self, rv: Any) -> Array:
        """Where the prior is improper, they lie around the model's initial point."""
        transform = self._model.rvs_to_transforms[rv]
        value = rv if transform is None else transform.forward(rv, *rv.owner.inputs)
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                return pymc.draw(value, STARTS, random_seed=0, mode=_ONCE)
        except (NotImplementedError, ValueError):
            centre = self._point[self._model.rvs_to_values[rv].name]
            return centre + np.random.default_rng(0).normal(size=(STARTS, *centre.shape))

    def aisbench_fingerprint(self) -> Any:
        graph = self._model.logp()
        structure = re.sub(r"0x[0-9a-fA-F]+", "", pytensor.dprint(graph, file="str"))
        data = [_data_of(each) for each in graph_inputs([graph])]
        values = self(np.nan_to_num(self.starts[:_WITNESSES]))
        return structure, data, [f"{value:.9g}" for value in values]


def _is_random(graph: Any) -> bool:
    return any(isinstance(_data_of(each), np.random.Generator) for each in graph_inputs([graph]))


def _data_of(variable: Any) -> Any:
    """Of a shared variable or a constant."""
    if hasattr(variable, "get_value"):
        return variable.get_value(borrow=True)
    return getattr(variable, "data", None)
