"""A PyMC model, as functions of its value variables laid end to end."""

import copy
import math
import re
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import rewrite_pregrad
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import graph_inputs

from ...core.layout import Labels
from ...errors import InputError
from ...kernels import Array
from ..programs.program import IS_RANDOM, STARTS, Function, Program, Role, Terms, not_smooth
from .pymc_priors import variable_of

_ONCE = "FAST_COMPILE"  # for a function that is not worth a compiler's time
_WITNESSES = 4  # points whose values stand for what only Python code in the graph knows


class PymcProgram(Program):
    """It keeps the model's graphs with copies of their data, and not the model."""

    def __init__(self, model: Any) -> None:
        if not isinstance(model, pymc.Model):
            raise InputError(f"from_pymc takes a pymc.Model, not a {type(model).__name__}")
        latent, others = model.free_RVs, [*model.observed_RVs, *model.potentials]
        self._inputs, self._check_bounds = model.value_vars, model.check_bounds
        point = model.initial_point(random_seed=0)
        self._first = [point[each.name] for each in self._inputs]
        self._parameters = _frozen(model.replace_rvs_by_values(latent))
        own = self._function(self._inputs, self._parameters, _ONCE)(*self._first) if latent else []
        variables = map(variable_of, latent, [model] * len(latent), own, self._first)
        super().__init__(list(variables), [each.name for each in others])

        logps = [each.sum() for each in model.logp([*latent, *others], sum=False)]
        self._terms = dict(zip(self.terms, _frozen(logps), strict=True))
        for name, term in self._terms.items():
            if any(isinstance(data, np.random.Generator) for data in _data_in([term])):
                raise not_smooth(name, IS_RANDOM)
        self._with_nan = {each.name for each in (*latent, *others) if _has_nan(each, model)}
        self._draws = np.hstack([_draws(rv, model, point).reshape(STARTS, -1) for rv in latent])
        self._keep_own_scale(model)

    def _keep_own_scale(self, model: Any) -> None:
        """What follows from the variables: their unconstrained forms, and the deterministics."""
        self._own_inputs = [rv.type() for rv in model.free_RVs]
        given = dict(zip(model.free_RVs, self._own_inputs, strict=True))
        given |= {rv: model.rvs_to_values[rv] for rv in model.observed_RVs}
        graphs = clone_replace(model.deterministics, given, rebuild_strict=False)
        names = [each.name for each in model.deterministics]
        values = [_unconstrained(rv, model) for rv in model.free_RVs]
        self._values = _frozen(clone_replace(values, given, rebuild_strict=False))
        self._deterministics = dict(zip(names, _frozen(graphs), strict=True))
        dims = model.named_vars_to_dims
        coords = {
            name: np.asarray(pd.Index(own, tupleize_cols=False))
            for name, own in model.coords.items()
            if own is not None
        }
        own_dims = {name: list(dims[name]) for name in (*self.variables, *names) if name in dims}
        self.labels = Labels(own_dims, coords, self._derive if names else None)

    def _function(self, inputs: list[Any], outputs: list[Any], mode: str | None = None) -> Any:
        with pymc.Model(check_bounds=self._check_bounds, model=None):
            return pymc.compile(inputs, outputs, 0, mode=mode, on_unused_input="ignore")

    def _by_point(self, output: Any, mode: str | None = None) -> Function:
        """Compiled for one point. Many of PyTensor's operations are no faster on a batch."""
        joined = pt.dvector()
        parts = _split(joined, self._inputs, [np.shape(each) for each in self._first])
        output = clone_replace(
            output, dict(zip(self._inputs, parts, strict=True)), rebuild_strict=False
        )
        function = self._function([joined], [output], mode)
        function.trust_input = True

        def of_many(points: Array) -> Array:
            with np.errstate(all="ignore"):
                rows = np.ascontiguousarray(points, float)
                return np.array([np.array(function(row)[0], float) for row in rows])

        return of_many

    def _sum(self, terms: Terms) -> Any:
        return pt.sum([self._terms[name] for name in terms])

    def _gradient(self, terms: Terms) -> Any:
        """It is 0 along a discrete variable."""
        total = rewrite_pregrad(self._sum(terms))
        are_real = [each for each in self._inputs if each.dtype.startswith("float")]
        slopes = pt.grad(total, are_real, disconnected_inputs="ignore")
        known = dict(zip(are_real, slopes, strict=True))
        return pt.concatenate([known.get(v, pt.zeros_like(v, float)).ravel() for v in self._inputs])

    @cached_property
    def has_gradient(self) -> bool:
        try:
            self._gradient(self.terms)
        except (NotImplementedError, pytensor.gradient.NullTypeGradError):
            return False
        return True

    def compile(self, role: Role, terms: Terms) -> Function:
        if role == "parameters":
            return self._by_point(pt.concatenate([each.ravel() for each in self._parameters]))
        if role == "terms":
            return self._by_point(pt.stack([self._terms[name] for name in terms]), _ONCE)
        return self._by_point(self._gradient(terms) if role == "gradient" else self._sum(terms))

    def draw_prior(self) -> Array:
        return self._draws

    def has_nan_data(self, term: str) -> bool:
        return term in self._with_nan

    def unconstrained(self, parameters: Array) -> Array:
        values = self._of_parameters(self._values, parameters, _ONCE)
        return np.hstack([each.reshape(len(parameters), -1) for each in values], dtype=float)

    def _derive(self, parameters: Array) -> dict[str, Array]:
        values = self._of_parameters(list(self._deterministics.values()), parameters)
        return dict(zip(self._deterministics, values, strict=True))

    def _of_parameters(
        self, graphs: list[Any], parameters: Array, mode: str | None = None
    ) -> list[Array]:
        joined, shapes = pt.dvector(), [each.shape for each in self.variables.values()]
        given = dict(zip(self._own_inputs, _split(joined, self._own_inputs, shapes), strict=True))
        function = self._function(
            [joined], clone_replace(graphs, given, rebuild_strict=False), mode
        )
        rows = [list(map(np.array, function(row))) for row in parameters]
        return list(map(np.array, zip(*rows, strict=True)))

    def aisbench_fingerprint(self) -> Any:
        graphs = list(self._terms.values())
        structure = re.sub(r"0x[0-9a-fA-F]+", "", pytensor.dprint(graphs, file="str"))
        values = self.run("terms", self.starts[:_WITNESSES]).ravel()
        return structure, _data_in(graphs), [f"{value:.9g}" for value in values]


def _split(joined: Any, variables: list[Any], shapes: Sequence[tuple[int, ...]]) -> list[Any]:
    ends = np.cumsum([0, *map(math.prod, shapes)]).tolist()
    parts = zip(variables, shapes, ends, ends[1:], strict=False)
    return [joined[a:b].reshape(shape).astype(each.dtype) for each, shape, a, b in parts]


def _unconstrained(rv: Any, model: Any) -> Any:
    transform = model.rvs_to_transforms[rv]
    return rv if transform is None else transform.forward(rv, *rv.owner.inputs)


def _draws(rv: Any, model: Any, point: dict[str, Array]) -> Array:
    """Where the prior cannot be drawn from, they lie around the model's initial point."""
    value = _unconstrained(rv, model)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            return pymc.draw(value, STARTS, random_seed=0, mode=_ONCE).astype(float)
    except (NotImplementedError, ValueError):
        centre = point[model.rvs_to_values[rv].name]
        draws = centre + np.random.default_rng(0).normal(size=(STARTS, *centre.shape))
        return draws if rv.dtype.startswith("float") else draws.round()


def _data_of(variable: Any) -> Any:
    """Of a shared variable or a constant."""
    if hasattr(variable, "get_value"):
        return variable.get_value(borrow=True)
    return getattr(variable, "data", None)


def _data_in(graphs: list[Any], blockers: Sequence[Any] = ()) -> list[Any]:
    return list(map(_data_of, graph_inputs(graphs, blockers)))


def _has_nan(variable: Any, model: Any) -> bool:
    """In its parameters or its observed values."""
    graphs = [*variable.owner.inputs, model.rvs_to_values.get(variable, variable)]
    arrays = (each for each in _data_in(graphs, model.basic_RVs) if isinstance(each, np.ndarray))
    return any(each.dtype.kind == "f" and np.isnan(each).any() for each in arrays)


def _frozen(graphs: list[Any]) -> list[Any]:
    """With copies of their data, which neither `pm.set_data` nor an edit of an array reaches."""
    held = {each: _data_of(each) for each in graph_inputs(graphs)}
    copies = {
        each: each.type.make_constant(copy.deepcopy(data), each.name)
        for each, data in held.items()
        if hasattr(data, "shape")
    }
    return list(clone_replace(graphs, copies))
