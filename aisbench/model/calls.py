"""Calls of a user's function: its extra arguments, its batches, and the points where it fails."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import TargetError
from ..kernels import Array
from .model import Model
from .padding import LARGE, SMALL, is_jitted, padded
from .programs.program import Program
from .results import (
    HIGHEST_SENTINEL,
    DerivedValuesError,
    WrongShapeError,
    as_numbers,
    has_derived_values,
    is_single,
    without_sentinels,
)

REMEDY = "give bounds to keep the sampler away, or on_error: reject for zero density there"
_DERIVED = "return the log density alone, and get derived values from Result.expectation"


@dataclass
class Answer:
    """The values at some points, and why each rejected one was."""

    values: Array
    rejected: dict[int, str] = field(default_factory=dict)
    is_single: bool = False  # whether they came as float32

    def first(self, count: int) -> "Answer":
        rejected = {i: why for i, why in self.rejected.items() if i < count}
        return Answer(self.values[:count], rejected, self.is_single)

    @classmethod
    def joined(cls, parts: Sequence["Answer"]) -> "Answer":
        starts = np.cumsum([0, *(len(part.values) for part in parts)]).tolist()
        pairs = zip(starts, parts, strict=False)
        rejected = {start + i: why for start, part in pairs for i, why in part.rejected.items()}
        values = np.concatenate([part.values for part in parts])
        return cls(values, rejected, any(part.is_single for part in parts))


@dataclass
class UserFunction:
    """`shape` is that of its value at one point: none for a density, `(dim,)` for a gradient."""

    function: Callable[..., Any]
    name: str
    shape: tuple[int, ...]
    vectorized: bool
    args: Sequence[Any]
    kwargs: Mapping[str, Any]
    rejects: bool
    max_batch: int | None

    @property
    def is_program(self) -> bool:
        """Then its NaN is zero density, and its errors are its library's own."""
        return isinstance(getattr(self.function, "__self__", self.function), Program)

    @cached_property
    def is_padded(self) -> bool:
        return self.vectorized and is_jitted(self.function)

    def __call__(self, points: Array) -> Answer:
        """At `(n, dim)` points. The function gets a copy, which it may edit."""
        if self.is_padded:
            sizes = (min(size, self.max_batch or size) for size in (SMALL, LARGE))
            batches = padded(points, *sizes)
            return Answer.joined([self._answer(batch).first(count) for batch, count in batches])
        size = (self.max_batch or len(points)) if self.vectorized else 1
        if size >= len(points):
            return self._answer(points)
        return Answer.joined(
            [self._answer(points[i : i + size]) for i in range(0, len(points), size)]
        )

    def _raw(self, points: Array) -> Any:
        return self.function(
            (points if self.vectorized else points[0]).copy(), *self.args, **self.kwargs
        )

    def _answer(self, points: Array) -> Answer:
        try:
            result = self._raw(points)
        except Exception as error:
            if self.is_program:
                raise
            if not self.rejects:
                error.add_note(self._note(points, type(error)))
                raise
            if len(points) > 1:
                return Answer.joined([self._answer(half) for half in np.array_split(points, 2)])
            why = f"{type(error).__name__}: {error}"
            return Answer(np.full((1, *self.shape), self._nothing), {0: why})
        values = self._checked(result, len(points))
        if self.shape:
            return Answer(values)
        if len(values) == 1 and values[0] > HIGHEST_SENTINEL:  # the rest would cost ten times more
            return Answer(values, {}, is_single(result))
        failed = (
            np.flatnonzero(np.isnan(values)).tolist() if self.rejects or self.is_program else []
        )
        values[failed] = -np.inf
        return Answer(without_sentinels(values), dict.fromkeys(failed, "NaN"), is_single(result))

    @property
    def _nothing(self) -> float:
        return np.nan if self.shape else -np.inf

    def _checked(self, result: Any, count: int) -> Array:
        try:
            return self._as_numbers(result, count)
        except WrongShapeError:
            if not self.shape and has_derived_values(result, count):
                raise DerivedValuesError(
                    f"{self.name} returned several things; {_DERIVED}"
                ) from None
            raise

    def _as_numbers(self, result: Any, count: int) -> Array:
        otherwise = "" if self.shape else f"; otherwise {_DERIVED}"
        if self.vectorized:
            advice = f", for {count} points; if it takes one point, set vectorized to false"
            return as_numbers(result, (count, *self.shape), self.name, advice + otherwise)
        advice = ", for one point; if it takes many points, set vectorized to true"
        return as_numbers(result, self.shape, self.name, advice + otherwise)[None]

    def _note(self, points: Array, kind: type[Exception]) -> str:
        """Find a point that raises the same by itself, by halving the batch."""
        while len(points) > 1 and not issubclass(kind, TargetError | MemoryError):
            failing = (half for half in np.array_split(points, 2) if self._raises(half, kind))
            if (smaller := next(failing, None)) is None:
                break
            points = smaller
        among = "" if len(points) == 1 else f"a batch of {len(points)} points that starts with "
        return f"{self.name} raised this at {among}x = {points[0].tolist()}; {REMEDY}"

    def _raises(self, points: Array, kind: type[Exception]) -> bool:
        try:
            self._raw(points)
        except Exception as error:
            return isinstance(error, kind)
        return False


def functions_of(model: Model, dim: int) -> dict[str, UserFunction]:
    """By their role. Each takes points with so many coordinates."""
    function, gradient = model.function, model.gradient
    if isinstance(function, Program):
        gradient = function.gradient if function.has_gradient else None
    name = "log_likelihood" if model.log_density is None else "log_density"
    extras, rejects = (model.args or (), model.kwargs or {}), model.on_error == "reject"
    first = UserFunction(function, name, (), model.vectorized, *extras, rejects, model.max_batch)
    derivatives = ("gradient", gradient, (dim,)), ("hessian", model.hessian, (dim, dim))
    return {"log_density": first} | {
        role: replace(first, function=own, name=role, shape=shape)
        for role, own, shape in derivatives
        if callable(own)
    }
